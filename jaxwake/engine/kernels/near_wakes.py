"""A faster form of `coupled` for Gaussian wakes, of which a turbine feels only the few that pass near it.

A wake is left out where the whole rotor lies beyond n σ of its axis, with σ bounded from its source's actual
state at every speed. It would take less than exp(−n²/2) of its deficit on the axis there.

Targets go from upwind to downwind. F = D · P counts the flows, and speeds are on the last axis, so that a
source at all of them is one row to fetch.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import dynamic_update_index_in_dim
from jax.lax import optimization_barrier as barrier

from jaxwake.core.wake import AddsTurbulence, BellShaped, Inflow
from jaxwake.engine.farm import Farm, Turbines, Waked
from jaxwake.engine.kernels import coupled
from jaxwake.engine.kernels.coupled import Source, as_source, cast, joined, with_turbulence
from jaxwake.engine.kernels.neighbour_list import by_flow, in_rows, padded, probability_by_rank
from jaxwake.engine.pairs import pair_of, wake_between
from jaxwake.runtime.numerics import at_least, lookup, sliced

SIGMAS = {"float32": 4.5, "float64": 7.0}
"""n: at most 4e-5 and 2.3e-11 of a wake's deficit on its axis are left out."""
_WORD = 32  # sources whose tests are the bits of one integer


class _Upwind(NamedTuple):
    """The turbines that have been resolved. The others have a reach below 0."""

    sources: Source  # [N, F, S]
    reach: Array  # [N, 1, D, P]: n σ at the source, in metres
    opening: Array  # and its growth


def turbine_power(farm: Farm, turbines: Turbines) -> Array:
    """Mean kW [N, P] of each slot, used or not."""
    wake, ranking = farm.wake, coupled.upwind_first(farm, turbines)
    assert isinstance(wake, BellShaped)
    ranked = ranking.turbines
    count, shape = len(ranked.x), ranked.x.shape[1:]
    flows, probability_at = ranked.x[0].size, probability_by_rank(farm, turbines, ranking.order)
    background = jax.tree.map(by_flow, ranked.background)
    ranked = padded(ranked._replace(background=None), _WORD)
    speeds = barrier(jnp.tile(in_rows(farm.speeds, "edge"), flows))
    row, sigmas, ambient = len(speeds) // flows, SIGMAS[speeds.dtype.name], None
    if farm.turbulence is not None:
        ambient = barrier(in_rows(farm.turbulence.T, "edge")[jnp.repeat(farm.rose.sector, shape[-1])].ravel())

    def resolve(target: Turbines, sums: Waked) -> tuple[Array, Source]:
        types = 0 if target.turbine_type is None else barrier(jnp.repeat(target.turbine_type.ravel(), row))
        speed = speeds * at_least(1 - farm.superposition.total(sums.deficit), 0)
        power, ct = farm.curves.power_and_ct(speed, types)
        inflow = Inflow(ct, speed, speeds)  # only their ratio is read
        inflow = inflow if ambient is None else with_turbulence(farm, inflow, ambient, sums.added)
        source = as_source(farm, inflow)
        return power, jax.tree.map(lambda field: jnp.broadcast_to(field, speed.shape), source)

    def largest(by_speed: Array | float) -> Array:
        if not jnp.ndim(by_speed):
            return jnp.full(shape, by_speed)
        return barrier(by_speed).reshape(flows, row).max(axis=1).reshape(shape)

    def visit(upwind: _Upwind, index: Array) -> tuple[_Upwind, Array]:
        target = barrier(ranked.pick(index))
        sums = sliced(background, index) or nothing
        sums = _gathered(farm, ranked, target, upwind, _near(farm, ranked, index, target, upwind), sums)
        power, source = resolve(target, sums)
        power, source = barrier((power * probability_at(index), source))
        initial, growth = (sigmas * largest(bound) for bound in wake.widest(source.own))
        reach = initial * 2 * farm.wake_radius[target.type_index]
        reach = reach if target.on is None else jnp.where(target.on > 0, reach, -jnp.inf)
        source = jax.tree.map(lambda field: field.reshape(flows, row), source)
        new = _Upwind(source, reach.reshape(shape), growth)
        upwind = jax.tree.map(lambda kept, own: dynamic_update_index_in_dim(kept, own, index, 0), upwind, new)
        return upwind, power.reshape(flows, row).sum(axis=1)

    zeros = jnp.zeros_like(speeds)
    nothing = Waked(zeros, zeros if isinstance(farm.wake, AddsTurbulence) else None)
    like = jax.eval_shape(resolve, ranked.pick(jnp.int32(0)), nothing)[1]
    sources = jax.tree.map(lambda _: jnp.ones((count, flows, row), speeds.dtype), like)
    start = _Upwind(sources, jnp.full_like(ranked.x, -jnp.inf), jnp.zeros_like(ranked.x))
    power = jax.lax.scan(visit, start, jnp.arange(count, dtype=jnp.int32))[1]
    power = power.reshape(count, *shape[1:]) * farm.rose.weight[:, None]
    return ranking.slot_power(farm, power)


def _near(farm: Farm, ranked: Turbines, index: Array, target: Turbines, upwind: _Upwind) -> Array:
    """A bit [words, F] for each source whose wake passes near the target."""
    bit = (jnp.uint32(1) << jnp.arange(_WORD, dtype=jnp.uint32))[:, None, None, None]

    def test(word: Array, bits: Array) -> Array:
        sources, reach, opening = sliced((ranked, upwind.reach, upwind.opening), word * _WORD, _WORD)
        pair = pair_of(farm, sources, target)
        rotor = 0 if farm.wake.rotor == "centre" else pair.target_radius
        near = jnp.abs(pair.across) < reach + rotor + opening * pair.along
        packed = barrier(jnp.where(near, bit, 0)).sum(0, jnp.uint32).ravel()
        return dynamic_update_index_in_dim(bits, packed, word, 0)

    none = jnp.zeros((len(ranked.x) // _WORD, target.x.size), jnp.uint32)
    return jax.lax.fori_loop(jnp.int32(0), (index + _WORD - 1) // _WORD, test, none)


def _gathered(
    farm: Farm, ranked: Turbines, target: Turbines, upwind: _Upwind, bits: Array, sums: Waked
) -> Waked:
    """The sums [F · S] at the target. Each turn takes the nearest wake that is left, in every flow."""
    (words, flows), shape, places = bits.shape, target.x.shape, ranked._replace(on=None)
    word, flow = jnp.arange(words, dtype=jnp.int32)[:, None], jnp.arange(flows, dtype=jnp.int32)

    def nearest(bits: Array) -> Array:
        own = jnp.where(bits != 0, word * _WORD + (_WORD - 1) - jax.lax.clz(bits).astype(jnp.int32), -1)
        return barrier(own).max(axis=0)

    def add(carry: tuple[Array, Array, Waked]) -> tuple[Array, Array, Waked]:
        bits, rank, sums = carry
        index = barrier(at_least(rank, 0) * flows + flow)
        source = barrier(jax.tree.map(lambda field: lookup(field.ravel(), index).reshape(shape), places))
        wake = wake_between(farm, source, target)
        wake = barrier(wake._replace(geometry_factor=wake.geometry_factor * (rank >= 0).reshape(shape)))
        own = jax.tree.map(lambda field: lookup(field.reshape(-1, field.shape[-1]), index), upwind.sources)

        def for_each_speed(field: Array) -> Array:
            return field.reshape(flows, 1) if jnp.ndim(field) else field

        taken = jnp.uint32(1) << (rank % _WORD).astype(jnp.uint32)
        bits = jnp.where(word == rank // _WORD, bits & ~taken, bits)
        new = cast(farm, jax.tree.map(for_each_speed, wake), own)
        return bits, nearest(bits), joined(farm, sums, new)

    sums = jax.tree.map(lambda field: field.reshape(flows, -1), sums)
    _, _, sums = jax.lax.while_loop(lambda carry: carry[1].max() >= 0, add, (bits, nearest(bits), sums))
    return jax.tree.map(jnp.ravel, sums)
