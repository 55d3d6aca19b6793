"""Meeting a pair of turbines only in the directions in which one can wake the other.

A wake is narrow, so those are a few in a hundred, about the pair's bearing. They are covered by windows of
`WINDOW` neighbouring directions: one for most pairs, and more for close ones. In a window's directions the
pair's first turbine may wake its second, and in the opposite ones the second may wake the first.

Q counts pairs and C the windows of a chunk. A row of directions has L = D + `WINDOW` places, so that a window
may begin at any direction; the last places have no wind.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from operator import itemgetter
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax import optimization_barrier as barrier

from jaxwake.engine.farm import Farm
from jaxwake.engine.kernels.compass import MOST_DIRECTIONS, WINDOW
from jaxwake.engine.pairs import wake_at, widest_envelope
from jaxwake.runtime.numerics import Numbers, at_least, at_most, horner, lookup

Carry = TypeVar("Carry")

_CHUNK_COST = 24  # of starting a chunk, in windows; larger chunks leave more of the last one empty
_COLUMNS = 16
_BITS, _TURN_BITS = MOST_DIRECTIONS.bit_length(), 9
_ARCTAN, _ARCTAN_ERROR = (-0.0389929, 0.1462766, -0.3211819, 0.9992150), 2e-4  # in x², times x, for |x| ≤ 1


class Pairs(NamedTuple):
    """Every field is [Q]."""

    dx: Array  # from the first turbine to the second
    dy: Array
    first_type: Array | None  # None if all turbines are of one type
    second_type: Array | None

    def take(self, pair: Array) -> "Pairs":
        """The fields [C, 1] of a chunk."""
        return barrier(jax.tree.map(lambda field: lookup(field, pair)[:, None], self))


def on_compass(farm: Farm) -> Farm:
    """The farm with its rose in order round the compass. All functions on windows need that."""
    assert farm.plan.compass is not None
    return replace(farm, rose=farm.plan.compass.rose)


def row_length(farm: Farm) -> int:
    return len(farm.rose.east) + WINDOW


def read(flat: Numbers, start: Array) -> Array:
    """The windows [C, WINDOW] of an array that begin at these places."""
    numbers = jax.lax.GatherDimensionNumbers((1,), (), (0,))
    return jax.lax.gather(flat, start[:, None], numbers, (WINDOW,), mode="promise_in_bounds")


def added(flat: Array, start: Array, values: Array) -> Array:
    """The array with rows of values added to it from these places on."""
    numbers = jax.lax.ScatterDimensionNumbers((1,), (), (0,))
    start, values = barrier((start[:, None], values))
    return jax.lax.scatter_add(flat, start, values, numbers, mode="promise_in_bounds")


def turned_back(farm: Farm, rows: Array, spare: int = 0) -> Array:
    """Rows [..., L] that are indexed by the opposite wind, as [..., D + spare] indexed by their own."""
    directions = len(farm.rose.east)
    half = directions - directions // 2
    return jnp.concatenate([rows[..., half:directions], rows[..., : half + spare]], axis=-1)


def terms(farm: Farm, pairs: Pairs, start: Array) -> tuple[Array, Array]:
    """The terms [C, WINDOW] that first turbines cast, and those that they receive."""
    assert farm.plan.compass is not None
    winds = farm.plan.compass.winds

    def term(row: int, dx: Array, dy: Array, source: Array | None, target: Array | None) -> Array:
        east, north = read(winds[row], start), read(winds[row + 1], start)
        wake = wake_at(farm, dx * east + dy * north, dx * north - dy * east, source, target)
        of_source = itemgetter((0, 0)) if source is None else lambda field: lookup(field[:, 0], source)
        return barrier(wake.free_term(farm, of_source))

    dx, dy, first, second = pairs
    cast = term(0, dx, dy, first, second)
    if len(winds) > 2:
        return cast, term(2, -dx, -dy, second, first)
    return cast, cast if first is None else term(0, dx, dy, second, first)


def over_windows(
    farm: Farm, pairs: Pairs, counts: Array, visit: Callable[[Carry, Array, Array], Carry], carry: Carry
) -> Carry:
    """Fold `visit(carry, pair, start)` over chunks of the windows of the pairs where `counts` [Q] is true."""
    directions = len(farm.rose.east)
    size = -(-math.isqrt(2 * _CHUNK_COST * len(counts)) // WINDOW) * WINDOW
    met = barrier(_directions_met(farm, jax.lax.stop_gradient(pairs), counts))
    # A pair whose directions pass the end of the row goes on at its beginning.
    first, number = met & MOST_DIRECTIONS, met >> _BITS
    before_end, after_end = at_most(number, directions - first), at_least(first + number - directions, 0)
    windows = _windows_for(before_end) + _windows_for(after_end)
    listed, total = _listed(windows, directions // (2 * WINDOW) + 3, size)

    def chunk(begin: Array, carry: Carry) -> tuple[Array, Carry]:
        entry = barrier(jax.lax.dynamic_slice_in_dim(listed, begin, size, allow_negative_indices=False))
        pair, turn = barrier(entry >> _TURN_BITS), (entry & 2**_TURN_BITS - 1) - 1
        first = barrier(lookup(met, pair)) & MOST_DIRECTIONS
        late = turn - _windows_for(directions - first)
        start = jnp.where(turn < 0, directions, jnp.where(late < 0, first + turn * WINDOW, late * WINDOW))
        return begin + size, visit(carry, pair, barrier(start))

    return jax.lax.while_loop(lambda now: now[0] < total, lambda now: chunk(*now), (jnp.int32(0), carry))[1]


def _listed(windows: Array, most: int, spare: int) -> tuple[Array, Array]:
    """An entry for each window, of its pair and its number in that pair from 1, then zeros; and how many.

    Any order will do. By columns, the running sum runs in vectors and no two writes in turn overlap.
    """
    windows = barrier(jnp.pad(windows, (0, -len(windows) % _COLUMNS)))
    ends = _running_sum(windows).reshape(-1, _COLUMNS)
    before = barrier((jnp.tri(_COLUMNS + 1, _COLUMNS, -1, jnp.int32) * ends[-1]).sum(axis=1, dtype=jnp.int32))
    # Rows are copied from a table, then worked on end to end: on short rows this would run without vectors.
    bits = (max(most, WINDOW) - 1).bit_length()
    turn = np.arange(1, 1 + 2**bits)
    table = jnp.asarray(turn * (turn <= np.arange(most + 1)[:, None]), jnp.int32)
    turns = barrier(lookup(table, windows)).ravel()
    pair = jnp.arange(len(turns), dtype=jnp.int32) >> bits
    entries = barrier(jnp.minimum(turns, 1) * (pair << _TURN_BITS) + turns).reshape(len(windows), -1)
    empty = jnp.zeros(len(windows) * most + len(turn) + spare, jnp.int32)
    return added(empty, barrier(before[:-1] + ends).ravel() - windows, entries), before[-1]


def _running_sum(counts: Array) -> Array:
    """`cumsum` down each column, as sums of shifted copies, which is several times faster."""
    radix = math.isqrt(len(counts) // _COLUMNS - 1) + 1
    sums = jnp.concatenate([jnp.zeros((radix**2 - 1) * _COLUMNS, jnp.int32), counts])
    for shift in (radix * _COLUMNS, _COLUMNS):
        sums, kept = barrier(sums), len(sums) - shift * (radix - 1)
        sums = reduce(jnp.add, (sums[at * shift : at * shift + kept] for at in range(radix)))
    return barrier(sums)


def _windows_for(directions: Array) -> Array:
    return (directions + WINDOW - 1) >> (WINDOW.bit_length() - 1)


def _directions_met(farm: Farm, pairs: Pairs, counts: Array) -> Array:
    """In how many directions each pair may meet, with the first of them in the lowest bits."""
    assert farm.plan.compass is not None
    directions = len(farm.rose.east)
    width, opening = widest_envelope(farm)
    # The wake is felt within atan(opening) + asin(width / distance) of the bearing; this is no less.
    sine = at_most(width / barrier(jnp.sqrt(pairs.dx**2 + pairs.dy**2)), 1)
    half = at_most(opening + sine + (jnp.pi / 2 - 1) * sine**3, jnp.pi / 2)
    half = half + farm.plan.compass.slack + _ARCTAN_ERROR
    middle, per_radian = _bearing(pairs.dx, pairs.dy) - farm.plan.compass.first, directions / (2 * jnp.pi)
    first, last = jnp.ceil((middle - half) * per_radian), jnp.floor((middle + half) * per_radian)
    counts &= last >= first  # which is false for a coordinate that is not a number
    wrapped = first - directions * jnp.floor((first + 0.5) * (1 / directions))
    return jnp.where(counts, wrapped.astype(jnp.int32) + ((last - first + 1).astype(jnp.int32) << _BITS), 0)


def _bearing(east: Array, north: Array) -> Array:
    """`arctan2` within `_ARCTAN_ERROR`. The library's runs without vectors."""
    ratio = (jnp.abs(east) - jnp.abs(north)) / (jnp.abs(east) + jnp.abs(north) + 1e-20)
    angle = jnp.pi / 4 + ratio * horner(_ARCTAN, ratio**2)
    angle = jnp.where(north < 0, jnp.pi - angle, angle)
    return jnp.where(east < 0, -angle, angle)
