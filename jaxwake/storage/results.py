"""The files of one result."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from jaxwake.core.errors import InputError
from jaxwake.core.fingerprint import fingerprint
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report, Result
from jaxwake.core.rule import rule_kinds
from jaxwake.storage import folders, front_files, migrations, populations
from jaxwake.storage.layout_files import layout_csv, layout_geojson, layout_kml
from jaxwake.storage.provenance import input_files
from jaxwake.storage.stored_types import stored_report
from jaxwake.storage.windio_export import as_windio

RESULT, SWEEP, WINDIO, PAGE = "result.json", "sweep.json", "windio.yaml", "report.html"
CHECKPOINT, HOURLY = "checkpoint.npz", "hourly.csv"
_PICTURES = "layout before-after wake-field resource-map wind-rose energy-rose curves convergence"
_PICTURES += " month-and-hour methods counts costs progress progress-in-time front"
PICTURES = (PAGE, *(f"{name}.{suffix}" for name in _PICTURES.split() for suffix in ("png", "svg")))
_FILES = ("layout.csv", RESULT, WINDIO, "layout.geojson", "layout.kml", populations.SCORES, *PICTURES)


def file_names() -> list[str]:
    """Of all that `save` and the pictures may put in a folder, but for a front."""
    return [*_FILES, *_files_of_rules()]


def _files_of_rules() -> list[str]:
    return [name for kind in rule_kinds() for name in kind.file_names]


@contextlib.contextmanager
def claimed(folder: Path, problem: Problem, force: bool, resume: bool) -> Iterator[dict[str, object]]:
    """A folder whose results will overwrite no others, and the keys that tie them to their problem."""
    files = (*_FILES, HOURLY) if problem.by_step else _FILES
    files += (*front_files.present(folder), *_files_of_rules())
    folders.require_no_input(folder, files, problem.files)
    with folders.claimed(folder):
        folders.require_absent(folder, [SWEEP], "")
        if not force and not (resume and (folder / CHECKPOINT).exists()):
            folders.require_absent(
                folder, [CHECKPOINT], ", or add --resume to go on or --force to start anew"
            )
            folders.require_absent(folder, files, ", or add --force")
        yield {
            "inputs_folder": way_here(folder),
            "problem": fingerprint(problem),
            "input_files": input_files(problem),
        }


def way_here(folder: Path) -> str:
    """Where the inputs' names start from, as seen from the output folder, so that both can be moved."""
    try:
        return os.path.relpath(Path.cwd(), folder.resolve())
    except ValueError:  # on another drive
        return str(Path.cwd())


def as_json(report: Report, about: Mapping[str, object]) -> str:
    """The report with a format version and what it came from, a key to a line."""
    keys = folders.header("result") | dict(about) | report.to_dict()
    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {json.dumps(keys[key])}" for key in keys) + "\n}\n"


def save(
    folder: Path, problem: Problem, report: Report, about: Mapping[str, object], hourly: str | None = None
) -> None:
    """`hourly` is the text of hourly.csv, if the result has one."""
    had_hourly = _has_hourly(folder)
    table = layout_csv(problem, report.layout, report.turbine_names, report.model["types"])
    given, problem = problem, problem.with_types(report.model["types"]) if problem.choice else problem
    folders.write_atomically(folder / "layout.csv", table)
    folders.write_atomically(folder / RESULT, as_json(report, about))
    folders.write_atomically(folder / WINDIO, as_windio(problem, report))
    front_files.save(folder, given, report)
    placed = {"layout.geojson": layout_geojson, "layout.kml": layout_kml}
    for name, writer in placed.items() if problem.crs else ():
        folders.write_atomically(folder / name, writer(problem, report))
    if hourly is not None:
        folders.write_atomically(folder / HOURLY, hourly)
    of_rules = {name: text for kind in rule_kinds() for name, text in kind.files(report).items()}
    for name, text in of_rules.items():
        folders.write_atomically(folder / name, text)
    # Those of an earlier run would be taken for this one's.
    stale = [*PICTURES, *([] if problem.crs else placed)]
    stale += [name for name in _files_of_rules() if name not in of_rules]
    stale += [] if isinstance(report, Result) else [CHECKPOINT]
    stale += [] if "layouts" in about else [populations.SCORES]
    stale += [HOURLY] if had_hourly and hourly is None else []
    folders.remove(
        folder / name for name in stale if (folder / name).resolve() not in map(Path.resolve, problem.files)
    )


def _has_hourly(folder: Path) -> bool:
    """Whether an earlier result wrote hourly.csv here. A file of that name may also be the user's own."""
    with contextlib.suppress(OSError), (folder / HOURLY).open("rb") as file:
        return b",after_rules_mw,output_mw" in file.readline(200)
    return False


def read(path: Path) -> tuple[Report, dict[str, object]]:
    """A stored result, and its other keys."""
    try:
        keys = json.loads(path.read_bytes())
        folders.require_header(keys, "result", path)
        keys = migrations.result(keys)
        report = stored_report(keys)
        return report, {key: value for key, value in keys.items() if key not in vars(report)}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path} is damaged. Name the case, and add --layout with the layout's file."
        ) from None


def holds_any(folder: Path) -> bool:
    return (folder / RESULT).exists() or (folder / SWEEP).exists()
