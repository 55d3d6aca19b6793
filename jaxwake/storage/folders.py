"""Output folders: claiming one, and writing files in it whole or not at all."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from jaxwake.core.errors import InputError
from jaxwake.core.version import VERSION

_LOCK = ".lock"

_VERSIONS = {"checkpoint": 4, "benchmark": 2}  # of the formats that are past their first


class WriteError(InputError):
    """A file could not be written. Whatever was there before is whole."""


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make sure that a folder can be written and is this run's alone. The claim ends with the process."""
    import filelock

    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        lock = filelock.FileLock(folder / _LOCK, timeout=0)
        with contextlib.suppress(NotImplementedError):  # some network drives have no locks
            lock.acquire()
    except filelock.Timeout:
        raise InputError(f"another run is using {folder}. Wait for it, or choose another --out.") from None
    except OSError as error:
        raise InputError(
            f"{folder} cannot be used as a folder ({error.strerror}). Choose another --out."
        ) from None
    try:
        # A run that was killed leaves these.
        remove(file for depth in ("", "*/") for file in folder.glob(depth + ".*.jaxwake-partial"))
        yield
    finally:
        lock.release()


def require_absent(folder: Path, names: Iterable[str], cure: str) -> None:
    for name in names:
        if (folder / name).exists():
            raise InputError(f"{folder} already holds {name}. Choose another --out{cure}.")


def require_no_input(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse to overwrite a file that the run reads, even with `--force`."""
    written = [folder / name for name in names if (folder / name).exists()]
    if lost := [path for one in inputs for path in written if one.exists() and path.samefile(one)]:
        raise InputError(f"{lost[0]} is an input, and would be lost. Choose another --out.")


def remove(paths: Iterable[Path]) -> None:
    for path in list(paths):
        with contextlib.suppress(OSError):
            path.unlink()


@contextlib.contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[IO[bytes]]:
    """A file that takes this path's place once it is complete. A `durable` one outlasts a power cut."""
    partial = path.with_name(f".{path.name}.jaxwake-partial")
    try:
        path.parent.mkdir(exist_ok=True)
        with partial.open("wb") as file:
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise WriteError(
            f"{path} could not be written ({error.strerror}). Free some space or change --out."
        ) from None
    finally:
        remove([partial])


def write_atomically(path: Path, text: str, durable: bool = True) -> None:
    with replacing(path, durable) as file:
        file.write(text.encode(errors="replace"))


def header(kind: str) -> dict[str, object]:
    """What every stored format begins with."""
    return {"format": f"jaxwake-{kind}", "version": _VERSIONS.get(kind, 1), "jaxwake": VERSION}


def require_header(data: object, kind: str, path: Path) -> None:
    """Raises `ValueError` for what is not of this kind at all."""
    expected = header(kind)
    if not isinstance(data, dict) or data.get("format") != expected["format"]:
        raise ValueError("another format")
    if data.get("version") not in range(1, _VERSIONS.get(kind, 1) + 1):
        raise InputError(
            f"{path} has format version {data.get('version')!r:.20}, and this jaxwake reads up to version "
            f"{expected['version']}. Upgrade jaxwake."
        )


def require_same(path: Path, stored: dict[str, object], asked: dict[str, object]) -> None:
    """Refuse to resume work that is not the one asked for. Only keys that both have are compared."""
    for key, value in asked.items():
        if (was := stored.get(key, value)) != value:
            values = f" ({was!s:.150}, not {value!s:.150})" if key.startswith("--") else ""
            raise of_another_run(path, f"another {key}{values}")


def of_another_run(path: Path, difference: str) -> InputError:
    return InputError(
        f"{path} belongs to a run with {difference}. "
        "Repeat that run's command with --resume, or choose another --out."
    )
