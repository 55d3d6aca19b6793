"""Opening a user's file and decoding it, however it was saved."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jaxwake.core import limits
from jaxwake.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's refusals to read a file into messages."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the file inside it.")
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check its name and permissions."
        ) from None


def check_size(name: object, size: int, limit: int) -> None:
    limits.check(size, limit, f"{name}: bytes in the file", "Give a smaller file.")


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    with reading(path):
        check_size(path, path.stat().st_size, limit)
        with path.open("rb") as file:
            data = file.read(limit + 1)  # a pipe has no size to check beforehand
    check_size(path, len(data), limit)
    return data


def encoding_of(head: bytes) -> str:
    """UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:400]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)  # the last character may be cut short
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def decode(data: bytes, name: object) -> str:
    """Text with `\\n` line ends."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a workbook or an archive, where text is needed. Save it as text.")
    text = data.decode(encoding_of(data), errors="replace").rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError(
            f"{name} is not a text file, nor of a format that jaxwake reads. Save it as CSV or YAML."
        )
    if not text or text.isspace():
        raise InputError(f"{name} is empty. Check that it was saved.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), path)
