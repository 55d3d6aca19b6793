"""Reading the keys of `shadow.py`: the receptors, their place on earth, the limit and the shadow's reach."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import shapely

from jaxwake.case.distances import read_distance
from jaxwake.case.rule_inputs import Entry, RuleInputs
from jaxwake.case.terrain import say_where_unknown
from jaxwake.constraints.shadow_count import DAY_MINUTES, DAYS, Place
from jaxwake.core import limits
from jaxwake.core.clock import DAY_S, month_of
from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.terrain import Terrain
from jaxwake.core.turbine import Turbine, read
from jaxwake.readers.features import DEGREES
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.projection import convert

RECEPTOR_M = 2.0
NO_MORE = "no-more"
_PER_BLADE_WIDTH = 683  # the distance at which a blade hides 20% of the sun's disc
_BLADE_WIDTH = 1.4, 0.01  # a rule of thumb for the mean one, in metres: a + b × the rotor's diameter
_REACHES_M = 50, 10_000
_AMOUNT = re.compile(r"(\d{1,6}(?:\.\d*)?)\s*(h|hrs?|hours?|mins?|minutes?)")


class Limit(NamedTuple):
    """Either may be None."""

    hours: float | None
    day_minutes: float | None
    no_more: bool = False
    """Whether a receptor that fixed turbines alone put over it is accepted, so long as ours add nothing."""

    def __str__(self) -> str:
        both = (self.hours, "hours a year"), (self.day_minutes, "minutes a day")
        return " and ".join(f"{most:g} {words}" for most, words in both if most is not None)

    @property
    def minutes(self) -> tuple[int, int]:
        """The whole minutes that it allows in a year and on a day."""
        year = DAYS * DAY_MINUTES if self.hours is None else int(60 * self.hours + 1e-6)
        return year, DAY_MINUTES if self.day_minutes is None else int(self.day_minutes)


@dataclass(frozen=True, eq=False)
class Receptors:
    xy: np.ndarray  # [R, 2]
    names: tuple[str, ...] = field(compare=False)
    place: Place
    reach_m: np.ndarray  # [T], for each turbine type
    limit: Limit | None
    terrain: Terrain | None
    seasons: np.ndarray  # [DAYS]: the usual output on each day, by which stops are priced

    def shifted(self, offset: np.ndarray) -> Self:
        return replace(self, xy=self.xy + offset, terrain=self.terrain and self.terrain.shifted(offset))

    def within_reach(self, ground: shapely.Geometry) -> np.ndarray:
        """The indices of those that a turbine of some type on this ground could shade."""
        tree = shapely.STRtree(shapely.points(self.xy))
        return np.sort(tree.query(ground, "dwithin", self.reach_m.max()))


def read_receptors(problem: Problem, inputs: RuleInputs) -> Receptors:
    if not problem.frame or not problem.crs:
        raise InputError(
            "shadow flicker needs the site's place on earth, and no input says where it is. Add --crs with "
            "the code of your coordinates, such as EPSG:32632, or give the files in longitude and latitude."
        )
    if any(turbine.hub_height_m is None for turbine in problem.turbines):
        raise InputError("a shadow falls from the hub, whose height is unknown. Add --hub-height METRES.")
    xy, names = map(
        np.concatenate, zip(*(_points(one, inputs) for one in inputs.entries["shadow"]), strict=True)
    )
    _check_count(len(xy), "shadow receptors")
    middle = (
        xy.mean(axis=0) if inputs.ground is None else np.reshape(inputs.ground.bounds, (2, 2)).mean(axis=0)
    )
    longitude, latitude = np.round(convert(middle[None], problem.crs, DEGREES)[0], 3).tolist()
    found = Receptors(
        xy,
        tuple(names.tolist()),
        Place(longitude, latitude, problem.frame.north_deg),
        np.array([_reach_m(turbine, inputs) for turbine in problem.turbines]),
        read_limit(inputs.value("shadow_limit"), inputs.location("shadow_limit")),
        problem.terrain,
        _seasons(problem),
    )
    if found.limit and problem.site:
        limits.check(
            len(found.within_reach(problem.site.area)),
            limits.SHADOW_RECEPTORS_LIMITED,
            "receptors within the shadow's reach of the site, under --shadow-limit",
            "Of each village keep the houses that face the site, and then evaluate the result with them all.",
        )
    _note(found, inputs)
    return found


def _seasons(problem: Problem) -> np.ndarray:
    """By the months of the wind's series, if it has one. Single days would only tell that year's weather."""
    if (steps := problem.steps) is None or not steps.timed:
        return np.ones(DAYS)
    month, curve = month_of(steps.starts) - 1, problem.turbines[0].power_kw
    output, records = read(curve, steps.speed) / curve.peak + 0.01, np.bincount(month, minlength=12)
    means = np.where(records, np.bincount(month, output, 12) / np.maximum(records, 1), output.mean())
    return means[month_of(np.arange(DAYS) * float(DAY_S)) - 1]


def _check_count(count: int, what: str) -> None:
    limits.check(count, limits.SHADOW_RECEPTORS, what, "Keep those within 2.5 km of the site.")


def _points(entry: Entry, inputs: RuleInputs) -> tuple[np.ndarray, np.ndarray]:
    """The places and names of one file's receptors."""
    if entry.number is not None:
        raise InputError(
            f"{entry.location}: give the file alone, as {entry.label}. A limit is written as "
            "--shadow-limit 30h,30min."
        )
    file = entry.features[0].file
    _check_count(len(entry.features), f"{file}: shadow receptors")
    shapes, owners = inputs.projector.shapes(entry.features)
    if ((kinds := shapely.get_dimensions(shapes)) == 1).any():
        raise InputError(f"{file} holds lines, and a receptor is a point. Pick the points with '#PATTERN'.")
    if polygons := int((kinds == 2).sum()):
        inputs.messages.note(f"{file}: the receptor of each of its {polygons:,} polygons is at the middle.")
    inputs.warn_if_far(entry, shapes)
    own = ["".join(feature.names[:1])[:60] for feature in entry.features]
    names = [own[owner] or f"receptor {n} of {entry.label}" for n, owner in enumerate(owners, 1)]
    return shapely.get_coordinates(shapely.centroid(shapes)), np.array(names)


def read_limit(given: object, location: Location) -> Limit | None:
    """From `30h,30min`, either part alone, or a list of the parts."""
    parts = given if isinstance(given, list | tuple) else str(given).split(",")
    words = [str(part).strip().lower() for part in parts]
    if words == ["none"]:
        return None
    amounts = [_AMOUNT.fullmatch(word) for word in words if word != NO_MORE]
    by_unit = {match[2][0]: float(match[1]) for match in amounts if match}
    if not amounts or len(by_unit) < len(amounts):
        raise InputError(
            f"{location}: {given!r:.40} is no limit on shadow. Give the hours in a year and the minutes on a "
            "day with their units, as 30h,30min, or one of them."
        )
    if by_unit.get("m", 0) > DAY_MINUTES or by_unit.get("h", 0) > 24 * DAYS:
        raise InputError(f"{location}: the hours are those of a year, and the minutes of a day. Lower them.")
    return Limit(by_unit.get("h"), by_unit.get("m"), NO_MORE in words)


def _reach_m(turbine: Turbine, inputs: RuleInputs) -> float:
    if (given := inputs.value("shadow_reach")) is None:
        sight_m = _PER_BLADE_WIDTH * (_BLADE_WIDTH[0] + _BLADE_WIDTH[1] * turbine.diameter_m)
        return float(np.round(np.sqrt(max(sight_m**2 - (turbine.hub_height_m or 0) ** 2, 0))))
    location = inputs.location("shadow_reach")
    if not _REACHES_M[0] <= (metres := read_distance(given, turbine, location)) <= _REACHES_M[1]:
        raise InputError(
            f"{location}: {metres:,.0f} m is not from {_REACHES_M[0]} to {_REACHES_M[1]:,} m. Give metres, "
            "such as 1800, or rotor diameters, such as 10D."
        )
    return metres


def _note(receptors: Receptors, inputs: RuleInputs) -> None:
    ground = "The ground is taken as flat; --elevation gives its heights."
    inputs.messages.note(
        f"shadow flicker is the astronomical worst case at {len(receptors.xy):,} receptors, {RECEPTOR_M:g} m "
        "above the ground: the sun always shines, and every rotor, also a fixed one, turns and faces it. "
        + (ground if receptors.terrain is None else "Ground heights count, but no hill or tree screens it.")
    )
    if inputs.value("shadow_reach") is None:
        inputs.messages.note(
            "a shadow is taken to reach as far as a blade hides 20% of the sun, with a mean blade width of "
            f"{_BLADE_WIDTH[0]:g} m plus {_BLADE_WIDTH[1]:.0%} of the rotor's diameter. --shadow-reach gives "
            "the maker's figure."
        )
    say_where_unknown(receptors.terrain, receptors.xy, "shadow receptors", inputs.messages)
