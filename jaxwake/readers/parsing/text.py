"""Opening a user's file and decoding it, however it was saved."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import chardet

from jaxwake.core import limits
from jaxwake.core.errors import InputError

_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp932", "cp949", "gb18030"),
)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the operating system's errors on reading a file into messages for the user."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the file inside it.")
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None


@contextmanager
def refusing(message: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn these errors into an `InputError` with this message. One that is raised inside keeps its own."""
    try:
        yield
    except errors as error:
        raise (error if isinstance(error, InputError) else InputError(message)) from None


def check_size(name: object, size: int, limit: int) -> None:
    limits.check(size, limit, f"{name}: bytes in the file", "Give a smaller file.")


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    with reading(path):
        check_size(path, path.stat().st_size, limit)
        with path.open("rb") as file:
            data = file.read(limit + 1)  # a pipe has no size to check beforehand
    check_size(path, len(data), limit)
    return data


def encoding_of(data: bytes) -> str:
    """chardet sees only the lines that are not plain ASCII, since rows of numbers mislead it."""
    non_ascii = b"\n".join(line for line in data.split(b"\n") if not line.isascii() or 0 in line)
    return chardet.detect(non_ascii, include_encodings=_ENCODINGS)["encoding"] or "utf-8"


def decode(data: bytes, name: object) -> str:
    """Text with `\\n` line ends."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a workbook or an archive, where text is needed. Save it as text.")
    text = data.decode(encoding_of(data), errors="replace").rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError(f"{name} is not a text file, nor of a known format. Save it as CSV or YAML.")
    if not text or text.isspace():
        raise InputError(f"{name} is empty. Check that it was saved.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), path)
