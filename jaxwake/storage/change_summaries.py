"""What a search changed in a layout, and the turbines on each parcel, in words."""

import re

from jaxwake.core.errors import number_of, some_of
from jaxwake.core.report import Report, Result
from jaxwake.core.rule import Rows, Table

_MOST_NAMED, _MOST_PARCELS = 12, 8


def _metres(distance_m: float) -> str:
    return f"{distance_m:,.0f}" if distance_m >= 10 else f"{distance_m:.2g}"


def change_rows(report: Report) -> Rows:
    if not isinstance(report, Result) or report.moved is None:
        return []
    moved = report.moved
    if len(moved) > _MOST_NAMED:
        farthest = max(moved, key=lambda one: one["distance_m"])
        metres = _metres(farthest["distance_m"])
        said = f"{len(moved)} turbines; the farthest, {farthest['turbine']}, by {metres} m"
    else:
        said = ", ".join(f"{one['turbine']} by {_metres(one['distance_m'])} m" for one in moved)
    nothing = "none, as the layout keeps every rule" if report.stopped_by == "no-breach" else "none"
    pinned = [("Pinned", some_of(report.pinned, _MOST_NAMED))] if report.pinned else []
    return [("Moved", said or nothing), *pinned]


def move_table(report: Report) -> Table:
    moved = (report.moved or ()) if isinstance(report, Result) else ()
    return ["Turbine", "Moved by (m)"], [[one["turbine"], _metres(one["distance_m"])] for one in moved]


def _by_parcel(report: Report) -> dict[str, list[int]]:
    """The turbines on each parcel, with Parcel 2 before Parcel 10."""
    found: dict[str, list[int]] = {}
    for index, name in enumerate(report.turbine_parcel or ()):
        found.setdefault(name or "no parcel", []).append(index)
    return dict(
        sorted(found.items(), key=lambda one: re.sub(r"\d+", lambda digits: digits[0].zfill(20), one[0]))
    )


def parcel_rows(report: Report) -> Rows:
    each = [f"{len(own)} on {name}" for name, own in _by_parcel(report).items()]
    if len(each) > _MOST_PARCELS:
        return [("Parcels", f"turbines stand on {number_of(len(each), 'parcel')}, which the JSON lists")]
    return [("Parcels", ", ".join(each))] if each else []


def parcel_table(report: Report) -> Table:
    """What each landowner would ask: the turbines on the parcel, and their energy."""
    rows = [
        [
            name,
            some_of((report.turbine_names[index] for index in own), _MOST_NAMED),
            str(len(own)),
            f"{report.turbine_aep_gwh[own].sum():,.2f}",
        ]
        for name, own in _by_parcel(report).items()
    ]
    return ["Parcel", "Turbines", "Count", "After wakes (GWh a year)"], rows
