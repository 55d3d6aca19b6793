"""Results in words, for the terminal and the report alike."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxwake.core.errors import number_of
from jaxwake.core.report import SCREENED_AT, Report, Result, Sweep, numbered_names
from jaxwake.core.rule import Rows, Table, rule_kinds
from jaxwake.core.site import FEASIBLE_M
from jaxwake.core.spacing import Spacing
from jaxwake.storage.change_summaries import change_rows, parcel_rows
from jaxwake.storage.cost_summaries import (
    AFTER_WAKES,
    cable_rows,
    cost_rows,
    has_losses,
    objective_gain,
    yield_rows,
)
from jaxwake.storage.front_summaries import front_rows
from jaxwake.storage.money import costs_text, objective_text
from jaxwake.storage.operation_summaries import operation_rows

_MOST_PRINTED = 40  # breaches
_MOST_FARMS = 10
_WAKE_WORDS = {
    "per_turbulence": "decay per unit of turbulence",
    "least_decay": "decay at no turbulence",
    "disc": "mean over the rotor",
}


def fleet(report: Report) -> str:
    """How many turbines there are of each type, the commonest first."""
    model = report.model  # an early stored result has no `turbine_types`
    names = report.turbine_types or [
        model["turbines"][i]["name"] for i in model["types"] or [0] * report.count
    ]
    return ", ".join(f"{count} × {name}" for name, count in Counter(names).most_common())


def feasibility(report: Report) -> str:
    if report.feasible:
        return "yes"
    if not report.violations:  # an early stored result lists none
        breached = report.violation_m > FEASIBLE_M
        return f"no, a constraint is breached by {report.violation_m:.3g} m" if breached else "no"
    worst = {one["rule"]: one for one in sorted(report.violations, key=lambda one: one["amount"])}
    return "no, " + "; ".join(
        "{rule} is breached by {amount:.3g} {unit}".format(**one).strip() for one in worst.values()
    )


def breach_table(report: Report) -> Table:
    rows = [
        [
            "the farm" if one["turbine"] is None else report.turbine_names[one["turbine"]],
            one["rule"],
            f"{one['amount']:{',.1f' if one['amount'] >= 10 else '.3g'}} {one['unit']}".strip(),
            one.get("detail", ""),
        ]
        for one in report.violations
    ]
    return ["Turbine", "Rule", "Broken by", "Where"], rows


def breach_rows(report: Report) -> Rows:
    listed = breach_table(report)[1]
    rows = [
        ("Breach", f"{turbine}: {rule} by {amount}" + (f" ({where})" if where else ""))
        for turbine, rule, amount, where in listed[:_MOST_PRINTED]
    ]
    if len(listed) > len(rows):
        rows.append(("", f"and {len(listed) - len(rows)} more, which the JSON lists"))
    return rows


def illegal(result: Result) -> str:
    """The words that follow a gain if the earlier layout was not feasible."""
    return ", a layout that breaks the rules" if result.baseline_feasible is False else ""


def why_not_searched(report: Report) -> str | None:
    """A clause for the headline, if a search ended too soon to count as one."""
    if not isinstance(report, Result) or report.searched:
        return None
    spent = number_of(report.evaluations, "evaluation")
    if report.stopped_by == "time-limit":
        return f"the time was up after {spent}" + ("" if report.iterations else ", before the first step")
    if report.stopped_by == "interrupted":
        return f"it was interrupted after {spent}"
    return f"the budget that was given allowed only {spent}"


def objective_figure(report: Report) -> Rows:
    """The objective's name and value, unless that is the energy."""
    value = f"{objective_text(report.objective, report)} {report.objective_unit}".strip()
    return [] if report.objective == report.aep_gwh else [(report.objective_name, value)]


def result_rows(report: Report, about: Mapping[str, object]) -> Rows:
    rows = [("Case", f"{report.name}, {fleet(report)}")]
    if why := why_not_searched(report):
        rows.append(("Not searched", f"{why}, so this layout is little more than a starting point"))
    if "layouts" in about:
        scored = f"{about['layouts']:,}, with {about['mean_aep_gwh']:.4f} GWh a year on average"
        rows += [("Layouts", scored), ("Most energy", f"index {about['best_index']}, as follows")]
    energy = f"{report.aep_gwh:.4f} GWh a year {AFTER_WAKES}; {report.mean_power_kw:,.2f} kW on average"
    rows.append(("Energy", energy))
    rows += assumed_rows(report.assumed)
    rows += yield_rows(report) + operation_rows(report)
    rows += [("Objective", ", ".join(figure)) for figure in objective_figure(report)]
    if isinstance(report, Result) and (change := objective_gain(report)):
        before = objective_text(report.baseline_objective or 0, report)
        rows.append(("Its change", f"{change} on {before}{illegal(report)}"))
    if report.aep_fine_gwh is not None:
        rows.append(("On 360 directions", f"{report.aep_fine_gwh:.4f} GWh a year"))
    if isinstance(report, Result) and report.gain_percent is not None:
        rows.append(
            ("Gain", f"{report.gain_percent:+.2f}% on {report.baseline_aep_gwh:.4f} GWh{illegal(report)}")
        )
    rows += [
        ("Wake loss", f"{report.wake_loss_percent:.2f}% of {report.gross_aep_gwh:.4f} GWh"),
        *_neighbour_rows(report),
        *([("Capacity", f"{report.capacity_mw:,.6g} MW")] if report.capacity_mw else []),
        ("Capacity factor", _capacity_factors(report)),
        ("Feasible", feasibility(report)),
        *breach_rows(report),
        *change_rows(report),
        *(row for kind in rule_kinds() for row in kind.result_rows(report)),
        *parcel_rows(report),
        *cable_rows(report),
        *cost_rows(report),
        *_screening_rows(report),
    ]
    for name, gwh, loss, *baseline in wake_table(report)[1]:
        gain = f", {baseline[1]}% on {baseline[0]} GWh" if baseline else ""
        rows.append((f"By {name}", f"{gwh} GWh a year, wake loss {loss}%{gain}"))
    if isinstance(report, Result):
        effort = f"{number_of(report.evaluations, 'evaluation')} in {report.seconds:.1f} s"
        rows.append(("Search", f"{report.method}, seed {report.seed}, {effort} ({report.stopped_by})"))
        rows += [
            (key.replace("_", " ").capitalize(), f"{value:.6g}") for key, value in report.details.items()
        ]
    return [*rows, ("Device", report.device), *front_rows(report)]


def assumed_rows(assumed: Mapping[str, object]) -> Rows:
    said = (f"{key.replace('_', ' ')} {_text(value, '.4g')}" for key, value in assumed.items())
    return [("Assumed", ", ".join(said))] if assumed else []


def _capacity_factors(report: Report) -> str:
    after_wakes = f"{report.capacity_factor:.1%} {AFTER_WAKES}"
    if not has_losses(report) or not report.aep_gwh:
        return after_wakes
    return f"{report.capacity_factor * (report.net_aep_gwh or 0) / report.aep_gwh:.1%} net; {after_wakes}"


def _neighbour_rows(report: Report) -> Rows:
    if (split := report.neighbours) is None:
        return []
    shares = "{own_loss_percent:.2f}% to its own wakes, {their_loss_percent:.2f}% to the neighbours'"
    rows = [("Of that", shares.format(**split))]
    if (taken := split["taken_from_them_gwh"]) is not None and (alone := split["their_aep_alone_gwh"]):
        rows.append(
            ("Neighbours lose", f"{taken:.4f} GWh a year, {taken / alone:.2%} of their {alone:.4f} GWh")
        )
    farms = neighbour_table(report)[1]
    for name, turbines, gwh, percent, *theirs in farms[:_MOST_FARMS]:
        said = f"{name}, {number_of(int(turbines), 'turbine')}: takes {gwh} GWh ({percent}%)"
        rows.append(("Neighbour", said + (", and loses {} GWh ({}%)".format(*theirs) if any(theirs) else "")))
    if len(farms) > _MOST_FARMS:
        rows.append(("", f"and {len(farms) - _MOST_FARMS} more, which the JSON lists"))
    return [*rows, ("", "These need not add up, as wakes overlap.")] if farms else rows


def neighbour_table(report: Report) -> Table:
    """What each neighbouring farm takes and loses, most first. It has no rows if there is only one."""
    farms = sorted(report.neighbours_by_farm or (), key=lambda farm: -farm["loss_gwh"])
    rows = [
        [
            farm["name"],
            str(farm["turbines"]),
            f"{farm['loss_gwh']:z.4f}",
            f"{farm['loss_percent']:z.2f}",
            _text(farm["their_loss_gwh"], "z.4f"),
            _text(farm["their_loss_percent"], "z.2f"),
        ]
        for farm in farms
    ]
    columns = ["Farm", "Turbines", "It takes (GWh)", "It takes (%)", "It loses (GWh)", "It loses (%)"]
    return columns, rows if len(rows) > 1 else []


def _screening_rows(report: Report) -> Rows:
    if report.turbine_effective_ti is None or report.turbine_iec_class is None:
        return []
    worst = int(report.turbine_effective_ti.argmax())
    most = f"up to {report.turbine_effective_ti[worst]:.3f} at {SCREENED_AT:g} m/s"
    classes = ", ".join(
        f"{count} × {name}" for name, count in Counter(report.turbine_iec_class).most_common()
    )
    return [("Screened turbulence", f"{most} ({report.turbine_names[worst]}); IEC classes {classes}")]


def wake_table(report: Report) -> Table:
    """The energy by each wake model. It has no rows if there is only one."""
    rows = []
    for name, one in report.by_wake.items() if len(report.by_wake) > 1 else ():
        gwh, baseline = one["aep_gwh"], one["baseline_aep_gwh"]
        loss = 100 * (1 - gwh / report.gross_aep_gwh) if report.gross_aep_gwh else 0
        gain = [f"{baseline:.4f}", f"{100 * (gwh / baseline - 1):+.2f}"] if baseline else []
        rows.append([name, f"{gwh:.4f}", f"{loss:.2f}", *gain])
    columns = ["Wake", "Energy (GWh)", "Wake loss (%)", "Earlier layout (GWh)", "Gain (%)"]
    return columns[: max(map(len, rows), default=0)], rows


def _in_words(name: str) -> str:
    """A wake's parameter or rotor rule. In a mean of wakes, a parameter has its wake's name before it."""
    return " ".join(_WAKE_WORDS.get(word, word) for word in name.split())


def model_rows(model: Mapping[str, Any], in_full: bool = False) -> Rows:
    numbers = model.get("wake_parameters") or {"decay": model["wake_decay"]}
    wake = [
        model["wake"],
        *(f"{_in_words(key)} {one:.6g}" for key, one in numbers.items() if one is not None),
    ]
    rules = [] if model["rotor"] == "own" else [_in_words(model["rotor"]), model["superposition"]]
    rows = [("Wake", ", ".join([*wake, *rules, f"{model['thrust']} thrust"]))]
    if model.get("blockage"):
        rows.append(("Blockage", model["blockage"]))
    if model.get("turbulence"):
        rows.append(("Turbulence", f"{model['turbulence']:.3f} at {SCREENED_AT:g} m/s"))
    if model.get("surface"):
        rows.append(("Surface", model["surface"]))
    ellipse = model.get("spacing_ellipse")
    rows += [
        ("Directions", str(model["directions"])),
        ("Spacing", str(Spacing(**ellipse)) if ellipse else f"{model['spacing_m']:g} m"),
        *(row for kind in rule_kinds() for row in kind.setting_rows(model)),
    ]
    if model.get("constraints"):
        rows.append(("Constraints", ", ".join(model["constraints"])))
    if model["fixed"]:
        rows.append(("Fixed turbines", f"{model['fixed']}, whose own energy is not counted"))
    if not in_full:
        return rows
    for one in model["turbines"]:
        hub = f", hub {one['hub_height_m']:g} m" if one["hub_height_m"] else ""
        rows.append(
            ("Turbine", f"{one['name']}: {one['rated_kw']:,.0f} kW, rotor {one['diameter_m']:g} m{hub}")
        )
    rows += [("Setback", f"{model['setback_m']:g} m"), ("Hours in a year", f"{model['hours']:g}")]
    if model["min_capacity_factor"]:
        rows.append(("Least capacity factor", f"{model['min_capacity_factor']:.1%}"))
    if model.get("uncertainty"):
        each = (f"{key} {100 * part:.3g}%" for key, part in model["uncertainty"].items())
        rows.append(("Uncertainty", ", ".join(each)))
    return rows + ([("Costs", costs_text(model["costs"]))] if model["costs"] else [])


def wind_rows(model: Mapping[str, Any]) -> Rows:
    if not (wind := model.get("wind")):  # an early stored result has none
        return []
    unstated, hub = "not stated in the wind's file", model["turbines"][0]["hub_height_m"]
    height = f"{wind['height_m']:g} m" if wind["height_m"] else unstated
    if hub and abs(hub - (wind["height_m"] or 0)) > 0.5:
        height += (
            f"; carried to the hub with a shear of {wind['shear']:.3g}"
            if wind["shear"]
            else "; used unchanged at the hub"
        )
    correction = "none was made here"
    if wind["long_term_period"]:
        correction = "to {} – {}".format(*wind["long_term_period"]) + ", against a reference series"
        if wind["long_term_correlation"]:
            correction += f" (r = {wind['long_term_correlation']:.2f})"
    return [
        ("Mean speed at the hub", f"{wind['mean_speed_ms']:.2f} m/s" + (f" at {hub:g} m" if hub else "")),
        ("Height of the data", height),
        ("Period", " – ".join(wind["period"] or [unstated])),
        ("Long-term correction", correction),
    ]


def coordinate_rows(report: Report) -> Rows:
    turn = f"directions turned by {report.north_deg:+.2f}° to grid north"
    return [] if report.crs is None else [("Coordinates", f"{report.crs[:40]}; {turn}")]


def turbine_labels(report: Report) -> list[str]:
    """The turbines' names, or just their numbers if they were given none."""
    is_numbered = tuple(report.turbine_names) == numbered_names(report.count)
    return [name[1:] if is_numbered else name for name in report.turbine_names]


def turbine_table(report: Report) -> Table:
    columns = {
        "Turbine": turbine_labels(report),
        "x (m)": [f"{x:.1f}" for x in report.layout[:, 0]],
        "y (m)": [f"{y:.1f}" for y in report.layout[:, 1]],
        "Energy (GWh)": [f"{gwh:.3f}" for gwh in report.turbine_aep_gwh],
        "Unwaked (GWh)": [f"{gwh:.3f}" for gwh in report.turbine_gross_aep_gwh],
        "Wake loss (%)": [f"{loss:.2f}" for loss in loss_percent(report)],
    }
    if report.turbine_effective_ti is not None and report.turbine_iec_class is not None:
        columns["Effective turbulence"] = [f"{value:.3f}" for value in report.turbine_effective_ti]
        columns["IEC class"] = list(report.turbine_iec_class)
    if report.turbine_parcel is not None:
        columns["Parcel"] = [name or "none" for name in report.turbine_parcel]
    if report.turbine_depth_m is not None:
        columns["Depth (m)"] = [_text(depth, ".1f") for depth in report.turbine_depth_m]
    if report.turbine_elevation_m is not None and report.turbine_slope_deg is not None:
        columns["Ground (m)"] = [_text(metres, ",.0f") for metres in report.turbine_elevation_m]
        columns["Slope (°)"] = [_text(degrees, ".1f") for degrees in report.turbine_slope_deg]
    for label, distances in (report.turbine_distance_m or {}).items():
        columns[f"To {label} (m)"] = [f"{metres:,.0f}" for metres in distances]
    if report.model["types"]:
        turbines = [report.model["turbines"][index] for index in report.model["types"]]
        columns["Type"] = [turbine["name"] for turbine in turbines]
        columns["Hub (m)"] = [_text(turbine["hub_height_m"]) for turbine in turbines]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def loss_percent(report: Report) -> np.ndarray:
    """Each turbine's wake loss."""
    gross = report.turbine_gross_aep_gwh
    return (100 * (gross - report.turbine_aep_gwh) / gross.clip(min=1e-300)).clip(min=0)


def group_columns(sweep: Sweep) -> tuple[list[str], list[str]]:
    """The columns that name a problem, and those that name a method with its settings."""
    names = list(sweep.summary.columns)
    return names[: names.index("method")], names[names.index("method") : names.index("objective_name")]


def group_name(labels: Mapping[str, object]) -> str:
    named = ((key, _text(value)) for key, value in labels.items())
    return ", ".join(text if key in ("case", "method") else f"{key} {text}" for key, text in named if text)


def sweep_table(sweep: Sweep) -> Table:
    summary, (problem, contender) = sweep.summary, group_columns(sweep)
    always = "turbines", "method"
    labels = [name for name in problem + contender if name in always or summary[name].nunique() > 1]
    columns = {name: [_text(value) for value in summary[name]] for name in labels}
    columns["feasible"] = [f"{row.feasible}/{row.runs}" for row in summary.itertuples()]
    if summary.unsearched.any():
        columns["not searched"] = [str(count) for count in summary.unsearched]
    formats = {"best": "#.7g", "mean": "#.7g", "median": "#.7g", "std": ".2g"}
    formats |= {"evaluations": ",.0f", "seconds": ".2f"}
    formats |= {"compile_seconds": ".1f"} if summary.compile_seconds.any() else {}
    formats |= {"place": ".0f", "p_value": ".2g"} if summary.p_value.notna().any() else {}
    for name, form in formats.items():
        heading = {"compile_seconds": "compiling", "p_value": "p"}.get(name, name)
        columns[heading] = [_text(value, form) for value in summary[name].astype(float)]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def pair_table(sweep: Sweep) -> Table:
    if (pairs := sweep.pairs) is None:
        return [], []
    labels = [name for name in group_columns(sweep)[0] if pairs[name].nunique() > 1]
    columns = {name: [_text(value) for value in pairs[name]] for name in (*labels, "first", "second")}
    columns["A12"] = [f"{value:.2f}" for value in pairs.a12]
    columns["p"] = [f"{value:.2g}" for value in pairs.p_value]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _text(value: object, form: str = ".9g") -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, Mapping):
        return "(" + ", ".join(f"{key}: {_text(one, form)}" for key, one in value.items()) + ")"
    return value if isinstance(value, str) else format(value, form)
