"""What the report of a layout says, and in which order: first what is decided on."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from jaxwake.core.errors import number_of
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report, Result
from jaxwake.core.rule import Rows, Table, rule_kinds
from jaxwake.plots import _basis, _front_section
from jaxwake.plots._page import Figure, Page, Section, Spot
from jaxwake.readers.features import DEGREES
from jaxwake.readers.projection import convert
from jaxwake.storage import change_summaries, cost_summaries, operation_summaries, summaries
from jaxwake.storage.front_summaries import front_table
from jaxwake.storage.money import currency_of

_YEARS = "10"  # of the P90 in the headline
_OBJECTIVES = {"lcoe": "cost of energy", "npv": "net present value", "aep": "energy after curtailment"}
"""What the headline calls them. The last differs from the energy after wakes only under curtailment."""
_OF_THE_RUN = re.compile(
    r"the (starting layout|stopped search) |this search was begun"
    r"|there is no \S*checkpoint|.*The search goes on"
)
"""Warnings of how a search went, which leave its figures as right as they were."""
_OF_COORDINATES = re.compile("states no coordinate system")
_SHOWN_ABOVE = re.compile(
    r"|Case|Not searched|Assumed|Breach|Net energy|P\d\d|Investment|Cost per MWh|Neighbour|By .*"
    r"|Wake loss|Of that|Front|Point \d+|Moved|Parcels|Curtailed"
)
_SCREENING = (
    "Effective turbulence is Frandsen's, at 15 m/s, for blades, from the mean ambient turbulence. The IEC "
    "class goes by the representative one, which is 1.28 standard deviations higher: it is the least class "
    "whose limit holds from 0.6 of the rated speed to cut-out, and S is beyond A+. This is a screening, "
    "and no certificate: the standard adds more turbulence inside large farms."
)
_NEIGHBOURS = (
    "A neighbour takes what our farm would gain without it; the percentage is of our gross energy. It loses "
    "what it would gain without our farm; the percentage is of its energy then. The parts need not add up to "
    "the totals, because wakes that overlap take less together than they would apart."
)
_POINTS = "Their layouts are in the folder front. For the whole report on one, give it to jaxwake evaluate."
_MOVED = "Each keeps its name. The picture “Before and after” shows where they stood."
_NO_CURRENCY = "Amounts are in the currency of the given costs, which their key currency can name."
_CURTAILMENT = (
    "The rules apply in this order, with the wakes worked out anew. A rule's hours are all in which it "
    "applies; its loss is only what the rules above it have left."
)
_EXCEEDANCE = "P90 is the yearly energy that is exceeded with a chance of 90%, by the uncertainties given."


def of_result(report: Report, about: Mapping[str, Any], problem: Problem | None = None) -> Page:
    """The maps of a front need the problem."""
    # First what bears on the figures, then what only places the inputs.
    alerts = sorted(report.warnings, key=lambda text: bool(_OF_COORDINATES.search(text)))
    alerts = [re.sub("^the ", "The ", text) for text in alerts if not _OF_THE_RUN.match(text)]
    if isinstance(report, Result) and report.stopped_by == "interrupted":
        alerts.append("The search was interrupted. This is its best layout so far.")
    steps = [step["aep_gwh"] / (report.gross_aep_gwh or 1) for step in report.energy_steps or ()]
    tables = [
        Section("Breaches", None, *summaries.breach_table(report)),
        Section("Turbines that moved", _MOVED, *change_summaries.move_table(report)),
        Section(
            "From gross to net", _left_out(report), *cost_summaries.step_table(report), [*steps, *steps[-1:]]
        ),
        _basis.wake_split(report),
        Section("Curtailment", _CURTAILMENT, *operation_summaries.curtailment_table(report)),
        Section("Neighbouring farms", _NEIGHBOURS, *summaries.neighbour_table(report)),
        Section("Wake models side by side", None, *summaries.wake_table(report)),
        Section("Uncertainty", _EXCEEDANCE, *cost_summaries.exceedance_table(report)),
        Section("Costs", None if currency_of(report) else _NO_CURRENCY, *cost_summaries.cost_table(report)),
        Section("Cables", None, *cost_summaries.cable_table(report)),
        *(Section(*table) for kind in rule_kinds() for table in kind.tables(report)),
        Section("Parcels", None, *change_summaries.parcel_table(report)),
        Section("Turbines", _SCREENING if report.turbine_iec_class else None, *_turbine_table(report)),
    ]
    front = None
    if isinstance(report, Result) and report.front:
        tables.insert(0, Section("Points of the trade-off", _POINTS, *front_table(report)))
        front = None if problem is None else _front_section.of_front(problem, report)
    model = summaries.model_rows(report.model, in_full=True) + summaries.coordinate_rows(report)
    return Page(
        title=report.name,
        subtitle=summaries.fleet(report),
        figures=_headline(report),
        alerts=alerts,
        assumed="".join(text for _, text in summaries.assumed_rows(report.assumed)),
        tables=[table for table in tables if table.rows],
        basis=[
            ("Wake model", _basis.wake_rows(report)),
            ("What was assumed", _basis.assumed_rows(report)),
            ("Wind", summaries.wind_rows(report.model)),
        ],
        facts=[
            ("Input files, with their SHA-256", _file_rows(about)),
            (
                "Result",
                [row for row in summaries.result_rows(report, about) if not _SHOWN_ABOVE.fullmatch(row[0])],
            ),
            ("Rules and turbines", [row for row in dict.fromkeys(model) if row[0] not in _basis.OF_THE_WAKE]),
            ("As it was asked for", _input_rows(report, about)),
        ],
        warnings=report.warnings,
        notes=report.notes,
        command=about.get("command"),
        by_clock=isinstance(report, Result) and report.time_limit is not None,
        spots=_spots(report),
        front=front,
    )


def _headline(report: Report) -> list[Figure]:
    turbines, is_net = report.model["turbines"], cost_summaries.has_losses(report)
    rated_kw = sum(turbines[index]["rated_kw"] for index in report.model["types"] or [0] * report.count)
    figures = [Figure("Not searched", why, "bad")] if (why := summaries.why_not_searched(report)) else []
    figures.append(Figure(f"{rated_kw / 1000:,.1f} MW", "installed"))
    if is_net:
        figures.append(Figure(f"{report.net_aep_gwh:,.2f} GWh", "a year, net of all given losses"))
    else:
        figures.append(Figure(f"{report.aep_gwh:,.2f} GWh", f"a year {cost_summaries.AFTER_WAKES}"))
    if report.exceedance_gwh:
        said = f"a year at P90, over {_YEARS} years" + ("" if is_net else ", before other losses")
        figures.append(Figure(f"{report.exceedance_gwh['p90'][_YEARS]:,.2f} GWh", said))
    if (cost := cost_summaries.cost_of_energy(report)) is not None:
        figures.append(Figure(f"{cost:,.2f}{currency_of(report)}", "per MWh, the cost of energy"))
    figures += [Figure(*figure) for figure in operation_summaries.money_figures(report)]
    is_shown = report.objective in (report.revenue, report.npv) or report.objective_name == "aep"
    if not is_shown and (cost is None or report.objective_name != "lcoe"):
        figures += [Figure(value, name) for name, value in summaries.objective_figure(report)]
    return [*figures, *(_changes(report) if isinstance(report, Result) else ()), _verdict(report)]


def _changes(result: Result) -> list[Figure]:
    """How the layout compares with the earlier one."""
    figures, illegal = [], summaries.illegal(result)
    if change := cost_summaries.objective_gain(result):
        name = _OBJECTIVES.get(result.objective_name, result.objective_name)
        figures.append(Figure(change, f"{name} against the earlier layout{illegal}"))
    if result.gain_percent is not None and not (change and result.objective_name == "aep"):
        said = f"energy after wakes, on the earlier {result.baseline_aep_gwh:,.2f} GWh"
        figures.append(Figure(f"{result.gain_percent:+.2f}%", said + illegal))
    if result.moved is not None and len(result.moved) < result.count:
        figures.append(Figure(f"{len(result.moved)} of {result.count}", "turbines moved"))
    return figures


def _verdict(report: Report) -> Figure:
    if not report.feasible:
        return Figure("Not feasible", summaries.feasibility(report).removeprefix("no").strip(", "), "bad")
    if report.cable_crossings:
        places = number_of(report.cable_crossings, "place")
        return Figure("Feasible", f"for the turbines; cables cross what they keep from in {places}")
    return Figure("Feasible", "every given rule holds", "good")


def _left_out(report: Report) -> str | None:
    lacking = (
        [] if cost_summaries.has_losses(report) else ["No other losses were given, so this is no net yield."]
    )
    lacking += [] if report.exceedance_gwh else ["No uncertainties were given, so there is no P90."]
    return " ".join(lacking) or None


def _turbine_table(report: Report) -> Table:
    columns, rows = summaries.turbine_table(report)
    if report.crs is None:
        return columns, rows
    degrees = convert(report.layout, report.crs, DEGREES)
    rows = [
        [own[0], f"{east:.6f}", f"{north:.6f}", *own[1:]]
        for own, (east, north) in zip(rows, degrees, strict=True)
    ]
    return [columns[0], "Longitude", "Latitude", *columns[1:]], rows


def _spots(report: Report) -> list[Spot]:
    metres, nearest = KDTree(report.layout).query(report.layout, [2])
    losses, spots = summaries.loss_percent(report), []
    for index, name in enumerate(report.turbine_names):
        lines = [
            f"{report.turbine_aep_gwh[index]:,.2f} GWh a year after wakes",
            f"{losses[index]:.1f}% wake loss",
        ]
        if report.turbine_parcel and (parcel := report.turbine_parcel[index]):
            lines.append(f"On {parcel}")
        if report.count > 1:
            lines.append(f"{metres[index, 0]:,.0f} m to {report.turbine_names[nearest[index, 0]]}")
        lines += [
            f"{each[index]:,.0f} m to {label}" for label, each in (report.turbine_distance_m or {}).items()
        ]
        if report.turbine_depth_m is not None and np.isfinite(depth := report.turbine_depth_m[index]):
            lines.append(f"{depth:.1f} m of water")
        lines += dict.fromkeys(
            f"Breaks {one['rule']}" for one in report.violations if one["turbine"] == index
        )
        spots.append(Spot(report.layout[index], name, lines))
    return spots


def _file_rows(about: Mapping[str, Any]) -> Rows:
    return [
        (one["name"], one["sha256"] or "none: over 2 GB, or a pipe") for one in about.get("input_files", ())
    ]


def _input_rows(report: Report, about: Mapping[str, Any]) -> Rows:
    rows = [
        (key.replace("_", " ").capitalize(), ", ".join(value) if isinstance(value, list) else value)
        for key, value in about["inputs"].items()
        if value is not None
    ]
    if isinstance(report, Result) and report.settings:
        rows.append(("Settings", summaries.group_name(report.settings)))
    return rows
