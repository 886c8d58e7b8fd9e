"""What the user should be told about an input that is used all the same."""

from dataclasses import dataclass, field


@dataclass
class Remarks:
    """A note says how something was read. A warning says that the answer may suffer. Each is kept once."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def include(self, other: "Remarks") -> None:
        for text in other.notes:
            self.note(text)
        for text in other.warnings:
            self.warn(text)
