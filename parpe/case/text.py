"""Users' text files, however they were saved."""

import codecs
from pathlib import Path

from parpe.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    text = _decode(raw)
    for odd, plain in (("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\x1a", ""), ("\u200b", ""), ("\xa0", " ")):
        text = text.replace(odd, plain)
    return text


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and max(raw[0::2].count(0), raw[1::2].count(0)) > len(raw) / 3:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[0::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")
