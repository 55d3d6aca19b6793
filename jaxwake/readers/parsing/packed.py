"""gzip and zip, unpacked no further than a limit."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from jaxwake.core import limits
from jaxwake.readers.parsing.text import refusing


class _Gunzipped(io.RawIOBase):
    def __init__(self, stream: BinaryIO, file: object, limit: int) -> None:
        self._stream, self._file, self._limit = stream, file, limit
        self._unpacked, self._size = gzip.GzipFile(fileobj=stream), 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        damaged = f"{self._file}: the .gz file is damaged or cut short. Fetch it again."
        with refusing(damaged, OSError, EOFError, zlib.error):
            count = self._unpacked.readinto(buffer)
        self._size += count
        _check(self._size, self._limit, self._file)
        return count

    def close(self) -> None:
        self._stream.close()
        super().close()


def _check(size: int, limit: int, file: object) -> None:
    limits.check(size, limit, f"{file}: bytes when unpacked", "Pack less.")


def gunzipped(stream: BinaryIO, file: object, limit: int) -> BinaryIO:
    """The stream, unpacked if it is gzip."""
    is_packed = stream.read(3) == b"\x1f\x8b\x08"
    stream.seek(0)
    return io.BufferedReader(_Gunzipped(stream, file, limit), 2**18) if is_packed else stream


@contextmanager
def _archive(data: bytes, file: object) -> Iterator[zipfile.ZipFile]:
    damaged = f"{file}: the archive or workbook is damaged, locked or oddly packed. Unpack it. "
    damaged += "Save the sheet as CSV if it is a workbook."
    errors = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, IndexError
    with refusing(damaged, *errors), zipfile.ZipFile(io.BytesIO(data)) as archive:
        count = len(archive.infolist())
        limits.check(count, limits.ARCHIVE_MEMBERS, f"{file}: files in the archive", "Pack fewer.")
        yield archive


def names_in(data: bytes, file: object) -> list[str]:
    """The archive's files, without those that macOS adds."""
    with _archive(data, file) as archive:
        return [name for name in archive.namelist() if "__MACOSX" not in name and not name.endswith("/")]


def unzipped(data: bytes, file: object, limit: int, wanted: Callable[[str], bool]) -> dict[str, bytes]:
    with _archive(data, file) as archive:
        members = [archive.getinfo(name) for name in names_in(data, file) if wanted(name)]
        _check(sum(member.file_size for member in members), limit, file)
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise zipfile.BadZipFile  # only these two can be unpacked a bounded piece at a time
        return {member.filename: archive.open(member).read(member.file_size) for member in members}
