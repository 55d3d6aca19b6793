"""Which turbine may wake which, and in which directions. Wakes are narrow, so few pairs do in any one."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.sparse import csr_array

from jaxwake.core.wake import AddsTurbulence, BellShaped, Bounded, Inflow, Pair
from jaxwake.engine.farm import Farm
from jaxwake.engine.pairs import ABREAST_M, widest_envelope
from jaxwake.runtime.devices import compiled

LANES = 64
SIGMAS = {"float32": 4.5, "float64": 5.0}
"""A Gaussian wake is left out where a whole rotor lies beyond this many σ: 7e-6 or 6e-7 of its loss."""
_PAIRS_AT_ONCE = 2**19
_SPEEDS = np.arange(0, 40, 0.01)  # over which the widest wake is looked for
FARTHEST_D = 8
"""A wake widens with the turbulence that other turbines add. Any farther off count as this many diameters."""
_OVERLAP_D = 1.5  # off its axis, beyond which a rotor's near wake adds no turbulence


class Reach(NamedTuple):
    """The cone outside which no hub feels a source's wake."""

    width: np.ndarray  # at the source, in metres
    opening: np.ndarray  # its growth for each metre downwind

    def of(self, types: np.ndarray, closest_d: np.ndarray) -> "Reach":
        """From the table of `reach_of`, the cones [n] of some turbines."""
        return Reach(*(table[types, closest_d] for table in self))


def stripped(farm: Farm) -> Farm:
    """The farm without its wind and turbines, whose shapes would each be compiled for."""
    unused = dict.fromkeys(["rose", "climate", "turbulence", "turbine_types", "fixed", "inflow", "gain"])
    return replace(farm, **unused, speeds=farm.speeds[:1], sectors=0)  # type: ignore[arg-type]


def has_reach(farm: Farm) -> bool:
    wake = farm.wake
    narrow = isinstance(wake, BellShaped) or (isinstance(wake, Bounded) and wake.has_edge)
    return narrow and wake.traits.downwind_only


def reach_of(farm: Farm) -> Reach:
    """At any speed and thrust: a table by type, and by the whole diameters to the next turbine."""
    ambient, dtype = farm.turbulence, farm.speeds.dtype
    extremes = None if ambient is None else np.array([ambient.min(), ambient.max()], dtype)
    along_d = np.sqrt(np.maximum(np.arange(FARTHEST_D + 1) ** 2 - _OVERLAP_D**2, 1e-4), dtype=dtype)
    found = compiled(_reaches, quickly=True)(stripped(farm), extremes, along_d)
    return Reach(
        *(np.broadcast_to(np.asarray(one, float).T, (len(farm.radius), len(along_d))) for one in found)
    )


def _reaches(farm: Farm, ambient: Array | None, along_d: Array) -> tuple[Array, Array | float]:
    return jax.vmap(partial(_reach, farm, ambient))(along_d)


def _reach(farm: Farm, ambient: Array | None, along_d: Array) -> tuple[Array, Array | float]:
    wake = farm.wake
    if not isinstance(wake, BellShaped):
        return widest_envelope(farm)
    speeds = jnp.asarray(_SPEEDS, along_d.dtype)
    ct = farm.curves.ct(speeds, jnp.arange(len(farm.radius))[:, None])[..., None]
    inflow = Inflow(ct, speeds[:, None], speeds[:, None], ambient, ambient)
    if isinstance(wake, AddsTurbulence):
        assert ambient is not None
        zero = jnp.zeros_like(along_d)
        behind = Pair(along_d, zero, zero, zero, zero + 0.5, zero + 1e-3, zero, zero, None)
        added = wake.added_turbulence(wake.geometry(behind), wake.at_source(inflow)).max()
        inflow = inflow._replace(turbulence=jnp.hypot(ambient, added))
    initial, growth = ((bound + 0 * ct).max(axis=(1, 2)) for bound in wake.widest(wake.at_source(inflow)))
    rotor = 0 if wake.rotor == "centre" else farm.radius.max()
    sigmas = SIGMAS[along_d.dtype.name]
    return sigmas * initial * 2 * farm.wake_radius + rotor, sigmas * growth


class Edges(NamedTuple):
    targets: np.ndarray  # nodes
    sources: np.ndarray


class Windows(NamedTuple):
    """For each pair [target, source], the directions in which the source may wake the target.

    Directions are numbered by rising bearing. Numbers from D on stand for those of the next turn.
    """

    first: np.ndarray
    end: np.ndarray  # one after the last

    @staticmethod
    def between(targets: np.ndarray, sources: np.ndarray, reach: Reach, bearings: np.ndarray) -> "Windows":
        """From places [n, 2], and the bearings [D] towards which the winds blow, rising from 0 to 2π."""
        if len(targets) > 1 and len(targets) * len(sources) > _PAIRS_AT_ONCE:
            halves = (Windows.between(half, sources, reach, bearings) for half in np.array_split(targets, 2))
            return Windows(*map(np.vstack, zip(*halves, strict=True)))
        east, north = (targets[:, None, axis] - sources[:, axis] for axis in (0, 1))
        width, opening = reach
        distance = np.maximum(np.sqrt(east**2 + north**2), ABREAST_M)
        sine = np.minimum(width / np.sqrt(1 + opening**2) / distance, 1)
        half = np.minimum(np.arctan(opening) + np.arcsin(sine), np.arccos(ABREAST_M / distance))
        begin = (np.arctan2(east, north) - half) % (2 * np.pi)
        two_turns = np.append(bearings, bearings + 2 * np.pi)
        first, end = (np.searchsorted(two_turns, edge).astype(np.int16) for edge in (begin, begin + 2 * half))
        return Windows(first, end)

    def edges(self, begin: int, lanes: int, directions: int) -> Edges:
        """Those in a block of so many lanes, which begins at this one of all the directions."""
        found = []
        for low in (begin, begin + directions):
            pairs = np.flatnonzero((self.first < low + lanes) & (self.end > low)).astype(np.int32)
            first, end = (np.clip(field.ravel()[pairs] - low, 0, lanes) for field in self)
            lane, number = ranges(first.astype(np.int32), end.astype(np.int32)), end - first
            nodes = np.divmod(pairs, np.int32(max(self.first.shape[1], 1)))
            found.append([np.repeat(turbine * LANES, number) + lane for turbine in nodes])
        return Edges(*(np.concatenate(parts) for parts in zip(*found, strict=True)))


def ranges(first: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The numbers of many ranges, one range after the other."""
    number = end - first
    shift = np.repeat(end - np.cumsum(number, dtype=first.dtype), number)
    return shift + np.arange(len(shift), dtype=first.dtype)


def linked(matrix: csr_array, rows: np.ndarray) -> np.ndarray:
    """The columns that these rows have."""
    return matrix.indices[ranges(matrix.indptr[rows], matrix.indptr[rows + 1])]


def reached(matrix: csr_array, seeds: np.ndarray, within: np.ndarray) -> np.ndarray:
    """Which nodes are seeds, or linked to them in any number of steps. Nodes not `within` are passed over."""
    found = np.zeros_like(within)
    while len(seeds):
        new = np.zeros_like(within)
        new[seeds] = True
        new &= within & ~found
        found |= new
        seeds = linked(matrix, np.flatnonzero(new))
    return found
