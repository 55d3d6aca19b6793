"""Shadow flicker in a result: its keys, lines, tables and calendar. They also serve a stored result."""

import csv
import datetime
import io
from collections import Counter

import numpy as np
from typing_extensions import TypedDict

from jaxwake.constraints.shadow_inputs import RECEPTOR_M, Limit, Receptors
from jaxwake.constraints.shadow_scene import Scene
from jaxwake.core.errors import number_of, some_of, span_of
from jaxwake.core.report import Number, Report
from jaxwake.core.rule import Rows, RuleTable
from jaxwake.storage.layout_files import as_cell

USUAL_LIMIT = Limit(30.0, 30.0, no_more=True)
"""What the stops keep."""
CALENDAR = "shadow-stops.csv"
_MOST_LISTED = 30  # receptors in a table


class Settings(TypedDict):
    longitude: Number
    latitude: Number
    reach_m: list[Number]
    with_terrain: bool
    limit_hours: Number | None
    limit_day_minutes: Number | None
    no_more: bool


def settings(receptors: Receptors) -> Settings:
    limit = receptors.limit or Limit(None, None)
    return Settings(
        longitude=receptors.place.longitude,
        latitude=receptors.place.latitude,
        reach_m=receptors.reach_m.tolist(),
        with_terrain=receptors.terrain is not None,
        limit_hours=limit.hours,
        limit_day_minutes=limit.day_minutes,
        no_more=limit.no_more,
    )


def figures(scene: Scene, days: np.ndarray, with_stops: np.ndarray | None = None) -> dict[str, object]:
    """From the minutes [R, DAYS] of all turbines together."""
    left, theirs = days if with_stops is None else with_stops, scene.fixed_days
    receptors = tuple(
        {
            "name": name,
            "fixed_hours": int(theirs[at].sum()) / 60,
            "fixed_day_minutes": int(theirs[at].max()),
            "hours_with_stops": int(left[at].sum()) / 60,
            "day_minutes_with_stops": int(left[at].max()),
        }
        for at, name in enumerate(scene.receptors.names)
    )
    return {
        "shadow_hours": days.sum(axis=1) / 60,
        "shadow_day_minutes": days.max(axis=1).astype(float),
        "shadow_receptors": receptors,
    }


def _given_limit(own: Settings) -> Limit | None:
    limit = Limit(own["limit_hours"], own["limit_day_minutes"], own["no_more"])
    return None if limit[:2] == (None, None) else limit


def setting_rows(own: Settings) -> Rows:
    reach = span_of(own["reach_m"], ",.0f")
    place = f"{abs(own['latitude']):.2f}° {'N' if own['latitude'] >= 0 else 'S'}"
    ground = "the terrain" if own["with_terrain"] else "flat ground"
    rows = [("Shadow model", f"worst case at {place}, reaching {reach} m, {RECEPTOR_M:g} m above {ground}")]
    if limit := _given_limit(own):
        more = ", or no more than the fixed turbines alone give" if limit.no_more else ""
        rows.append(("Shadow limit", f"{limit}{more}"))
    return rows


def _over(limit: Limit, hours: np.ndarray, day_minutes: np.ndarray) -> np.ndarray:
    return (np.round(60 * hours) > limit.minutes[0]) | (day_minutes > limit.minutes[1])


def result_rows(report: Report) -> Rows:
    hours, minutes, receptors = report.shadow_hours, report.shadow_day_minutes, report.shadow_receptors
    if hours is None or minutes is None or not receptors:
        return []
    names, limit = np.array([one["name"] for one in receptors]), _given_limit(report.model["shadow"])
    most = (
        f"up to {hours.max():.1f} hours a year ({names[hours.argmax()]}) and {minutes.max():.0f} minutes a "
        f"day ({names[minutes.argmax()]})"
    )
    over = int(_over(limit := limit or USUAL_LIMIT, hours, minutes).sum())
    said = f"{most}; {over or 'none'} of {number_of(len(names), 'receptor')} over {limit}"
    rows = [("Shadow", said if hours.any() else f"none at {number_of(len(names), 'receptor')}")]
    if stops := report.shadow_stops:
        total = sum(one["minutes"] for one in stops) / 60
        turbines = number_of(len({one["turbine"] for one in stops}), "turbine")
        rows.append(("Shadow stops", f"{len(stops):,} a year, of {turbines}, for {total:,.1f} hours in all"))
    theirs = np.array([[one["fixed_hours"], one["fixed_day_minutes"]] for one in receptors])
    if (by_them := _over(limit, *theirs.T)).any():
        cure = " Yours add nothing to that excess." if limit.no_more and report.feasible else ""
        cure = " The stops keep yours from adding to that excess." if stops is not None else cure
        said = f"the fixed turbines alone put {some_of(names[by_them])} over the limit."
        rows.append(("Neighbours' shadow", said + cure))
    return rows


def tables(report: Report) -> list[RuleTable]:
    hours, minutes, receptors = report.shadow_hours, report.shadow_day_minutes, report.shadow_receptors
    if hours is None or minutes is None or not receptors:
        return []
    limit = _given_limit(report.model["shadow"]) or USUAL_LIMIT
    worst = np.lexsort((-hours, ~_over(limit, hours, minutes)))[:_MOST_LISTED]
    listed = [receptors[at] for at in worst]
    columns = {
        "Receptor": [one["name"] for one in listed],
        "Hours a year": [f"{one:.1f}" for one in hours[worst]],
        "Worst day (min)": [f"{one:.0f}" for one in minutes[worst]],
    }
    if any(one["fixed_hours"] for one in receptors):
        columns["Hours from fixed turbines alone"] = [f"{one['fixed_hours']:.1f}" for one in listed]
    if report.shadow_stops:
        columns["Hours with stops"] = [f"{one['hours_with_stops']:.1f}" for one in listed]
        columns["Worst day with stops (min)"] = [str(one["day_minutes_with_stops"]) for one in listed]
    which = (
        "Every receptor"
        if len(worst) == len(hours)
        else f"The worst {len(worst)} of {len(hours):,} receptors"
    )
    remark = f"{which}, by the astronomical worst case: the sun always shines and the rotors always face it."
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return [RuleTable("Shadow flicker", remark, list(columns), rows), *_stop_tables(report)]


def _stop_tables(report: Report) -> list[RuleTable]:
    stops, minutes = Counter[int](), Counter[int]()
    for one in report.shadow_stops or ():
        stops[one["turbine"]] += 1
        minutes[one["turbine"]] += one["minutes"]
    rows = [
        [report.turbine_names[turbine], f"{stops[turbine]:,}", f"{total / 60:.1f}"]
        for turbine, total in minutes.most_common()
    ]
    remark = (
        f"These keep {USUAL_LIMIT}, and {CALENDAR} has their times. Their loss is that of stopping whether "
        "or not the sun shines. A controller with a light sensor loses less."
    )
    return (
        [RuleTable("Shadow stops", remark, ["Turbine", "Stops a year", "Hours a year"], rows)] if rows else []
    )


def calendar(report: Report) -> str:
    """The stops as CSV, by the site's clock."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(["turbine", "date", "stop", "restart", "minutes", "clock"])
    for one in report.shadow_stops or ():
        start = datetime.datetime.fromisoformat(one["start"])
        end = start + datetime.timedelta(minutes=one["minutes"])
        name = as_cell(report.turbine_names[one["turbine"]])
        writer.writerow(
            [name, start.date(), f"{start:%H:%M}", f"{end:%H:%M}", one["minutes"], start.tzname()]
        )
    return text.getvalue()
