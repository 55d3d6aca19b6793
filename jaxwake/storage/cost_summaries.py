"""Net energy, cables and costs in words."""

from collections import defaultdict

from jaxwake.core.errors import number_of
from jaxwake.core.report import Report, Result
from jaxwake.core.rule import Rows, Table
from jaxwake.storage.money import column, currency_of, money

AFTER_WAKES = "after wakes, before other losses"
_SOURCES = {"routed": "routed", "given": "as the system has them", "estimate": "an estimate, not routed"}


def has_losses(report: Report) -> bool:
    return bool(_losses(report) or report.curtailment) and report.net_aep_gwh is not None


def _losses(report: Report) -> dict[str, float]:
    in_cables = {} if report.cable_loss_percent is None else {"cables": report.cable_loss_percent / 100}
    return in_cables | (report.model.get("losses") or {})


def cost_of_energy(report: Report) -> float | None:
    parts = report.cost_breakdown["per_mwh"] if report.cost_breakdown else None
    return sum(parts.values()) if parts else None


def objective_gain(report: Report) -> str | None:
    """The change in an objective other than energy."""
    if not isinstance(report, Result) or not report.baseline_objective or report.objective == report.aep_gwh:
        return None
    return f"{100 * (report.objective - report.baseline_objective) / abs(report.baseline_objective):+.2f}%"


def yield_rows(report: Report) -> Rows:
    rows = []
    if has_losses(report):
        given = [f"{name} {100 * loss:.3g}%" for name, loss in _losses(report).items()]
        losses = ", ".join([*(["curtailment"] if report.curtailment else []), *given])
        rows.append(("Net energy", f"{report.net_aep_gwh:.4f} GWh a year, after {losses}"))
    for level, by_years in (report.exceedance_gwh or {}).items():
        figures = ", ".join(f"{gwh:,.2f}" for gwh in by_years.values())
        before = "" if has_losses(report) else f"; {AFTER_WAKES}"
        rows.append((level.upper(), f"{figures} GWh a year, over {', '.join(by_years)} years{before}"))
    return rows


def cable_rows(report: Report) -> Rows:
    if report.cable_length_m is None:
        return []
    strings = sum(one["to"] < 0 for one in report.cables or ())
    said = f"{report.cable_length_m / 1000:,.2f} km" + (f" in {strings} strings" if strings else "")
    crossings = f"; {number_of(report.cable_crossings, 'crossing')}" if report.cable_crossings else ""
    rows = [("Cables", f"{said}, {_SOURCES[str(report.cable_source)]}{crossings}")]
    if report.cable_loss_percent is not None:
        voltage = f" at {report.model['voltage_kv']:g} kV" if report.model.get("voltage_kv") else ""
        estimated = ", an estimate" if report.cable_source == "estimate" else ""
        rows.append(("Cable loss", f"{report.cable_loss_percent:.2f}%{voltage}{estimated}"))
    if report.model.get("free_substations") and report.substations:
        places = "; ".join(f"{x:.0f}, {y:.0f}" for x, y in report.substations)
        rows.append(("Substations" if len(report.substations) > 1 else "Substation", f"placed at {places}"))
    return rows


def cable_ratings(report: Report) -> list[str]:
    """What each type carries, in MW or in turbines."""
    in_mw = [f"{one['mw']:g} MW" for one in report.model.get("cable_types") or () if "mw" in one]
    capacities = report.model.get("cable_capacities") or ()
    return in_mw if len(in_mw) == len(capacities) else [number_of(one, "turbine") for one in capacities]


def cost_rows(report: Report) -> Rows:
    if report.cost_breakdown is None or (total := cost_of_energy(report)) is None:
        return []
    parts = ", ".join(
        f"{name} {value:.2f}" for name, value in report.cost_breakdown["per_mwh"].items() if value
    )
    return [
        ("Investment", money(sum(report.cost_breakdown["investment"].values()), report)),
        ("Cost per MWh", f"{total:.2f}{currency_of(report)}: {parts}"),
    ]


def step_table(report: Report) -> Table:
    rows = [
        [
            step["name"].capitalize() if number < 2 else step["name"],
            f"{step['loss_percent']:.2f}" if number else "",
            f"{step['aep_gwh']:,.2f}",
        ]
        for number, step in enumerate(report.energy_steps or ())
    ]
    if rows and has_losses(report) and report.gross_aep_gwh:
        rows.append(
            ["Net", f"{100 * (1 - (report.net_aep_gwh or 0) / report.gross_aep_gwh):.2f}", rows[-1][2]]
        )
    return ["Step", "Loss (%)", "Energy left (GWh a year)"], rows


def exceedance_table(report: Report) -> Table:
    levels = report.exceedance_gwh or {}
    years = next(iter(levels.values()), {})
    rows = [[number_of(int(n), "year"), *(f"{own[n]:,.2f}" for own in levels.values())] for n in years]
    return ["Mean over", *(f"{level.upper()} (GWh a year)" for level in levels)], rows


def cost_table(report: Report) -> Table:
    if report.cost_breakdown is None or cost_of_energy(report) is None:
        return [], []
    costs = report.cost_breakdown
    investment, a_year, per_mwh = (
        part | {"total": sum(part.values())}
        for part in (costs["investment"], costs["yearly"], costs["per_mwh"])
    )
    names = [name for name, yearly in a_year.items() if yearly]
    amounts = {"Investment": investment, "A year": a_year, "Per MWh": per_mwh}
    columns = {"Part": [name.capitalize() for name in names]}
    columns |= (column(heading, map(part.get, names), report) for heading, part in amounts.items())
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def cable_table(report: Report) -> Table:
    metres = defaultdict[int, float](float)
    for cable in report.cables or ():
        metres[cable["type"]] += cable["length_m"]
    rows = [[cable_ratings(report)[own], f"{metres[own] / 1000:,.2f}"] for own in sorted(metres)]
    return ["Carries up to", "Length (km)"], rows
