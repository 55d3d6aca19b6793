"""`report.html`: one page that needs no other file, no network and no script."""

import base64
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
import numpy as np

from jaxwake.core.report import Sweep
from jaxwake.core.version import VERSION
from jaxwake.plots._comparison import ComparisonSection
from jaxwake.plots._front_section import FrontSection
from jaxwake.storage import summaries

_MOST_ROWS = 1000
_COMPILING = "Seconds leave out compiling, whose total stands beside them."
_COMPILING_ONCE = "The seconds of an earlier release's runs include compiling, unless they went in batches."
_PLACES = (
    "Place is by the median among the methods on a problem; p is from a Mann–Whitney test against the first, "
    "with Holm's correction. "
)
_EFFORT = (
    "Evaluations and seconds are means. A whole layout and a single move both count as one evaluation, "
    "though a move costs far less: compare by time too. "
)
_PAIRS = (
    "A12 is the effect size: the chance that a run of the first beats a run of the second, with a tie as "
    "half. So 0.5 is no difference, and from 0.71 it is usually called large. p is from a Mann–Whitney test, "
    "with Holm's correction for all pairs on the problem. pairs.csv has them all."
)
_TYPES = {"png": "image/png", "svg": "image/svg+xml"}


class Figure(NamedTuple):
    value: str
    label: str
    verdict: str = ""  # good or bad


class Section(NamedTuple):
    heading: str
    caption: str | None
    columns: list[str]
    rows: list[list[str]]
    bars: Sequence[float] = ()  # for each row, from 0 to 1

    @property
    def phrase_columns(self) -> set[int]:
        """Those with three words or more in a cell. They are set flush left, and figures flush right."""
        return {
            place for row in self.rows for place, cell in enumerate(row) if re.match(r"[^\W\d].* .* ", cell)
        }


class Spot(NamedTuple):
    """A tooltip on the map."""

    place: np.ndarray  # in metres; once the map is drawn, in fractions of its width and height
    name: str
    lines: list[str]


class Page(NamedTuple):
    title: str
    subtitle: str
    figures: list[Figure]
    alerts: list[str]
    tables: Sequence[Section]
    facts: list[tuple[str, summaries.Rows]]
    warnings: Sequence[str]
    notes: Sequence[str]
    command: str | None
    by_clock: bool
    spots: Sequence[Spot] = ()
    assumed: str = ""
    basis: Sequence[tuple[str, summaries.Rows]] = ()
    """What the figures rest on. It comes before the tables, and the other `facts` come after them."""
    front: FrontSection | None = None
    comparison: ComparisonSection | None = None


def of_sweep(sweep: Sweep, manifest: Mapping[str, Any]) -> Page:
    runs, (columns, rows) = sweep.runs, summaries.sweep_table(sweep)
    failed = runs[runs.status != "ok"].groupby(["status", "reason"], sort=False).size()
    caption = "The objective over the seeds. " + (_PLACES if "place" in columns else "") + _EFFORT
    caption += _COMPILING if runs.compile_seconds[runs.status == "ok"].notna().all() else _COMPILING_ONCE
    if len(rows) > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS:,} rows of summary.csv."
    tables = [Section("Summary", caption, columns, rows[:_MOST_ROWS])]
    names, pairs = summaries.pair_table(sweep)
    if pairs:
        tables.append(Section("Methods in pairs", _PAIRS, names, pairs[:_MOST_ROWS]))
    if len(failed):
        reasons = [[str(count), *key] for key, count in failed.items()][:_MOST_ROWS]
        tables.append(Section("Runs without a layout", None, ["Runs", "Status", "Reason"], reasons))
    figures = [
        (f"{len(runs):,}", f"of {manifest['runs']:,} runs done"),
        (f"{runs.feasible.sum():,}", "feasible"),
    ]
    if runs.feasible.any():
        best = runs.loc[runs.aep_gwh.astype(float).idxmax()]
        figures.insert(0, (f"{best.aep_gwh:,.2f}", f"GWh a year at most, in run {best.run}"))
    first = " (with the first of the values that vary)" if manifest["values"] else ""
    return Page(
        title=f"Sweep of {', '.join(manifest['models'])}",
        subtitle=", ".join(runs.method.unique()),
        figures=[Figure(*figure) for figure in figures],
        alerts=[text[0].upper() + text[1:] for text in sweep.warnings],
        tables=tables,
        assumed="; ".join(text for one in manifest["assumed"] for _, text in summaries.assumed_rows(one)),
        facts=[
            (f"Model of {case}{first}", summaries.model_rows(model, in_full=True))
            for case, model in manifest["models"].items()
        ],
        warnings=manifest["warnings"],
        notes=manifest["notes"],
        command=manifest["command"],
        by_clock=not (manifest["identity"]["--iterations"] or manifest["identity"]["--evaluations"])
        or manifest["identity"]["--time-limit"] is not None,
    )


def as_html(page: Page, pictures: Mapping[str, bytes], suffix: str) -> str:
    template = files("jaxwake.plots").joinpath("report.html").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.loader = jinja2.PackageLoader("jaxwake.plots", "")
    inline = [
        (name.replace("-", " "), f"data:{_TYPES[suffix]};base64,{base64.b64encode(data).decode()}")
        for name, data in pictures.items()
    ]
    return environment.from_string(template).render(pictures=inline, version=VERSION, **page._asdict())
