"""Moving one turbine of one layout, scored only in the directions in which it meets each of the others.

Turbines have fields [N + F], the fixed ones last. R counts the places that are tried at once.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import optimization_barrier as barrier

from jaxwake.engine.energy import mean_power
from jaxwake.engine.farm import Farm, Rose, Turbines
from jaxwake.engine.kernels import windows
from jaxwake.engine.kernels.windows import WINDOW, Carry, Pairs
from jaxwake.engine.power_table import Polynomial, SpatialPolynomial
from jaxwake.engine.resource import SpatialWind
from jaxwake.runtime.numerics import sum_along


class Stored(NamedTuple):
    """What a layout keeps from move to move. Rows lie end to end, so that windows can be read."""

    sums: Array  # [(N + F) · L]; those at fixed turbines are never read
    series: Array | None
    """[degree + 1, rows · L]: a power table's coefficients, by type; on a resource grid by slot."""


def stored(farm: Farm, everyone: Turbines) -> tuple[Stored, Array]:
    """What to keep of a layout, and the mean kW of all its turbines."""
    on = everyone.on
    assert on is not None
    count, length = len(everyone.x) - farm.fixed_count, windows.row_length(farm)
    slots, free = jnp.arange(len(everyone.x)), jax.tree.map(lambda field: field[:count], everyone)

    def add(slot: Array, sums: Array) -> Array:
        there = everyone._replace(on=jnp.where((slots <= slot) | (slots >= count), on, 0))
        return _shifted(farm, sums, there, slot, everyone.x.dtype.type(1))

    empty = jnp.zeros(len(slots) * length, everyone.x.dtype)
    sums = jax.lax.fori_loop(jnp.int32(0), jnp.int32(count), add, empty)
    series = _series(farm, free)
    kept = Stored(sums, None if series is None else series.reshape(len(series), -1))
    return kept, (turbine_power(farm, kept, everyone) * free.on).sum()


def turbine_power(farm: Farm, kept: Stored, everyone: Turbines) -> Array:
    """Mean kW [N] of each slot, used or not."""
    count, length = len(everyone.x) - farm.fixed_count, windows.row_length(farm)
    free = jax.tree.map(lambda field: field[:count], everyone)
    series = None if kept.series is None else kept.series.reshape(len(kept.series), -1, length)
    own = series if series is None or farm.wind_is_spatial else barrier(series[:, _types(free)])
    return _power(farm, kept.sums.reshape(-1, length)[:count], own, free)


def removed(farm: Farm, kept: Stored, everyone: Turbines, index: Array) -> Stored:
    """What is stored, without the wake of one turbine."""
    return kept._replace(sums=_shifted(farm, kept.sums, everyone, index, everyone.x.dtype.type(-1)))


def inserted(farm: Farm, kept: Stored, everyone: Turbines, index: Array) -> Stored:
    """What is stored, with the removed turbine back where `everyone` now has it."""
    sums, series = _shifted(farm, kept.sums, everyone, index, everyone.x.dtype.type(1)), kept.series
    if series is not None and farm.wind_is_spatial:
        own = _series(farm, everyone.pick(index))
        assert own is not None
        series = jax.lax.dynamic_update_slice_in_dim(series, own[:, 0], index * windows.row_length(farm), 1)
    return Stored(sums, series)


@jax.jit  # traced once for its three uses, whose kernels are then alike too
def _shifted(farm: Farm, sums: Array, everyone: Turbines, index: Array, sign: Array) -> Array:
    """The sums with one turbine's wake added or taken away, and its own row made anew."""
    everyone, index, sign = barrier((everyone, index, sign))
    length = windows.row_length(farm)

    def visit(carry: tuple[Array, Array], meeting: _Meeting) -> tuple[Array, Array]:
        sums, own = carry
        cast = barrier(sign * meeting.cast.ravel()).reshape(-1, WINDOW)
        return windows.added(sums, meeting.place, cast), windows.added(own, meeting.start, meeting.received)

    own = jnp.zeros(length, sums.dtype)
    sums, own = _over_others(farm, everyone, index, everyone.pick(index), visit, (sums, own))
    own = barrier(_by_own_wind(farm, own, everyone.pick(index))[0])
    return jax.lax.dynamic_update_slice_in_dim(sums, own, index * length, 0, allow_negative_indices=False)


def gains(
    farm: Farm, kept: Stored, everyone: Turbines, index: Array, tries: Turbines, of_each: bool = False
) -> tuple[Array, Array]:
    """The removed turbine's kW [R] at each place, and those that the others gain, [R] or [R, N + F]."""
    assert tries.on is not None
    count, length = len(tries.x), windows.row_length(farm)
    width = len(everyone.x) if of_each else WINDOW

    def visit(carry: tuple[Array, Array], meeting: _Meeting) -> tuple[Array, Array]:
        (own, changes), change, at = carry, _change(farm, kept, meeting), meeting.attempt * width
        if of_each:
            change, at = sum_along(change, 1)[:, None], at + meeting.other
        own = windows.added(own, meeting.attempt * length + meeting.start, meeting.received)
        return own, windows.added(changes, at, change)

    nothing = jnp.zeros(count * length, tries.x.dtype), jnp.zeros(count * width, tries.x.dtype)
    own, changes = _over_others(farm, everyone, index, tries, visit, nothing)
    power = _power(farm, _by_own_wind(farm, own, tries), _own_series(farm, kept, tries), tries)
    changes = changes.reshape(count, width)
    return power * tries.on, changes if of_each else changes.sum(axis=1)


class _Meeting(NamedTuple):
    """A chunk of the windows in which the turbine that moves meets the others."""

    attempt: Array  # [C]
    other: Array
    other_type: Array | int
    start: Array
    place: Array  # in the stored sums
    cast: Array  # [C, WINDOW]
    received: Array
    free: Array | None  # [C]: 0 for a fixed turbine, whose energy is not counted


def _over_others(
    farm: Farm,
    everyone: Turbines,
    index: Array,
    tries: Turbines,
    visit: Callable[[Carry, _Meeting], Carry],
    carry: Carry,
) -> Carry:
    assert everyone.on is not None and tries.on is not None
    count, shape = len(everyone.x), (len(tries.x), len(everyone.x))
    counts = (everyone.on * tries.on[:, None] > 0) & (jnp.arange(count) != index)
    dx, dy = everyone.x - tries.x[:, None], everyone.y - tries.y[:, None]
    own_type = None if tries.turbine_type is None else tries.turbine_type[:, None]
    pairs = Pairs(dx, dy, own_type, everyone.turbine_type)
    pairs, counts = jax.tree.map(
        lambda field: barrier(jnp.broadcast_to(field, shape)).ravel(), (pairs, counts)
    )

    def chunk(carry: Carry, pair: Array, start: Array) -> Carry:
        some = pairs.take(pair)
        attempt = jax.lax.div(pair, jnp.int32(count)) if len(tries.x) > 1 else jnp.zeros_like(pair)
        other = pair - attempt * count
        free = (other < count - farm.fixed_count).astype(dx.dtype) if farm.fixed else None
        types = 0 if some.second_type is None else some.second_type[:, 0]
        place = other * windows.row_length(farm) + start
        terms = windows.terms(farm, some, start)
        return visit(carry, _Meeting(attempt, other, types, start, place, *terms, free))

    return windows.over_windows(farm, pairs, counts, chunk, carry)


def _by_own_wind(farm: Farm, received: Array, turbines: Turbines) -> Array:
    """The rows [R, L] of what turbines receive. Their last places have no weight, and may hold anything."""
    rows = windows.turned_back(farm, received.reshape(-1, windows.row_length(farm)), WINDOW)
    if (found := farm.wake_map) is None:
        return rows
    mapped = barrier(found.rows(found.deficit, turbines.x, turbines.y) * found.deficit.by_speed)
    return rows + farm.superposition.term(jnp.pad(mapped, [(0, 0), (0, WINDOW)]))


def _types(turbines: Turbines) -> Array:
    return jnp.zeros(1, jnp.int32) if turbines.turbine_type is None else turbines.turbine_type


def _series(farm: Farm, turbines: Turbines) -> Array | None:
    """The power table's coefficients [degree + 1, types or turbines, L], with each direction's weight."""
    table = farm.plan.power_table
    if isinstance(table, SpatialPolynomial):
        assert isinstance(farm.climate, SpatialWind)
        places = (field[:, None, None, None] for field in (turbines.x, turbines.y))
        by_sector = table.by_sector(farm.climate, _types(turbines), *places)[..., 0].swapaxes(0, 1)
    elif isinstance(table, Polynomial):
        by_sector = jnp.reshape(table.coefficients, (len(table.coefficients), -1, farm.sectors))
    else:
        return None
    # A product spreads sectors over directions in vectors, which a gather would not.
    member = (farm.rose.sector == jnp.arange(farm.sectors)[:, None]) * farm.rose.weight
    return barrier(by_sector @ jnp.pad(member, [(0, 0), (0, WINDOW)]))


def _polynomial(farm: Farm) -> Polynomial:
    assert isinstance(farm.plan.power_table, Polynomial)
    return farm.plan.power_table


def _own_series(farm: Farm, kept: Stored, tries: Turbines) -> Array | None:
    if kept.series is None or farm.wind_is_spatial:
        return None if kept.series is None else _series(farm, tries)
    by_type = kept.series.reshape(len(kept.series), -1, windows.row_length(farm))
    if len(_types(tries)) > 1:
        return barrier(by_type[:, _types(tries)])
    return barrier(jax.lax.dynamic_slice_in_dim(by_type, _types(tries)[0], 1, 1))


def _power(farm: Farm, sums: Array, series: Array | None, turbines: Turbines) -> Array:
    """The mean kW [R] of turbines with these rows [R, L] of sums."""
    total = farm.superposition.total(barrier(sums))
    if series is not None:
        return sum_along(_polynomial(farm).of_series(series, total), 1)
    total, types = total[:, None, : len(farm.rose.east), None], _types(turbines)[:, None, None, None]
    return sum_along(mean_power(farm, total, types, None, None)[..., 0], 1)


def _change(farm: Farm, kept: Stored, meeting: _Meeting) -> Array:
    """The change in kW [C, WINDOW] of the other turbines from the wakes cast on them; usually negative."""
    sums = windows.read(kept.sums, meeting.place)
    totals = [farm.superposition.total(sums + meeting.cast), farm.superposition.total(sums)]
    if kept.series is None:
        after, before = _unfitted(farm, meeting, jnp.stack(totals))
    else:
        row = meeting.other if farm.wind_is_spatial else meeting.other_type
        if meeting.free is not None:
            row = jnp.where(meeting.free > 0, row, 0)
        first = barrier(row * windows.row_length(farm) + meeting.start)
        series = [windows.read(term, first) for term in kept.series]
        after, before = (_polynomial(farm).of_series(series, total) for total in totals)
    return after - before if meeting.free is None else (after - before) * meeting.free[:, None]


def _unfitted(farm: Farm, meeting: _Meeting, totals: Array) -> Array:
    """Mean kW [2, C, WINDOW] where no polynomial fits the power table: the windows serve as a rose."""
    rose = Rose(*(windows.read(jnp.pad(field, (0, WINDOW)), meeting.start).ravel() for field in farm.rose))
    types = jnp.broadcast_to(meeting.other_type, meeting.start.shape) * (farm.turbine_types is not None)
    if meeting.free is not None:
        types = jnp.where(meeting.free > 0, types, 0)
    types = jnp.repeat(types, WINDOW)[None, None, :, None]
    power = mean_power(replace(farm, rose=rose), totals.reshape(2, 1, -1, 1), types, None, None)
    return power.reshape(totals.shape)
