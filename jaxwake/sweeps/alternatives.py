"""The alternatives of a comparison, from the folders of results and sweeps, and the files that it writes."""

import contextlib
import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxwake.case.stored import problem_of
from jaxwake.core import limits
from jaxwake.core.errors import InputError, some_of
from jaxwake.runtime.activity import doing
from jaxwake.storage import comparison, differences, folders, migrations, results
from jaxwake.storage.comparison import Alternative
from jaxwake.sweeps import best_runs
from jaxwake.sweeps.folder import BEST, Folder

if TYPE_CHECKING:
    from jaxwake.plots._page import Page

Warn = Callable[[str], None]


def of_folders(sources: Iterable[str | Path], warn: Warn) -> list[Alternative]:
    """Each is the folder of a result or a sweep, or the JSON file in it."""
    paths = [Path(one) for one in sources]
    paths = [one.parent if one.name in (results.RESULT, results.SWEEP) else one for one in paths]
    limits.check(len(paths), limits.ALTERNATIVES, "folders to compare", "Compare fewer at a time.")
    if lacking := [one for one in paths if not results.holds_any(one)]:
        raise InputError(
            f"{lacking[0]} holds no result.json and no sweep.json. Name the --out of an earlier run."
        )
    paths = list({one.resolve(): one for one in paths}.values())
    if not paths or (len(paths) == 1 and not (paths[0] / results.SWEEP).exists()):
        raise InputError("a comparison needs the folders of two results or more, or that of a sweep.")
    found = []
    for name, path in zip(_names(paths), paths, strict=True):
        if (path / results.SWEEP).exists():
            cases = of_sweep(Folder.read(path), warn)
            found += [one._replace(name=f"{name}: {one.name}") if paths[1:] else one for one in cases]
            if not cases:
                warn(f"{path} has no run with a layout, and so is left out.")
        else:
            found.append(_of_result(path, name, warn))
        limits.check(len(found), limits.ALTERNATIVES, "alternatives", "Compare fewer at a time.")
    if not found:
        raise InputError("no run of these sweeps has a layout. Their runs.csv have the reasons.")
    if unread := [one.name for one in found if one.problem is None]:
        warn(
            f"the inputs of {some_of(unread)} have moved or changed, so their maps show no site, and a "
            "sweep's cases have only the figures of runs.csv."
        )
    return found


def _names(paths: Sequence[Path]) -> list[str]:
    """The folders' own names, with as many of their parents' as tell them apart."""
    whole = [one.resolve() for one in paths]
    if max(Counter(one.name for one in whole).values()) == 1:
        return [one.name for one in whole]
    shared = Path(os.path.commonpath(whole))
    return [one.relative_to(shared).as_posix() if one != shared else one.name for one in whole]


def _of_result(path: Path, name: str, warn: Warn) -> Alternative:
    def has_moved(_: str) -> None:
        warn(f"the inputs of {name} have moved or changed, so its map shows only the site's outline.")

    with doing(f"reading {name}"):
        report, keys = results.read(path / results.RESULT)
        about, problem = dict[str, Any](keys), None
        with contextlib.suppress(InputError):  # the figures are stored, and only the map needs it
            problem = problem_of(
                path / results.WINDIO, report, about, migrations.problem_as_it_was, has_moved
            )
    files = {Path(one["name"]).name: one["sha256"] for one in about.get("input_files", ())}
    return Alternative(name, report, problem, about["inputs"], files)


def of_sweep(folder: Folder, warn: Warn) -> list[Alternative]:
    found = []
    for name, row in best_runs.chosen(folder, warn):
        path = folder.path / BEST / str(row["run"])
        is_saved = (path / results.RESULT).exists()
        found.append(_of_result(path, name, warn) if is_saved else best_runs.reported(folder, name, row))
    return found


def with_its_cases(page: "Page", folder: Folder) -> "Page":
    """A stored sweep's page, led by the comparison if the sweep has one method."""
    from jaxwake.plots._comparison_page import led_by

    warnings: list[str] = []
    cases = of_sweep(folder, warnings.append) if best_runs.has_one_method(folder) else []
    return led_by(page, cases, differences.warnings(cases) + warnings) if cases else page


def require_room(out: Path, force: bool) -> None:
    """An earlier comparison is overwritten, since it holds nothing that cannot be made again."""
    folders.require_absent(out, [results.RESULT, results.SWEEP], "")
    if not force and not (out / comparison.TABLE).exists():
        folders.require_absent(out, [results.PAGE], ", or add --force")


def save(out: Path, found: Sequence[Alternative], warnings: Sequence[str], command: str | None) -> None:
    from jaxwake.plots import _comparison_page, _gallery  # matplotlib is slow to import

    with folders.claimed(out), doing("drawing"):
        _gallery.save(out, {}, _comparison_page.of_alternatives(found, warnings, command))
        folders.write_atomically(out / comparison.TABLE, comparison.as_csv(comparison.records(found)))
