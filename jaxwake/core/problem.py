"""Everything that defines a layout problem."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self, cast, runtime_checkable

import numpy as np
import shapely.affinity

from jaxwake.core.candidates import Candidates
from jaxwake.core.collection import Collection
from jaxwake.core.costs import Costs
from jaxwake.core.depth import Depth
from jaxwake.core.errors import InputError
from jaxwake.core.operation import Operation, Steps
from jaxwake.core.parcels import Parcels
from jaxwake.core.registry import CONSTRAINTS
from jaxwake.core.schedule import Schedule
from jaxwake.core.series import Turbulence, WindRecord
from jaxwake.core.site import Site, combined, octagons, polygons_of
from jaxwake.core.siting import KeepFrom, Noise, Rows
from jaxwake.core.spacing import Clearances, Spacing
from jaxwake.core.terrain import Terrain
from jaxwake.core.turbine import Turbine
from jaxwake.core.wind import SpatialResource, Wind, slices_per_sector

if TYPE_CHECKING:  # they import JAX, which reading a file need not wait for
    from jaxwake.core.objective import Constraint, Objective
    from jaxwake.core.wake import Blockage, Wake

Recipe = tuple[str | Path | None, dict[str, object]]


@dataclass(frozen=True)
class Frame:
    """Where on earth the problem's coordinates lie."""

    crs: str
    """The metric system of every coordinate: an EPSG code, or else WKT. Empty once they have been shifted."""
    north_deg: float
    """The bearing of true north on its grid, by which wind directions are turned."""
    unstated: str | None = None
    """The system of files that state none, if the user named it."""
    users: str | None = None
    """The user's own projection, if it is not `crs` because it is too distorted or not in metres."""


@dataclass(frozen=True, eq=False)
class Fixed:
    """Turbines that cast wakes and stay where they are. Their own energy is not counted."""

    points: np.ndarray  # [F, 2]
    types: np.ndarray  # [F], indices into `Problem.turbines`
    spacing_factor: np.ndarray | float = field(default=1.0, compare=False)
    """[F] or one number. A spacing in rotor diameters is this much wider round a larger turbine."""
    farm_names: tuple[str, ...] = field(default=(), compare=False)
    farms: np.ndarray = field(default_factory=lambda: np.zeros(0, int), compare=False)
    """[F], indices into `farm_names`."""


class OnMap(Hashable, Protocol):
    """A rule's data: a frozen dataclass, whose compared fields go into the problem's checksum."""

    def shifted(self, offset: np.ndarray) -> Self: ...


@runtime_checkable
class RulesOutGround(Protocol):
    """A rule that closes some ground to every turbine."""

    def allowed(self, area: shapely.Geometry) -> shapely.Geometry:
        """The part of the area in which the rule holds."""


@runtime_checkable
class Curtails(Protocol):
    """A rule that is kept by stopping turbines or turning them down."""

    @property
    def curtails(self) -> bool:
        """Whether it may do so in this problem. A series for wind is then summed step by step."""

    def schedules(
        self, problem: Problem, layout: np.ndarray, period: tuple[float, float]
    ) -> Sequence[Schedule]:
        """For a layout [N, 2] in the problem's coordinates, from one moment to another.

        The period is that of the wind's series. For wind without times it is one year of 365 days, in which
        every wind is as likely at any time.
        """


@runtime_checkable
class FitsToProblem(Protocol):
    """An objective that needs more of the loaded problem than its costs and hours."""

    def for_problem(self, problem: Problem) -> Objective: ...


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A turbine, a wind climate, a site and a wake model. Build one with `jaxwake.load`.

    Public: `name`, `layout`, `crs`, `origin` and `centred`. The other attributes may change.
    """

    name: str
    turbines: tuple[Turbine, ...]
    wind: Wind
    wake: Wake
    superposition: str
    local_thrust: bool
    objective: Objective
    spacing_m: float
    """The least in any direction."""
    second_objective: Objective | None = field(default=None, compare=False)
    """With one, a search gives the front of both. A report's `objective` is still the first."""
    ellipse: Spacing | None = None
    directions: int | None = None
    """How many directions to cut the rose into; None keeps its own."""
    hours: float = 8760.0
    site: Site | None = None
    parcels: Parcels | None = field(default=None, compare=False)
    count: tuple[int, int] | None = None
    layout: np.ndarray | None = None
    """The case's own layout [N, 2], if it has one."""
    turbine_names: tuple[str, ...] | None = None
    """Those of `layout`. Another layout of as many turbines takes them over, in order."""
    pin: tuple[str, ...] = ()
    """The names of the turbines that a search leaves in place, of its start or else of `layout`."""
    least_change: bool = False
    """Whether a search moves only the turbines that must move for the rules to hold."""
    types: tuple[int, ...] | None = None
    """Each turbine's index into `turbines`; None if all are of the first type."""
    choice: tuple[int, ...] | None = None
    """The indices into `turbines` that a search chooses among. `types` are then only those of `layout`."""
    max_capacity_mw: float | None = None
    clearances: Clearances | None = field(default=None, compare=False)
    """If there are several types. `spacing_m` is the longest of those in use; with a choice, the shortest."""
    candidates: Candidates | None = None
    keep_from: tuple[KeepFrom, ...] = ()
    noise: Noise | None = None
    rows: Rows | None = None
    depth: Depth | None = None
    max_depth_m: float | None = None
    terrain: Terrain | None = field(default=None, compare=False)
    rule_data: Mapping[str, tuple[OnMap, ...]] = field(default_factory=dict)
    """What any other rule has read from its keys, by the rule's name."""
    collection: Collection | None = None
    costs: Costs | None = None
    losses: dict[str, float] | None = None
    uncertainty: dict[str, float] | None = None
    min_capacity_factor: float = 0.0
    constraints: tuple[Constraint, ...] = ()
    """The user's own."""
    turbulence: Turbulence | None = None
    """By the speeds of `wind`."""
    wind_record: WindRecord = field(default=WindRecord(), compare=False)
    time_zone: str | None = None
    """Of the site's clock, as `core/clock.py` takes it."""
    steps: Steps | None = field(default=None, compare=False)
    """The series from which `wind` was counted."""
    operation: Operation | None = None
    blockage: Blockage | None = None
    compared: tuple[tuple[Wake, str, bool], ...] = ()
    """Other wakes that only score the result, each with its superposition and `local_thrust`."""
    signature: tuple[object, ...] = ()
    """Values of the user's own functions, by which a checkpoint tells that they have changed."""
    fixed: Fixed | None = None
    listed: tuple[Turbine, ...] = field(default=(), compare=False)
    """The turbines as the user listed them, in use or not. The keyword `types` of `aep` counts these."""
    frame: Frame | None = None
    surface: str | None = field(default=None, compare=False)
    """Land or sea; None if nothing depends on it, and only the land mask could tell."""
    assumed: dict[str, str | float] = field(default_factory=dict, compare=False)
    """The inputs that were estimated, by their keys."""
    as_given: bool = field(default=False, compare=False)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    """Those that it was read from, which no result may overwrite."""
    recipe: Recipe | None = None
    """The case and the keywords that `load` was given, from which a sweep makes its variants."""
    before_centring: tuple[Recipe, np.ndarray] | None = field(default=None, compare=False)
    """In a centred problem, the recipe and the origin of the one that `load` returned."""

    def __repr__(self) -> str:
        return f"<jaxwake.Problem {self.name!r}>"

    @property
    def crs(self) -> str | None:
        """The coordinate system, if it is known."""
        return (self.frame and self.frame.crs) or None

    @cached_property
    def own_site(self) -> Site | None:
        """The site with the longest setback of the layout's types."""
        if self.site is None or self.clearances is None or self.types is None:
            return self.site
        setback_m = float(self.clearances.setback_m[self.own_types].max())
        return self.site if setback_m == self.site.setback_m else replace(self.site, setback_m=setback_m)

    @cached_property
    def open_site(self) -> Site | None:
        """The site, less the spacing round the fixed turbines and a rotor's radius round the substations."""
        site = self.site if self.choice else self.own_site
        if site and self.fixed and self.spacing_m:
            site = site.without(self.spacing.around(self.fixed.points, self.fixed.spacing_factor))
        if site and self.collection:
            radius_m = max(self.turbines[index].diameter_m for index in self.own_types) / 2
            site = site.without(octagons(shapely.points(self.collection.substations), radius_m))
        return site

    @cached_property
    def ground(self) -> Site | None:
        """Where a search may put turbines: the open site, less what the rules take of it.

        With a choice it is where any option may stand. Rows are laid only where all of them may.
        """
        if self.site is None:
            return None
        fixed = self.fixed and (self.fixed.points.tobytes(), self.fixed.types.tobytes())
        shared = _grounds(self.site, fixed, self.keep_from, self.depth, tuple(self.rule_data.items()))
        in_all = bool(self.choice and self.rows)
        substations = self.collection and self.collection.substations.tobytes()
        key = self.spacing, self.choice or frozenset(self.own_types), in_all, self.max_depth_m, substations
        if key not in shared:
            each = [*self.option_grounds.values()]
            shared[key] = combined(each, in_all) if each else self._cut_ground()
        return shared[key]

    def ground_m(self, points: np.ndarray) -> np.ndarray:
        """The ground's height [...] above the sea at points [..., 2]; 0 if there is no terrain."""
        x, y = np.moveaxis(np.asarray(points, float), -1, 0)
        return np.zeros(x.shape) if self.terrain is None else self.terrain.relief.at(x, y)

    @property
    def option_grounds(self) -> dict[int, Site]:
        """The `ground` of each option of a choice, if all turbines were of that option."""
        return {option: cast(Site, self.with_types([option]).ground) for option in self.choice or ()}

    def _cut_ground(self) -> Site:
        site = self.open_site
        assert site is not None
        rules = [rule for rule in self.rules if isinstance(rule, RulesOutGround)]
        if not rules:
            return site
        area = shapely.affinity.translate(site.area, *-self.origin)
        for rule in rules:
            area = area if area.is_empty else polygons_of(rule.allowed(area))
        return Site(shapely.affinity.translate(area, *self.origin))

    def with_types(self, types: Iterable[int]) -> Problem:
        """The problem of a layout whose turbines have these types, with no choice left to make."""
        from jaxwake.core.objective import ReadsTypes  # it imports JAX

        own = tuple(map(int, types))
        first, *second = (
            one.for_types(np.array(own)) if isinstance(one, ReadsTypes) else one for one in self.objectives
        )
        typed = replace(self, types=own, choice=None, objective=first)
        typed = replace(typed, second_objective=second[0]) if second else typed
        if self.clearances is None:
            return typed
        spacing = self.spacing.scaled_to(float(self.clearances.spacing_m[list(own)].max()))
        if (fixed := self.fixed) is not None:
            wider = self.clearances.spacing_m[fixed.types] / (spacing.least_m or np.inf)
            fixed = replace(fixed, spacing_factor=np.maximum(wider, 1))
        ellipse = None if spacing.is_round else spacing
        return replace(typed, spacing_m=spacing.least_m, ellipse=ellipse, fixed=fixed)

    def with_rule_data(self, name: str, data: Sequence[OnMap]) -> Problem:
        others = {key: value for key, value in self.rule_data.items() if key != name}
        return replace(self, rule_data=others | {name: tuple(data)} if data else others)

    @property
    def own_types(self) -> list[int]:
        """Each turbine's index into `turbines`: just one if all are alike, or the options of a choice."""
        return list(self.types or self.choice or [0])

    @property
    def spacing(self) -> Spacing:
        return self.ellipse or Spacing(self.spacing_m, self.spacing_m)

    @property
    def most_under_cap(self) -> int:
        """How many turbines of the smallest rating the cap on capacity allows."""
        assert self.max_capacity_mw is not None
        least_mw = min(self.turbines[index].rated_mw for index in self.choice or self.own_types)
        return int(self.max_capacity_mw / least_mw * (1 + 1e-6))

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return (self.objective,) if self.second_objective is None else (self.objective, self.second_objective)

    @property
    def reads_depth(self) -> bool:
        """Whether the objective or a rule depends on the water's depth."""
        by_costs = any(one.reads_costs for one in self.objectives)
        priced = by_costs and self.costs and self.costs.foundation_by_depth
        return self.max_depth_m is not None or bool(priced)

    @property
    def reads_cables(self) -> bool:
        """Whether the objective depends on the cables."""
        priced = bool(self.collection and self.collection.affects(self.costs))
        return any(one.measures_cables or (one.reads_costs and priced) for one in self.objectives)

    @cached_property
    def origin(self) -> np.ndarray:
        """The point [2], in whole metres, that is subtracted before coordinates become float32."""
        if self.site is not None:
            corners = np.reshape(self.site.area.bounds, (2, 2))
        elif isinstance(self.wind, SpatialResource):
            corners = self.wind.corners
        elif self.layout is not None:
            corners = self.layout
        elif self.fixed is not None:
            corners = self.fixed.points
        else:
            return np.zeros(2)
        return np.round((corners.min(axis=0) + corners.max(axis=0)) / 2)

    def centred(self) -> Problem:
        """The same problem with `origin` subtracted from every coordinate."""
        return replace(
            self,
            recipe=None,
            before_centring=(self.recipe, self.origin) if self.recipe else self.before_centring,
            wind=self.wind.shifted(-self.origin) if isinstance(self.wind, SpatialResource) else self.wind,
            fixed=self.fixed and replace(self.fixed, points=self.fixed.points - self.origin),
            frame=self.frame and Frame("", self.frame.north_deg),
            candidates=self.candidates
            and replace(self.candidates, points=self.candidates.points - self.origin),
            site=self.site and self.site.shifted(-self.origin),
            parcels=self.parcels and self.parcels.shifted(-self.origin),
            keep_from=tuple(one.shifted(-self.origin) for one in self.keep_from),
            rule_data={
                name: tuple(one.shifted(-self.origin) for one in data)
                for name, data in self.rule_data.items()
            },
            noise=self.noise and self.noise.shifted(-self.origin),
            depth=self.depth and self.depth.shifted(-self.origin),
            terrain=self.terrain and self.terrain.shifted(-self.origin),
            collection=self.collection and self.collection.shifted(-self.origin),
            layout=None if self.layout is None else self.layout - self.origin,
        )

    @cached_property
    def rules(self) -> tuple[Constraint, ...]:
        """Every constraint: the built-in ones that apply, and the user's. They work about `origin`."""
        centred = self.centred()
        built_in = [rule for kind in CONSTRAINTS.loaded().values() for rule in kind.of(centred)]
        return *built_in, *self.constraints

    @cached_property
    def curtailing(self) -> tuple[Curtails, ...]:
        """The rules that are kept by stopping turbines or turning them down."""
        kinds = [kind for kind in CONSTRAINTS.loaded().values() if hasattr(kind, "schedules")]
        if not any(kind.of(self) for kind in kinds):  # which spares making the others
            return ()
        return tuple(rule for rule in self.rules if isinstance(rule, Curtails) and rule.curtails)

    @property
    def by_step(self) -> bool:
        """Whether a report sums the steps of the wind's series, in place of the table counted from them."""
        return self.steps is not None and (self.operation is not None or bool(self.curtailing))

    @property
    def wake_settings(self) -> dict[str, Any]:
        """The wake's settings, under the names that checksums and `inspect` use."""
        return {
            "model": self.wake.name,
            "decay": self.wake.numbers.get("decay"),
            "rotor": self.wake.rotor,
            "superposition": self.superposition,
            "thrust": "local" if self.local_thrust else "free",
        } | ({} if self.blockage is None else {"blockage": self.blockage.name})

    @property
    def slices(self) -> int:
        return slices_per_sector(self.wind.directions_deg, self.directions)

    @property
    def direction_count(self) -> int:
        return len(self.wind.directions_deg) * self.slices

    def own_names(self, count: int) -> tuple[str, ...] | None:
        """The user's names for the turbines, if there are this many."""
        return self.turbine_names if len(self.turbine_names or ()) == count else None

    def type_indices(self, count: int) -> np.ndarray:
        """The type [N] of each turbine in a layout of this many."""
        if self.types is None and self.choice:
            raise InputError(
                "with --choose type, a layout must say which option each turbine is. Give a search's result "
                "or its layout.csv, or a file with a column 'type', or list the case's types."
            )
        if self.types is None:
            return np.zeros(count, int)
        if len(self.types) != count:
            raise InputError(
                f"the problem gives a type to each of {len(self.types)} turbines, but the layout has "
                f"{count}. Give one position for each."
            )
        return np.array(self.types)


@lru_cache(4)
def _grounds(*_inputs: object) -> dict[object, Site]:
    """A cache of `ground` for all copies of a problem, as thousands of setbacks take seconds to cut out."""
    return {}


def require_problem(value: object) -> None:
    if not isinstance(value, Problem):
        raise InputError(f"the first argument must be a problem from jaxwake.load, not {value!r:.40}.")


def required_turbulence(problem: Problem, wake: Wake) -> Turbulence:
    if problem.turbulence is None:
        raise InputError(
            f"the {wake.name} wake needs the ambient turbulence intensity, and the wind gives none. Add "
            "--turbulence 0.07: usual are 0.05 to 0.08 at sea, 0.10 to 0.14 on open land, and up to 0.2 "
            "over forest."
        )
    if problem.turbulence.is_percent:
        usual = np.median(problem.turbulence.intensity)
        raise InputError(
            f"the wind gives a turbulence of {usual:g}, but that is a fraction: {usual / 100:g} stands for "
            f"{usual:g}%. Correct the file, or add --turbulence {usual / 100:g}."
        )
    return problem.turbulence
