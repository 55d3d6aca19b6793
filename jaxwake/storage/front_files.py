"""The files of a front: a layout for each point, and a table of them all."""

import csv
import io
from pathlib import Path

import numpy as np

from jaxwake.core.problem import Problem
from jaxwake.core.report import Report, Result
from jaxwake.storage import folders
from jaxwake.storage.layout_files import as_cell, layout_csv

TABLE = "front.csv"


def present(folder: Path) -> list[str]:
    """The names of an earlier front's files."""
    found = [*folder.glob(TABLE), *folder.glob("front/point-[0-9]*.csv")]
    return sorted(path.relative_to(folder).as_posix() for path in found)


def save(folder: Path, problem: Problem, report: Report) -> None:
    """Those of an earlier run are removed, as they would be taken for this one's."""
    texts = {}
    if isinstance(report, Result) and report.front:
        for point in report.front:
            layout, types = np.array(point["layout"]), point.get("types")
            texts[point["file"]] = layout_csv(problem, layout, point["turbine_names"], types)
        texts[TABLE] = _table(report)
    for name, text in texts.items():
        folders.write_atomically(folder / name, text, durable=False)  # result.json holds them too
    folders.remove(folder / name for name in present(folder) if name not in texts)


def _table(result: Result) -> str:
    assert result.front and result.front_objectives
    names = [as_cell(one["name"]) for one in result.front_objectives]
    keys = [key for key in ("aep_gwh", "cable_length_m", "cable_source", "file") if key in result.front[0]]
    rows = [
        [number, *point["objectives"], len(point["layout"]), *map(point.get, keys)]
        for number, point in enumerate(result.front, 1)
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([["point", *names, "count", *keys], *rows])
    return text.getvalue()
