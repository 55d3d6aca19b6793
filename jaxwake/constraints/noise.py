"""The sound of all turbines together, fixed ones included, stays under each receptor's limit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import shapely
from jax import Array
from typing_extensions import TypedDict

from jaxwake.case.rule_inputs import RuleInputs
from jaxwake.constraints.iso9613 import PER_DB, intensity
from jaxwake.constraints.noise_inputs import read_noise
from jaxwake.core import siting
from jaxwake.core.arrays import Numbers, Values
from jaxwake.core.errors import number_of
from jaxwake.core.keys import Key
from jaxwake.core.map_layers import Contours, Layer, Points, nodes
from jaxwake.core.problem import Fixed, Problem
from jaxwake.core.report import Number, Report
from jaxwake.core.rule import Breach, Rows, Rule, RuleTable
from jaxwake.core.site import FEASIBLE_M
from jaxwake.runtime.numerics import lookup

KEYS = {
    "noise_limit": Key(
        "DBA:FILE",
        "The most at these receptors, as 43:houses.csv, or by their column limit.",
        python="Also a pair of a level and points, or a list of those.",
        adds=True,
        shapes="places",
    ),
    "sound_power": Key(
        "DBA",
        "The turbine's: one level, or eight octave bands with commas.",
        python="Also a mapping of those by turbine type.",
    ),
    "ground": Key(
        "G",
        "For noise: from 0 for water or paving to 0.5 for fields (default).",
        sweeps=True,
        default=0.5,
        within=(0.0, 1.0),
    ),
    "receptor_height": Key("M", "Above the ground (default 4).", sweeps=True),
    "air_temperature": Key(None, "For noise, in °C (default 10).", default=10.0, within=(-50.0, 60.0)),
    "air_humidity": Key(None, "For noise, in per cent (default 70).", default=70.0, within=(5.0, 100.0)),
    "air_pressure": Key(
        None, "For noise, in Pa (default 101,325).", default=101_325.0, within=(50_000.0, 110_000.0)
    ),
}

# A table has 128 steps for each doubling of the squared distance, so a float32's leading bits are its index.
_SHIFT, _NEAREST_M2, _FARTHEST_M2 = 16, np.float32(2**10), np.float32(2**42)
_FIRST, _LAST = (int(end.view(np.int32)) >> _SHIFT for end in (_NEAREST_M2, _FARTHEST_M2))
_MARGIN = 1e-4  # of a limit's intensity: more than the table and float32 can be off
_VECTOR = 16
_PAIRS_AT_ONCE = 2**20
_MOST_LISTED = 30  # receptors in a table
_COLOUR, _PIXELS = "#a0309a", 130


class _Settings(TypedDict):
    ground: Number
    celsius: Number
    humidity_percent: Number
    pascal: Number
    sound_power_dba: list[list[Number]]
    receptor_heights_m: list[Number]


class Sources(NamedTuple):
    power_dba: np.ndarray  # [N or 1, 8]
    hub_m: np.ndarray


@dataclass(frozen=True)
class Noise(Rule):
    noise: siting.Noise
    own: Sources
    fixed: Sources
    fixed_points: np.ndarray
    name, unit = "noise", "dB"
    left_out_as = "noise limits"
    words = "the noise limit"
    setting_types: ClassVar = {"noise": _Settings | None}

    @classmethod
    def read(cls, problem: Problem, inputs: RuleInputs) -> Problem:
        if inputs.entries["noise_limit"]:
            return replace(problem, noise=read_noise(problem.turbines, inputs))
        for key in KEYS:
            if key != "noise_limit" and key in inputs.given.keys.model_fields_set:
                inputs.messages.warn(
                    f"{inputs.location(key)} is not used, as there are no receptors. "
                    "Add --noise-limit 43:FILE."
                )
        return problem

    @classmethod
    def of(cls, problem: Problem) -> list[Self]:
        if (noise := problem.noise) is None:
            return []
        hubs = np.array([turbine.hub_height_m for turbine in problem.turbines], float)
        fixed = problem.fixed or Fixed(np.zeros((0, 2)), np.zeros(0, int))
        own, theirs = (
            Sources(noise.sound_power_dba[of], hubs[of]) for of in (np.array(problem.own_types), fixed.types)
        )
        return [cls(noise, own, theirs, fixed.points)]

    def without(self, problem: Problem) -> Problem:
        return replace(problem, noise=None)

    def _heard(self, sources: Sources, xy: Numbers, places: np.ndarray, height_m: np.ndarray) -> Numbers:
        """The intensity [N, R] of each source at each place."""
        east, north = (xy[:, axis, None] - places[:, axis].astype(xy.dtype) for axis in (0, 1))
        squared = east**2 + north**2
        return intensity(self.noise, sources.power_dba[:, None], sources.hub_m[:, None], height_m, squared)

    def _at_receptors(self, sources: Sources, xy: Numbers) -> Numbers:
        return self._heard(sources, xy, self.noise.receptors, self.noise.height_m)

    @property
    def _from_fixed(self) -> np.ndarray:
        """The intensity [R] that the fixed turbines together give at each receptor."""
        return self._at_receptors(self.fixed, self.fixed_points).sum(axis=0)

    def levels_dba(self, xy: np.ndarray, places: np.ndarray, height_m: np.ndarray | float) -> np.ndarray:
        """The level of all turbines together at any places [R, 2]."""
        parts = -(-len(places) * (len(xy) + len(self.fixed_points)) // _PAIRS_AT_ONCE)
        heights = np.broadcast_to(height_m, len(places))
        total = [
            self._heard(self.own, xy, *at).sum(axis=0)
            + self._heard(self.fixed, self.fixed_points, *at).sum(0)
            for at in zip(np.array_split(places, parts), np.array_split(heights, parts), strict=True)
        ]
        return np.log(np.maximum(np.concatenate(total), 1e-30)) / PER_DB

    def levels(self, xy: Array, mask: Array) -> Array:
        total = (self._at_receptors(self.own, xy) * mask[:, None]).sum(axis=0)
        total += self._from_fixed.astype(total.dtype)
        return jnp.log(jnp.maximum(total, 1e-15)) / PER_DB

    def margins(self, xy: Array, mask: Array) -> Array:
        return self.levels(xy, mask) - self.noise.limit_dba

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return self.margins(xy, mask).max().astype(xy.dtype)

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        """One breach for each receptor over its limit, listed under the turbine that is loudest there."""
        noise, found = self.noise, []
        levels = self.levels_dba(xy, noise.receptors, noise.height_m)
        for at in np.flatnonzero(levels > noise.limit_dba + FEASIBLE_M).tolist():
            loudest = int(self._heard(self.own, xy, noise.receptors[at, None], noise.height_m[at]).argmax())
            words = f"{levels[at]:.2f} dB(A) at {noise.names[at]}, whose limit is {noise.limit_dba[at]:g}"
            found.append(Breach(loudest, levels[at] - noise.limit_dba[at], words))
        return found

    def why_hopeless(self) -> str | None:
        noise = self.noise
        levels = np.log(np.maximum(self._from_fixed, 1e-30)) / PER_DB
        if not (too_loud := int((levels > noise.limit_dba + FEASIBLE_M).sum())):
            return None
        at = int((levels - noise.limit_dba).argmax())
        others = f" They break {number_of(too_loud - 1, 'other limit')} too." if too_loud > 1 else ""
        return (
            f"the fixed turbines alone give {levels[at]:.2f} dB(A) at {noise.names[at]}, whose limit is "
            f"{noise.limit_dba[at]:g}.{others} If they are quieter than yours, give each type its own "
            "sound_power in the case. Otherwise raise that limit or leave the receptor out."
        )

    def figures(self, xy: np.ndarray, origin: np.ndarray) -> dict[str, object]:
        noise = self.noise
        listed = zip(noise.names, noise.limit_dba.tolist(), strict=True)
        return {
            "noise_dba": self.levels_dba(xy, noise.receptors, noise.height_m),
            "receptors": tuple({"name": name, "limit_dba": limit} for name, limit in listed),
        }

    def budgets(self, problem: Problem) -> "NoiseBudgets":
        """Limits for only those receptors at which a layout on the problem's ground could be too loud."""
        assert problem.ground is not None and problem.count is not None
        noise, knots = self.noise, (np.arange(_FIRST, _LAST + 2, dtype=np.int32) << _SHIFT).view(np.float32)
        kinds, kind = np.unique(np.column_stack(self.own), axis=0, return_inverse=True)
        heights, height = np.unique(noise.height_m, return_inverse=True)
        squared = knots.astype(float) - _NEAREST_M2
        table = intensity(
            noise, kinds[:, None, None, :-1], kinds[:, None, None, -1], heights[:, None], squared
        )
        slope = np.diff(table) / np.diff(squared)
        room = np.exp(PER_DB * noise.limit_dba) - self._from_fixed
        weight = (1 + _MARGIN) / np.maximum(room, 1e-6)

        # The k-th nearest turbine is at least as far off as k discs of the spacing reach.
        ground = shapely.STRtree(shapely.get_parts(problem.ground.area))
        points = shapely.points(noise.receptors + problem.origin)
        nearest = ground.query_nearest(points, return_distance=True, all_matches=False)[1]
        crowd = problem.spacing_m * (np.arange(1, problem.count[1] + 1) ** 0.5 - 1) / 2
        loudest = np.maximum.accumulate(table.max(axis=(0, 1))[::-1])[::-1]
        most = weight * np.interp(np.maximum(nearest[:, None], crowd) ** 2, squared, loudest).sum(axis=1)
        kept = np.argsort(-most)[: max((most > 0.99).sum(), 1)]
        kept = np.resize(kept, len(kept) + -len(kept) % _VECTOR)
        return NoiseBudgets(
            noise.receptors[kept, 0],
            noise.receptors[kept, 1],
            weight[kept],
            (height[kept] * slope.shape[-1] - _FIRST).astype(np.int32),
            np.resize(kind * slope[0].size, problem.count[1]).astype(np.int32),
            (table[..., :-1] - slope * knots[:-1]).ravel(),
            slope.ravel(),
        )

    @classmethod
    def settings(cls, problem: Problem) -> dict[str, object]:
        if (noise := problem.noise) is None:
            return {"noise": None}
        air = {key: getattr(noise, key) for key in ("ground", "celsius", "humidity_percent", "pascal")}
        power, heights = noise.sound_power_dba.tolist(), np.unique(noise.height_m).tolist()
        return {"noise": air | {"sound_power_dba": power, "receptor_heights_m": heights}}

    @classmethod
    def setting_rows(cls, model: Mapping[str, Any]) -> Rows:
        if not (noise := model.get("noise")):
            return []
        totals = (10 * np.log10((10 ** (np.array(bands) / 10)).sum()) for bands in noise["sound_power_dba"])
        power = " or ".join(dict.fromkeys(f"{total:.1f}" for total in totals))
        heights = " or ".join(f"{height:g}" for height in noise["receptor_heights_m"])
        air = "ground {ground:g}, {celsius:g} °C, {humidity_percent:g}% humidity, {pascal:,.0f} Pa"
        return [
            ("Noise model", f"ISO 9613-2, {power} dB(A), receptors at {heights} m, {air.format(**noise)}")
        ]

    @classmethod
    def result_rows(cls, report: Report) -> Rows:
        nearest = [table.rows[0] for table in cls.tables(report)]
        return [
            ("Noise", f"{dba} dB(A) at {name}, against a limit of {limit}") for name, dba, limit, _ in nearest
        ]

    @classmethod
    def tables(cls, report: Report) -> list[RuleTable]:
        if (levels := report.noise_dba) is None or report.receptors is None:
            return []
        names = [one["name"] for one in report.receptors]
        limits = np.array([one["limit_dba"] for one in report.receptors])
        rows = [
            [names[at], f"{levels[at]:.2f}", f"{limits[at]:g}", f"{limits[at] - levels[at]:.2f}"]
            for at in np.argsort(limits - levels, kind="stable")[:_MOST_LISTED]
        ]
        remark = "The receptors nearest to their limits. This is no permit calculation."
        return [
            RuleTable("Noise", remark, ["Receptor", "Level (dB(A))", "Limit (dB(A))", "To spare (dB)"], rows)
        ]

    def site_layers(self, view: np.ndarray) -> list[Layer]:
        return [Points("Noise receptor", self.noise.receptors, _COLOUR, self.noise.names)]

    def layout_layers(self, problem: Problem, report: Report, view: np.ndarray) -> list[Layer]:
        """The contours of the three commonest limits, and of 5 dB below the lowest of them."""
        x, y = nodes(view, _PIXELS)
        height_m = float(np.median(self.noise.height_m))
        levels = self.levels_dba(report.layout, np.column_stack([x.ravel(), y.ravel()]), height_m)
        limits, counts = np.unique(self.noise.limit_dba, return_counts=True)
        limits = limits[np.argsort(-counts)[:3]]
        label = f"Noise in dB(A), {height_m:g} m up"
        return [Contours(label, levels.reshape(x.shape), limits, np.array([limits.min() - 5]), _COLOUR)]


class NoiseBudgets(NamedTuple):
    """The `SumLimits` of noise: the part of each receptor's limit that a turbine takes."""

    x: np.ndarray  # [B]
    y: np.ndarray
    weight: np.ndarray  # 1 over the intensity that the fixed turbines leave
    of_receptor: np.ndarray  # [B] and [N]: their sum is where a pair's table begins
    of_slot: np.ndarray
    level: Array  # the intensity is a straight line in the squared distance between two nodes
    slope: Array

    @property
    def size(self) -> int:
        return len(self.x)

    def shares(self, slot: Values | int, x: Numbers, y: Numbers) -> Numbers:
        xp = x.__array_namespace__()
        squared = (x[..., None] - self.x) ** 2 + (y[..., None] - self.y) ** 2 + _NEAREST_M2
        bits = (
            squared.astype(np.float32).view(np.int32)
            if xp is np
            else jax.lax.stop_gradient(squared).view(np.int32)
        )
        at = xp.clip(bits >> _SHIFT, _FIRST, _LAST) + self.of_receptor + self.of_slot[slot][..., None]
        level, slope = (table[at] if xp is np else lookup(table, at) for table in (self.level, self.slope))
        return (level + slope * squared) * self.weight
