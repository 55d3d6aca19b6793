"""The two sweeps of `listed_wakes.py`: downwind for values, and back upwind for their gradient.

Going downwind, each source adds its wake to the sums of the targets that it lists. Going back, it lists the
same targets and gathers their gradients. F = D · P counts the flows. Tables are flat, by rank, flow and
speed: a turbine at all speeds is one row to fetch, and the arithmetic on a whole rank runs in long vectors.
"""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import bitcast_convert_type, dynamic_slice_in_dim, dynamic_update_slice_in_dim

from jaxwake.core.wake import AddsTurbulence, BellShaped, Inflow
from jaxwake.engine.farm import Farm, Waked
from jaxwake.engine.kernels import lists
from jaxwake.engine.kernels.coupled import Source, as_source, cast, with_turbulence
from jaxwake.engine.kernels.entries import Entries
from jaxwake.engine.kernels.lists import WORD, Sweep, Visit
from jaxwake.engine.pairs import Footprint, Tree, wake_at, widest_envelope
from jaxwake.runtime import devices
from jaxwake.runtime.numerics import at_least, sliced, sum_along, unfused

SIGMAS = {"float32": 4.5, "float64": 7.0}
"""A Gaussian wake is listed out to n σ. At most 4e-5 and 2.3e-11 of its deficit on the axis is left out."""
_LISTED_SHARE = {True: 0.25, False: 0.5}  # of the turbines that fit a GPU's list, by `has_edge`
_LONGEST_SUMMED = 31  # to sum a longer list, a GPU stores more of its terms


class Flows(NamedTuple):
    """What the sweeps read and do not differentiate."""

    along: Array  # [N, F], with N padded to whole words
    across: Array  # NaN for a turbine that is to be in no list
    turbine_type: Array | None  # [N · F]
    wind: Array  # [F · 2], east and north
    speeds: Array  # [F · S], as are the next two
    ambient: Array | None  # turbulence
    probability: Array | None  # if given, power is summed over the speeds with these weights

    @property
    def number(self) -> int:
        """F."""
        return self.along.shape[1]

    @property
    def row(self) -> int:
        """S."""
        return len(self.speeds) // self.number


class _Values(NamedTuple):
    power: Array
    sums: Waked
    adder: Array | None  # for a gradient, 1 + the rank whose added turbulence counts, or 0 for the background


class _Gradient(NamedTuple):
    by_sums: Waked
    as_source: Array  # by a turbine's place, [N · F · 2]
    as_target: Array


class _Pairs(NamedTuple):
    """The turbines of some entries."""

    wind: Array  # [..., 2]
    offset: Array  # from the source to the target
    source_type: Array | None
    target_type: Array | None
    used: Array


_Kept = tuple[Farm, Flows, Array, Waked | None, Waked, Array | None]
_BySource = tuple[Source, Array]  # the gradient by a source's wake and by its place


@jax.custom_vjp
def power(farm: Farm, flows: Flows, xy: Array, background: Waked | None) -> Array:
    """kW [N · F · S] of turbines at places [N · F · 2], or [N · F] given a probability."""
    return _downwind(farm, flows, xy, background, for_gradient=False)[0]


def _at(tree: Tree, rank: Array, size: int) -> Tree:
    """One rank's part of flat tables."""
    part = partial(
        dynamic_slice_in_dim, start_index=rank * size, slice_size=size, allow_negative_indices=False
    )
    return unfused(jax.tree.map(part, tree))


def _with(tree: Tree, rank: Array, new: Tree) -> Tree:
    """The tables with one rank's part replaced."""

    def put(table: Array, own: Array) -> Array:
        return dynamic_update_slice_in_dim(table, own, rank * len(own), 0, allow_negative_indices=False)

    return jax.tree.map(put, tree, unfused(new))


def _power_and_source(farm: Farm, flows: Flows, rank: Array, sums: Waked) -> tuple[Array, Source]:
    own = _at(flows.turbine_type, rank, flows.number)
    types = 0 if own is None else unfused(jnp.repeat(own, flows.row))
    speed, up = flows.speeds * at_least(1 - farm.superposition.total(sums.deficit), 0), farm.speed_up[types]
    kw, ct = farm.curves.power_and_ct(speed, types)
    inflow = Inflow(ct, speed * up, flows.speeds * up)
    if farm.plan.differentiated and not farm.wake.is_built_in:
        inflow = inflow.differentiable()
    if flows.ambient is not None:
        inflow = with_turbulence(farm, inflow, flows.ambient, sums.added)
    if flows.probability is not None:
        kw = sum_along(unfused(kw * flows.probability).reshape(flows.number, -1), 1)
    source = as_source(farm, inflow)
    return kw, jax.tree.map(lambda field: jnp.broadcast_to(field, speed.shape).astype(speed.dtype), source)


def _cone(farm: Farm, flows: Flows, rank: Array, source: Source) -> tuple[Array, Array | float]:
    """How far off its axis each flow's wake is listed at its source, and how much further for each metre."""
    dtype = flows.along.dtype
    sigmas = SIGMAS[dtype.name]
    if not isinstance(farm.wake, BellShaped):
        (width, opening), own = widest_envelope(farm), farm.wake.traits.envelope_sigmas
        return (width * sigmas / own, opening * sigmas / own) if own else (width, opening)

    def largest(by_speed: Array | float) -> Array | float:
        if not jnp.ndim(by_speed):
            return by_speed
        # Positive numbers are in the order of their bits, and integers are compared five times faster.
        bits = unfused(bitcast_convert_type(at_least(jnp.asarray(by_speed), 0), f"int{8 * dtype.itemsize}"))
        return bitcast_convert_type(unfused(bits.reshape(flows.number, -1).max(axis=1)), dtype)

    initial, growth = map(largest, farm.wake.widest(source.own))
    types = _at(flows.turbine_type, rank, flows.number)
    rotor = 0 if farm.wake.rotor == "centre" else farm.radius.max()
    return sigmas * initial * 2 * farm.wake_radius[0 if types is None else types] + rotor, sigmas * growth


def _meets(farm: Farm, flows: Flows, rank: Array, source: Source) -> Array:
    """The bits of the targets in the wakes of this rank."""
    (start, axis), (width, opening) = sliced(flows[:2], rank), _cone(farm, flows, rank, source)
    start, axis, width, opening = unfused((start, axis, width - opening * start, opening))

    def test(first: Array) -> Array:
        along, across = sliced(flows[:2], first, WORD)
        return (along > start) & (jnp.abs(across - axis) < width + opening * along)

    return lists.bits_where(test, flows.along.shape, rank)


def _pairs(flows: Flows, xy: Array, rank: Array, entries: Entries) -> _Pairs:
    def at_source_and_target(table: Array, row: int) -> tuple[Array, Array]:
        return unfused((entries.of_rank(table, row, rank, flows.number), entries.of_other(table, row)))

    wind, (source, target) = unfused(entries.of_own(flows.wind, 2)), at_source_and_target(xy, 2)
    if flows.turbine_type is None:
        return _Pairs(wind, target - source, None, None, entries.used)
    source_type, target_type = at_source_and_target(flows.turbine_type, 1)
    return _Pairs(wind, target - source, source_type[..., 0], target_type[..., 0], entries.used)


def _wake(farm: Farm, pairs: _Pairs, offset: Array) -> Footprint:
    (east, north), (dx, dy) = jnp.unstack(pairs.wind, axis=-1), jnp.unstack(offset, axis=-1)
    along, across = unfused((dx * east + dy * north, dx * north - dy * east))
    wake = wake_at(farm, along, across, pairs.source_type, pairs.target_type)
    # Without the barrier the geometry is worked out for every speed.
    return unfused(wake._replace(geometry_factor=wake.geometry_factor * pairs.used))


def _in_lines(entries: Entries, wake: Footprint, rows: Source) -> tuple[Footprint, Source]:
    """The arguments of `cast`."""
    row = jax.tree.leaves(rows)[0].shape[-1]
    wake = jax.tree.map(lambda field: entries.repeated(field, row) if entries.has_own(field) else field, wake)
    return wake, jax.tree.map(entries.in_lines, rows)


def _list_length(farm: Farm, count: int) -> int:
    return math.ceil(count * _LISTED_SHARE[farm.wake.has_edge])


def _downwind(
    farm: Farm, flows: Flows, xy: Array, background: Waked | None, for_gradient: bool = True
) -> tuple[Array, _Kept]:
    count, size = len(xy) // len(flows.wind), len(flows.speeds)

    def visit(rank: Array, so_far: _Values) -> Visit[_Values, None]:
        kw, source = unfused(_power_and_source(farm, flows, rank, _at(so_far.sums, rank, size)))

        def add(values: _Values, _: None, entries: Entries) -> tuple[_Values, None]:
            pairs, sums = _pairs(flows, xy, rank, entries), values.sums
            rows = jax.tree.map(partial(entries.of_own, row=flows.row), source)
            terms = cast(farm, *_in_lines(entries, _wake(farm, pairs, pairs.offset), rows))
            terms = jax.tree.map(entries.in_rows, terms)
            if values.adder is not None and sums.added is not None and terms.added is not None:
                largest = unfused(entries.of_other(sums.added, flows.row))
                adds = entries.in_lines(terms.added) > entries.in_lines(largest)
                mark = entries.in_rows(jnp.where(adds, rank + 1, 0))
                if devices.on_cpu():  # unless the write depends on that read, the whole table is copied
                    terms = terms._replace(added=entries.in_rows(adds * entries.in_lines(terms.added)))
                values = values._replace(adder=entries.onto_other(values.adder, mark, additive=False))
            deficit = entries.onto_other(sums.deficit, terms.deficit, farm.superposition.additive)
            added = jax.tree.map(partial(entries.onto_other, additive=False), sums.added, terms.added)
            return values._replace(sums=Waked(deficit, added)), None

        def finish(values: _Values, _: None) -> _Values:
            return values._replace(power=_with(values.power, rank, kw))

        return Visit(_meets(farm, flows, rank, source), add, finish)

    zeros = jnp.zeros(count * size, xy.dtype)
    sums = background or Waked(zeros, zeros if isinstance(farm.wake, AddsTurbulence) else None)
    adder = jnp.zeros(len(zeros), jnp.int32) if for_gradient and sums.added is not None else None
    start = _Values(
        zeros if flows.probability is None else jnp.zeros(count * flows.number, xy.dtype), sums, adder
    )
    values = Sweep(visit, range(count), flows.number, None, _list_length(farm, count)).run(start)
    return values.power, (farm, flows, xy, background, values.sums, values.adder)


def _pulled_back(
    farm: Farm,
    rank: Array,
    entries: Entries,
    wake: Footprint,
    at_targets: tuple[Waked, Array | None],
    rows: Source,
) -> tuple[Footprint, Source]:
    """The gradient by the arguments of `cast`, from that by the targets' sums, and their `adder`."""
    _, pull_back = jax.vjp(partial(cast, farm), *_in_lines(entries, wake, rows))
    by_terms, adder = jax.tree.map(entries.in_lines, at_targets)
    by_added = jax.tree.map(lambda gradient: jnp.where(adder == rank + 1, gradient, 0), by_terms.added)
    by_wake, by_source = pull_back(by_terms._replace(added=by_added))
    return by_wake, by_source


def _upwind(kept: _Kept, by_power: Array) -> tuple[None, None, Array, Waked | None]:
    """The gradient by the places and by the background. The superposition must be additive."""
    farm, flows, xy, background, sums, adder = kept
    count, size = len(xy) // len(flows.wind), len(flows.speeds)

    def visit(rank: Array, _: _Gradient) -> Visit[_Gradient, _BySource]:
        (kw, source), to_sums = jax.vjp(partial(_power_and_source, farm, flows, rank), _at(sums, rank, size))
        source = unfused(source)

        def add(gradient: _Gradient, own: _BySource, entries: Entries) -> tuple[_Gradient, _BySource]:
            pairs = _pairs(flows, xy, rank, entries)
            wake, to_offset = jax.vjp(partial(_wake, farm, pairs), pairs.offset)
            at_targets = jax.tree.map(partial(entries.of_other, row=flows.row), (gradient.by_sums, adder))
            rows = jax.tree.map(partial(entries.of_own, row=flows.row), source)
            by_wake, by_source = _pulled_back(farm, rank, entries, wake, at_targets, rows)
            (by_offset,) = to_offset(entries.over_speeds(by_wake, like=wake))
            gradient = gradient._replace(as_target=entries.onto_other(gradient.as_target, by_offset))
            by_source = entries.onto_own(own[0], jax.tree.map(entries.in_rows, by_source))
            return gradient, (by_source, entries.onto_own(own[1], -by_offset))

        def finish(gradient: _Gradient, own: _BySource) -> _Gradient:
            (by_sums,) = to_sums((_at(by_power, rank, len(kw)), own[0]))
            return _Gradient(*_with(gradient[:2], rank, (by_sums, own[1])), gradient.as_target)

        return Visit(_meets(farm, flows, rank, source), add, finish)

    _, source = jax.eval_shape(
        lambda rank: _power_and_source(farm, flows, rank, _at(sums, rank, size)), jnp.int32(0)
    )
    zero, start = jax.tree.map(jnp.zeros_like, ((source, flows.wind), _Gradient(sums, xy, xy)))
    length = min(_list_length(farm, count), _LONGEST_SUMMED)
    gradient = Sweep(visit, range(count)[::-1], flows.number, zero, length).run(start)
    by_xy, by_sums = gradient.as_source + gradient.as_target, gradient.by_sums
    if background is None:
        return None, None, by_xy, None
    by_added = jax.tree.map(lambda gradient: jnp.where(adder == 0, gradient, 0), by_sums.added)
    return None, None, by_xy, by_sums._replace(added=by_added)


power.defvjp(_downwind, _upwind)
