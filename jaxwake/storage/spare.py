"""How near a result comes to each of its limits, from the result alone. So it serves stored ones too."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxwake.core.report import Report
from jaxwake.core.spacing import Spacing


class Spare(NamedTuple):
    """What is left before a limit is passed; below 0 once it is."""

    rule: str
    amount: float
    unit: str
    part: float  # of the limit, by which rules in different units are ranked


def spares(report: Report) -> list[Spare]:
    """The tightest first. A rule whose margin a result does not hold is listed only if it is broken."""
    found = {one.rule: one for one in (*_distances(report), *_receptors(report), *_ceilings(report))}
    known = {"spacing", "keep_from", "noise", "shadow", "max_depth", "max_slope", "max_capacity"}
    for one in sorted(report.violations, key=lambda one: one["amount"]):
        if one["rule"] not in known:
            name = one["rule"].replace("_", " ")
            found[name] = Spare(name, -one["amount"], one["unit"], -np.inf)
    return sorted(found.values(), key=lambda one: one.part)


def _distances(report: Report) -> Iterator[Spare]:
    model = report.model
    broken = [one["amount"] for one in report.violations if one["rule"] == "spacing"]
    if least_m := model["spacing_m"]:
        if broken:
            yield Spare("spacing", -max(broken), "m", -max(broken) / least_m)
        elif report.count > 1 and len(set(model["types"] or [0])) == 1:  # unlike types keep unlike spacings
            yield _spacing(
                report, Spacing(**model.get("spacing_ellipse") or {"along_m": least_m, "across_m": least_m})
            )
    for label, distances in (report.turbine_distance_m or {}).items():
        if most := model.get("keep_from", {}).get(label):
            spare = min(distances) - most
            if spare >= 0 or any(one["rule"] == "keep_from" for one in report.violations):  # or by its type
                yield Spare(f"distance to {label}", spare, "m", spare / most)


def _spacing(report: Report, spacing: Spacing) -> Spare:
    """Along the line between the two turbines that are nearest to it."""
    from scipy.spatial import KDTree

    squeezed = spacing.squeezed(report.layout - report.layout.mean(axis=0))
    apart, other = KDTree(squeezed).query(squeezed, [2])
    at = int(apart.argmin())
    metres, part = (
        np.hypot(*(report.layout[at] - report.layout[other[at, 0]])),
        apart[at, 0] / spacing.least_m,
    )
    return Spare("spacing", float(metres * (1 - 1 / part)), "m", float(part - 1))


def _receptors(report: Report) -> Iterator[Spare]:
    if report.noise_dba is not None and (receptors := report.receptors):
        spare = np.array([one["limit_dba"] for one in receptors]) - report.noise_dba
        if report.noise_day_dba is not None and report.noise_night_dba is not None:
            day, night = np.array([[one["limit_day_dba"], one["limit_night_dba"]] for one in receptors]).T
            spare = np.minimum(day - report.noise_day_dba, night - report.noise_night_dba)
        # Sound falls by 20 dB for ten times the distance.
        yield Spare("noise", float(spare.min()), "dB", float(10 ** (spare.min() / 20) - 1))
    if report.shadow_hours is not None and report.shadow_day_minutes is not None:
        for rule, key, values, unit in (
            ("shadow in a year", "limit_hours", report.shadow_hours, "h"),
            ("shadow on a day", "limit_day_minutes", report.shadow_day_minutes, "min"),
        ):
            if (most := report.model["shadow"][key]) is not None:
                yield from _under(rule, most, _without_excused(report, values, most), unit)


def _without_excused(report: Report, values: np.ndarray, most: float) -> np.ndarray:
    """With no breach of shadow, a receptor over the limit is one that fixed turbines alone put there."""
    return values if any(one["rule"] == "shadow" for one in report.violations) else values[values <= most]


def _ceilings(report: Report) -> Iterator[Spare]:
    for rule, key, values, unit in (
        ("depth", "max_depth_m", report.turbine_depth_m, "m"),
        ("slope", "max_slope_deg", report.turbine_slope_deg, "°"),
        ("capacity", "max_capacity_mw", np.array([report.capacity_mw or np.nan]), "MW"),
    ):
        if values is not None and (most := report.model.get(key)):
            yield from _under(rule, most, values, unit)


def _under(rule: str, most: float, values: np.ndarray, unit: str) -> Iterator[Spare]:
    if np.isfinite(values).any():
        spare = float(most - np.nanmax(values))
        yield Spare(rule, spare, unit, spare / (most or 1))
