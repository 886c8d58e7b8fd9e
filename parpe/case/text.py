"""Users' text files, however they were saved."""

import codecs
import json
from pathlib import Path
from typing import Any

from parpe.errors import InputError


def _as_windows(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("as-windows-1252", _as_windows)


def read_text(path: Path, max_bytes: int) -> str:
    try:
        with path.open("rb") as stream:
            raw = stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    check_size(len(raw), max_bytes, str(path))
    if "\0" in (text := plain_text(raw)):
        raise InputError(f"{path} is not a text file")
    return text


def check_size(size: int, max_bytes: int, origin: str) -> None:
    if size > max_bytes:
        raise InputError(f"{origin} is larger than the limit of {max_bytes / 1e6:g} MB for such a file")


def plain_text(raw: bytes) -> str:
    """With plain line ends and blanks. What is not Unicode is read as Windows-1252."""
    # Libraries that guess by statistics misread short tables in UTF-8, such as one with the header z,σθ.
    # This call looks at four bytes. A table may begin with a Greek letter, but it ends with a number.
    encoding = json.detect_encoding(raw if b"\0" in raw[:4] or not raw[-2:].count(0) else raw[-4:])
    text = raw.decode(encoding, "as-windows-1252")
    for odd, plain in (("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\x1a", ""), ("\u200b", ""), ("\xa0", " ")):
        text = text.replace(odd, plain)
    return text
