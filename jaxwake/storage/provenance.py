"""The files that a result was made from, each with its checksum."""

import contextlib
import hashlib
from collections.abc import Iterator
from pathlib import Path

from jaxwake.core.problem import Problem

BUILT_IN = " (built in)"
_MOST_BYTES = 2 * 10**9  # of which only a corner may have been read
_PACKAGE = Path(__file__).resolve().parents[1]


def input_files(problem: Problem) -> list[dict[str, object]]:
    found: list[dict[str, object]] = []
    for path in dict.fromkeys(part for file in problem.files for part in _with_its_parts(file)):
        with contextlib.suppress(OSError):
            size = path.stat().st_size if path.is_file() else None  # a pipe cannot be read again
            found.append({"name": _name(path), "bytes": size, "sha256": _checksum(path, size)})
    return found


def _with_its_parts(path: Path) -> Iterator[Path]:
    yield path
    if path.suffix.lower() == ".shp":
        yield from filter(Path.exists, map(path.with_suffix, (".shx", ".dbf", ".prj", ".cpg")))


def _checksum(path: Path, size: int | None) -> str | None:
    if size is None or size > _MOST_BYTES:
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _name(path: Path) -> str:
    """A file's name without the folders above the working one, since reports are sent to others."""
    if path.is_relative_to(_PACKAGE):
        return path.name + BUILT_IN
    here = Path.cwd().resolve()
    return path.relative_to(here).as_posix() if path.is_relative_to(here) else path.name
