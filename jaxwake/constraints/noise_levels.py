"""The sound of a layout and its neighbours at any place, and the limits on it at full power."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.constraints.iso9613 import PER_DB, intensity
from jaxwake.core import siting
from jaxwake.core.arrays import Numbers
from jaxwake.core.errors import number_of
from jaxwake.core.map_layers import Contours, Layer, Points, nodes
from jaxwake.core.problem import Fixed, Problem
from jaxwake.core.report import Report
from jaxwake.core.rule import Breach, Rule
from jaxwake.core.site import FEASIBLE_M

_PAIRS_AT_ONCE = 2**20
_COLOUR, _PIXELS = "#a0309a", 130


class Sources(NamedTuple):
    power_dba: np.ndarray  # [N or 1, 8]
    hub_m: np.ndarray


def heard(
    noise: siting.Noise, sources: Sources, xy: Numbers, places: np.ndarray, height_m: np.ndarray
) -> Numbers:
    """The intensity [N, R] of each source at each place."""
    east, north = (xy[:, axis, None] - places[:, axis].astype(xy.dtype) for axis in (0, 1))
    rise_m = None
    if noise.terrain is not None:
        relief = noise.terrain.relief
        rise_m = relief.at(xy[:, :1], xy[:, 1:]) - relief.at(*places.T).astype(xy.dtype)
    power_dba, hub_m = sources.power_dba[:, None], sources.hub_m[:, None]
    return intensity(noise, power_dba, hub_m, height_m, east**2 + north**2, rise_m)


def sources_of(problem: Problem, noise: siting.Noise) -> tuple[Sources, Sources, np.ndarray]:
    """The layout's turbines at full power, the fixed ones, and the places of those."""
    hubs = np.array([turbine.hub_height_m for turbine in problem.turbines], float)
    fixed = problem.fixed or Fixed(np.zeros((0, 2)), np.zeros(0, int))
    own, theirs = (
        Sources(noise.sound_power_dba[of], hubs[of]) for of in (np.array(problem.own_types), fixed.types)
    )
    return own, theirs, fixed.points


def decibels(total: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(total, 1e-30)) / PER_DB


@dataclass(frozen=True)
class Audible(Rule):
    """What the rule for turbines at full power shares with that for turbines which have modes."""

    noise: siting.Noise
    own: Sources
    fixed: Sources
    fixed_points: np.ndarray
    name, unit = "noise", "dB"
    left_out_as = "noise limits"
    words = "the noise limit"

    def without(self, problem: Problem) -> Problem:
        return replace(problem, noise=None)

    def at_receptors(self, sources: Sources, xy: Numbers, some: np.ndarray | slice = slice(None)) -> Numbers:
        return heard(self.noise, sources, xy, self.noise.receptors[some], self.noise.height_m[some])

    @property
    def from_fixed(self) -> np.ndarray:
        """The intensity [R] that the fixed turbines together give at each receptor."""
        return self.at_receptors(self.fixed, self.fixed_points).sum(axis=0)

    def room(self, limit_dba: np.ndarray) -> np.ndarray:
        """The intensity [..., R] that the fixed turbines leave under these limits."""
        return np.maximum(np.exp(PER_DB * limit_dba) - self.from_fixed, 1e-6)

    def levels_dba(
        self, xy: np.ndarray, places: np.ndarray, height_m: np.ndarray | float, own: Sources | None = None
    ) -> np.ndarray:
        """The level of all turbines together at any places [R, 2]; by default at full power."""
        parts = -(-len(places) * (len(xy) + len(self.fixed_points)) // _PAIRS_AT_ONCE)
        heights = np.broadcast_to(height_m, len(places))
        total = [
            heard(self.noise, own or self.own, xy, *at).sum(axis=0)
            + heard(self.noise, self.fixed, self.fixed_points, *at).sum(axis=0)
            for at in zip(np.array_split(places, parts), np.array_split(heights, parts), strict=True)
        ]
        return decibels(np.concatenate(total))

    @property
    def quietest(self) -> Sources:
        """The layout's turbines, as far as they can be turned down."""
        return self.own

    def _levels(self, sources: Sources, xy: Array, mask: Array) -> Array:
        total = (self.at_receptors(sources, xy) * mask[:, None]).sum(axis=0)
        total += self.from_fixed.astype(total.dtype)
        return jnp.log(jnp.maximum(total, 1e-15)) / PER_DB

    def levels(self, xy: Array, mask: Array) -> Array:
        return self._levels(self.own, xy, mask)

    def margins(self, xy: Array, mask: Array) -> Array:
        return self._levels(self.quietest, xy, mask) - self.noise.limit_dba

    def __call__(self, xy: Array, mask: Array, turbine_gwh: Array) -> Array:
        return self.margins(xy, mask).max().astype(xy.dtype)

    def breaches(self, xy: np.ndarray) -> list[Breach]:
        """One breach for each receptor over its limit, listed under the turbine that is loudest there."""
        noise, found = self.noise, []
        levels = self.levels_dba(xy, noise.receptors, noise.height_m, self.quietest)
        for at in np.flatnonzero(levels > noise.limit_dba + FEASIBLE_M).tolist():
            each = self.at_receptors(self.quietest, xy, np.array([at]))
            words = f"{levels[at]:.2f} dB(A) at {noise.names[at]}, whose limit is {noise.limit_dba[at]:g}"
            found.append(
                Breach(
                    int(each.argmax()) if each.max() > 1e-6 else None, levels[at] - noise.limit_dba[at], words
                )
            )
        return found

    def why_hopeless(self) -> str | None:
        noise = self.noise
        levels = decibels(self.from_fixed)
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

    def site_layers(self, view: np.ndarray) -> list[Layer]:
        return [Points("Noise receptor", self.noise.receptors, _COLOUR, self.noise.names)]

    def layout_layers(self, problem: Problem, report: Report, view: np.ndarray) -> list[Layer]:
        return [self._contours(report.layout, self.own, self.noise.limit_dba, view, "Noise")]

    def _contours(
        self, layout: np.ndarray, own: Sources, limit_dba: np.ndarray, view: np.ndarray, what: str
    ) -> Contours:
        """Of the three commonest limits, and of 5 dB below the lowest of them."""
        x, y = nodes(view, _PIXELS)
        height_m = float(np.median(self.noise.height_m))
        levels = self.levels_dba(layout, np.column_stack([x.ravel(), y.ravel()]), height_m, own)
        limits, counts = np.unique(limit_dba, return_counts=True)
        limits = limits[np.argsort(-counts)[:3]]
        label = f"{what} in dB(A), {height_m:g} m up"
        return Contours(label, levels.reshape(x.shape), limits, np.array([limits.min() - 5]), _COLOUR)
