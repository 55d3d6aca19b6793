"""Opening a user's file and decoding it, however it was saved."""

import codecs
from pathlib import Path

from jaxwake.model import limits
from jaxwake.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the file inside it.")
        limits.check(path.stat().st_size, limit, f"{path}: bytes in the file", "Give a smaller file.")
        with path.open("rb") as file:
            data = file.read(limit + 1)  # a pipe has no size to check beforehand
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check its name and permissions."
        ) from None
    limits.check(len(data), limit, f"{path}: bytes in the file", "Give a smaller file.")
    return data


def decode(data: bytes, name: object) -> str:
    """Text with `\\n` line ends from UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a workbook or an archive, not text. Save the sheet as CSV.")
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8-sig")
    head = data[:400]
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as CSV or YAML, in UTF-8.")
    if not text or text.isspace():
        raise InputError(f"{name} is empty. Check that it was saved.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), path)
