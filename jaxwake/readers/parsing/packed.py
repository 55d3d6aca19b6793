"""gzip and zip, unpacked no further than a limit."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable
from typing import Any, BinaryIO

from jaxwake.core import limits
from jaxwake.core.errors import InputError


class _Gunzipped(io.RawIOBase):
    def __init__(self, stream: BinaryIO, file: object, limit: int) -> None:
        self._stream, self._file, self._limit = stream, file, limit
        self._unpacked, self._size = gzip.GzipFile(fileobj=stream), 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._unpacked.readinto(buffer)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{self._file}: the .gz file is damaged or cut short. Fetch it again.") from None
        self._size += count
        _check(self._size, self._limit, self._file)
        return count

    def close(self) -> None:
        self._stream.close()
        super().close()


def _check(size: int, limit: int, file: object) -> None:
    if size > limit:
        limits.check(size, limit, f"{file}: bytes when unpacked", "Pack less.")


def gunzipped(stream: BinaryIO, file: object, limit: int) -> BinaryIO:
    """The stream, unpacked if it is gzip."""
    is_packed = stream.read(3) == b"\x1f\x8b\x08"
    stream.seek(0)
    return io.BufferedReader(_Gunzipped(stream, file, limit), 2**18) if is_packed else stream


def unzipped(data: bytes, file: object, limit: int, wanted: Callable[[str], bool]) -> dict[str, bytes]:
    """The archive's wanted files by name, less what a Mac adds."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            limits.check(len(members), limits.ARCHIVE_MEMBERS, f"{file}: files in the archive", "Pack fewer.")
            members = [
                m for m in members if "__MACOSX" not in m.filename and not m.is_dir() and wanted(m.filename)
            ]
            _check(sum(member.file_size for member in members), limit, file)
            if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
                raise zipfile.BadZipFile  # only these two can be unpacked a bounded piece at a time
            found = {}
            for member in members:
                with archive.open(member) as stream:
                    found[member.filename] = stream.read(member.file_size)
            return found
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        RuntimeError,
        ValueError,
        IndexError,
    ):
        raise InputError(
            f"{file}: the archive or workbook is damaged, locked or oddly packed. Unpack it. "
            "Save the sheet as CSV if it is a workbook."
        ) from None


def names_in(data: bytes, file: object) -> list[str]:
    names: list[str] = []

    def listed(name: str) -> bool:
        names.append(name)
        return False

    unzipped(data, file, 0, listed)
    return names
