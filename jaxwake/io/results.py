"""The output folder."""

import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxwake.io.formats.windio_export import as_windio
from jaxwake.io.layout_files import layout_csv, layout_geojson, layout_kml
from jaxwake.model.errors import InputError
from jaxwake.model.problem import Problem
from jaxwake.model.report import Report
from jaxwake.model.version import VERSION

RESULT_VERSION = 1
_FILES = ("layout.csv", "result.json", "windio.yaml", "layout.geojson", "layout.kml")


def prepare_folder(folder: Path, force: bool) -> None:
    """Find out before the work whether its results can be saved, and would overwrite others."""
    try:
        earlier = [name for name in _FILES if (folder / name).exists()]
        if earlier and not force:
            raise InputError(f"{folder} already holds {earlier[0]}. Choose another --out, or add --force.")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder} cannot be used as a folder ({error.strerror}). Choose another --out."
        ) from None


def as_json(report: Report, inputs: Mapping[str, Any]) -> str:
    """The report with a format version and the case and flags that it came from."""
    header = {"format": "jaxwake-result", "version": RESULT_VERSION, "jaxwake": VERSION, "inputs": inputs}
    items = (
        f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in (header | report.to_dict()).items()
    )
    return "{\n" + ",\n".join(items) + "\n}\n"


def save(folder: Path, problem: Problem, report: Report, inputs: Mapping[str, Any]) -> None:
    write_atomically(folder / "layout.csv", layout_csv(problem, report.layout).encode())
    write_atomically(folder / "result.json", as_json(report, inputs).encode())
    write_atomically(folder / "windio.yaml", as_windio(problem, report).encode())
    for name, writer in (("layout.geojson", layout_geojson), ("layout.kml", layout_kml)):
        if problem.crs is None:  # that of an earlier run would be taken for this one's
            (folder / name).unlink(missing_ok=True)
        else:
            write_atomically(folder / name, writer(problem, report).encode())


def write_atomically(path: Path, data: bytes) -> None:
    """Replace a file whole or not at all."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} could not be written ({error.strerror}). Free some space or change --out."
        ) from None
    finally:
        partial.unlink(missing_ok=True)
