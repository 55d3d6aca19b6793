"""Visiting turbines in turn, each with a list of the few downwind of it that it meets in each flow.

F = D · P counts the flows. Those met are bits [words, F], one for each rank. A CPU packs the lists of
all flows end to end, and works through as many chunks as they fill. A GPU would have to ask the host after
each chunk, so its lists have a fixed length. If one overflows, the same turbine is visited again for the
rest. Either way no entry is ever left out.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake.engine.kernels.entries import Entries, Fixed, Packed, joined_rows
from jaxwake.runtime import devices
from jaxwake.runtime.numerics import at_least, at_most, lookup, sliced, unfused

State = TypeVar("State")
Own = TypeVar("Own")

WORD = 32  # ranks whose bits are one integer
QUESTIONS = 16  # that a GPU asks the host in a sweep in which no list overflows
_CHUNK = 384  # entries that a CPU works out together
_RADIX = 6  # whose square is above `WORD`


class Visit(NamedTuple, Generic[State, Own]):
    """What happens at the turbines of one rank. `Own` is what they sum up over their entries."""

    meets: Array  # the bits
    add: Callable[[State, Own, Entries], tuple[State, Own]]
    finish: Callable[[State, Own], State]  # a second call must replace all that the first one wrote


class Sweep(NamedTuple, Generic[State, Own]):
    visit: Callable[[Array, State], Visit[State, Own]]  # at a rank
    ranks: range
    flows: int
    zero: Own
    length: int  # of a GPU's lists

    def run(self, state: State) -> State:
        """The state after a visit to every rank."""
        return (_with_packed_lists if devices.on_cpu() else _with_fixed_lists)(self, state)

    def visit_at(self, step: Array, state: State) -> Visit[State, Own]:
        return self.visit(self.ranks.start + step * self.ranks.step, state)


def bits_where(test: Callable[[Array], Array], shape: tuple[int, ...], rank: Array) -> Array:
    """The bits of the ranks that pass a test, which only those after this one may.

    `test(first)` is [WORD, F], for the ranks from `first` on. `shape` is that of all ranks together.
    """
    words, flows = shape[0] // WORD, shape[1]

    def word_at(word: Array) -> Array:
        bit = jnp.uint32(1) << jnp.arange(WORD, dtype=jnp.uint32)[:, None]
        return unfused(jnp.where(test(word * WORD), bit, 0)).sum(0, jnp.uint32)

    def with_word(word: Array, bits: Array) -> Array:
        return jax.lax.dynamic_update_index_in_dim(bits, word_at(word), word, 0, allow_negative_indices=False)

    if not devices.on_cpu():
        return jax.vmap(word_at)(jnp.arange(words, dtype=jnp.int32))
    first = jax.lax.div(rank + 1, jnp.int32(WORD))
    return jax.lax.fori_loop(first, jnp.int32(words), with_word, jnp.zeros((words, flows), jnp.uint32))


def _ones(bits: Array) -> Array:
    return jax.lax.population_count(bits).astype(jnp.int32)


def _place_of_one(bits: Array, number: Array) -> Array:
    """Where the set bit with this number is, both counted from 0 at the lowest."""
    place = jnp.zeros_like(bits)
    for half in (16, 8, 4, 2, 1):
        place = jnp.where(_ones(bits << (WORD - half - place)) <= number, place + half, place)
    return place.astype(jnp.int32)


def _running(join: Callable[[Array, Array], Array], values: Array, radix: int) -> Array:
    """Each run of `radix`² values, joined. Shifted copies are far faster than `cumsum`."""
    for shift in (radix, 1):
        values, kept = unfused(values), len(values) - shift * (radix - 1)
        values = reduce(join, (values[at * shift : at * shift + kept] for at in range(radix)))
    return unfused(values)


def _with_packed_lists(sweep: Sweep[State, Own], state: State) -> State:
    """Each word marks its first entry. The others take the latest mark, which is the largest."""
    count, flows, lead = len(sweep.ranks), sweep.flows, _RADIX**2 - 1
    size = min(_CHUNK, 16 * math.ceil(flows / 8))

    def turn(step: Array, carry: tuple[State, Array]) -> tuple[State, Array]:
        state, marks = carry
        visit = sweep.visit_at(step, state)
        bits = unfused(visit.meets.ravel())
        radix = math.isqrt(len(bits)) + 1
        starts = _running(jnp.add, jnp.pad(unfused(_ones(bits)), (radix**2, 0)), radix)
        stale = step * len(bits)  # marks of earlier turns are below this, and need no clearing
        own_marks = stale + jnp.arange(len(bits), dtype=jnp.int32)[:, None]
        marks = joined_rows(marks, lead + starts[:-1], own_marks, additive=False, mode="promise_in_bounds")

        def chunk(carry: tuple[Array, State, Own]) -> tuple[Array, State, Own]:
            first, state, own = carry
            word = unfused(
                at_least(_running(jnp.maximum, sliced(marks, first, lead + size), _RADIX) - stale, 0)
            )
            its_bits, start = unfused((lookup(bits, word), lookup(starts, word)))
            entry, row = first + jnp.arange(size, dtype=jnp.int32), jax.lax.div(word, jnp.int32(flows))
            used, flow = entry < starts[-1], word - row * flows
            index = (
                jnp.where(used, row * WORD + _place_of_one(its_bits, entry - start), count - 1) * flows + flow
            )
            return first + size, *visit.add(state, own, unfused(Packed(index, used, flow)))

        start = jnp.int32(0), state, sweep.zero
        return visit.finish(*jax.lax.while_loop(lambda now: now[0] < starts[-1], chunk, start)[1:]), marks

    marks = jnp.zeros(lead + count * flows + size, jnp.int32)
    return jax.lax.fori_loop(jnp.int32(0), jnp.int32(count), turn, (state, marks))[0]


def _fixed_lists(bits: Array, first: Array, length: int) -> Fixed:
    """The entries of each flow from this one on."""
    flows = bits.shape[1]
    number = jnp.broadcast_to(first + jnp.arange(length, dtype=jnp.int32)[:, None], (length, flows))
    found, its_bits, within, base = number < 0, bits[0], number, jnp.int32(0)
    for word, more in enumerate(bits):
        its_bits, within = jnp.where(found, its_bits, more), jnp.where(found, within, number)
        base, number = jnp.where(found, base, word * WORD), number - _ones(more)
        found = number < 0
    rank = jnp.where(found, base + _place_of_one(its_bits, within), 0)
    return Fixed(rank * flows + jnp.arange(flows, dtype=jnp.int32), found)


def _with_fixed_lists(sweep: Sweep[State, Own], state: State) -> State:
    """The overflow flag stays on the device. The host is only asked, now and then, whether all is done."""
    count, length = len(sweep.ranks), sweep.length

    def turn(_: Array, carry: tuple[Array, Array, State, Own]) -> tuple[Array, Array, State, Own]:
        step, taken, state, own = carry
        visit = sweep.visit_at(at_most(step, count - 1), state)  # turns after the end find that list used up
        own = jax.tree.map(lambda zero, so_far: jnp.where(taken == 0, zero, so_far), sweep.zero, own)
        state, own = visit.add(state, own, _fixed_lists(visit.meets, taken, length))
        overflowed = reduce(jnp.add, map(_ones, visit.meets)).max() > taken + length
        step = jnp.where(overflowed, step, step + 1)
        taken = jnp.where(overflowed | (step >= count), taken + length, 0)
        return step, taken, visit.finish(state, own), own

    return jax.lax.while_loop(
        lambda carry: carry[0] < count,
        lambda carry: jax.lax.fori_loop(0, math.ceil(count / QUESTIONS), turn, carry),
        (jnp.int32(0), jnp.int32(0), state, sweep.zero),
    )[2]
