"""Which pictures a result or a sweep gets, and saving them with the report."""

import contextlib
import io
import math
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxwake.core.problem import Problem
from jaxwake.core.report import Report, Result, Sweep
from jaxwake.core.wind import SpatialResource
from jaxwake.plots import _climate, _fonts, _front_chart, _hours, _maps, _searches
from jaxwake.plots._page import Page, as_html
from jaxwake.storage import folders
from jaxwake.storage.results import PAGE
from jaxwake.storage.summaries import group_columns

Drawings = dict[str, Callable[[], Axes]]
_DPI = 125
_LATE = "the time limit left no room for these pictures: {}. `jaxwake plot` draws them."
_NO_FONT = (
    "no installed font has the letters {}, so the pictures show boxes for them. The tables have the names in "
    "full. Install a font that has them, such as Noto Sans, and draw again with `jaxwake plot`."
)


def of_result(
    problem: Problem, report: Report | None, direction: float | None = None, speed: float | None = None
) -> Drawings:
    found: Drawings = {}
    if report is not None or problem.site is not None:
        found["layout"] = partial(_maps.layout, problem, report)
    if report is not None:
        has_baseline = isinstance(report, Result) and report.baseline_aep_gwh and problem.layout is not None
        if has_baseline and not np.array_equal(problem.layout, report.layout):  # type: ignore[arg-type]
            found["before-after"] = partial(_maps.before_after, problem, report)
        found["wake-field"] = partial(_maps.wake_field, problem, report, direction, speed)
    if isinstance(problem.wind, SpatialResource):
        found["resource-map"] = partial(_maps.resource_map, problem, report)
    if isinstance(report, Result) and report.front:
        found["front"] = partial(_front_chart.front, report)
    found["wind-rose"] = partial(_climate.wind_rose, problem)
    if report is not None:
        found["energy-rose"] = partial(_climate.energy_rose, problem, report)
    if report is not None and report.month_hour_mw is not None:
        found["month-and-hour"] = partial(_hours.month_and_hour, problem, report)
    found["curves"] = partial(_climate.curves, problem)
    if isinstance(report, Result) and report.history:
        found["convergence"] = partial(_searches.convergence, report)
    return found


def of_sweep(sweep: Sweep) -> Drawings:
    runs, found = sweep.runs[sweep.runs.searched.eq(True)], Drawings()
    if runs.duplicated(group_columns(sweep)[0]).any():  # a problem's only run has nothing to be compared with
        found["methods"] = partial(_searches.compare_methods, sweep)
    if runs.yearly_cost.notna().any():
        found["costs"] = partial(_searches.energy_against_cost, sweep)
    if runs["count"].nunique() > 1:
        found["counts"] = partial(_searches.against_count, sweep)
    if sweep.history.run.isin(runs.run).any():
        found["progress"] = partial(_searches.progress, sweep)
        found["progress-in-time"] = partial(_searches.progress, sweep, "seconds")
    return found


def save(
    folder: Path, drawings: Drawings, page: Page | None, suffix: str = "png", deadline: float = math.inf
) -> list[Path]:
    """Draw every picture before writing any file, so that a failure leaves no partial output.

    After the deadline, which is a `time.monotonic`, no picture but the first is begun.
    """
    pictures, lacking = dict[str, bytes](), set()
    for name, draw in drawings.items():
        if pictures and time.monotonic() > deadline:
            break
        lacking |= _fonts.fall_back(ax := draw())
        pictures[name] = _rendered(ax, suffix)
        if name == "layout" and page is not None:
            to_picture = ax.transData + ax.figure.transFigure.inverted()
            page = page._replace(
                spots=[one._replace(place=to_picture.transform(one.place)) for one in page.spots]
            )
    files = {folder / f"{name}.{suffix}": data for name, data in pictures.items()}
    if page is not None:
        if lacking:
            page = page._replace(notes=[*page.notes, _NO_FONT.format(" ".join(sorted(lacking)[:20]))])
        if late := [name.replace("-", " ") for name in drawings if name not in pictures]:
            page = page._replace(notes=[*page.notes, _LATE.format(", ".join(late))])
        files[folder / PAGE] = as_html(page, pictures, suffix).encode(errors="replace")
    for path, data in files.items():
        with folders.replacing(path, durable=False) as file:
            file.write(data)
    return list(files)


def _rendered(ax: Axes, suffix: str) -> bytes:
    file, figure = io.BytesIO(), ax.figure
    assert isinstance(figure, Figure)
    with warnings.catch_warnings():  # the report has a note on them
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if suffix == "png" and (engine := figure.get_layout_engine()):  # else `savefig` draws it all twice
            figure.set_dpi(_DPI)
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(file, format=suffix, dpi=_DPI, facecolor="white")
    if figure.canvas.manager is not None:  # a notebook would show it
        sys.modules["matplotlib.pyplot"].close(figure)
    return file.getvalue()


def warm_up(problem: Problem) -> None:
    """Import matplotlib and compile the wake field early, so that neither delays the end of a search."""
    if problem.count and problem.site:
        with contextlib.suppress(Exception):  # whatever fails will fail again, where it can be reported
            anywhere = np.tile(problem.origin, (problem.count[1], 1))
            _maps.wake_field(problem, anywhere)
