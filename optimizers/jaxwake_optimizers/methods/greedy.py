"""Greedy placement on candidate sites (Kulkarni and Mittal). It is done in one step."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Method, Progress, SettingError, Step, Traits, method, setting
from jaxwake_optimizers.moves import MoveCache
from jaxwake_optimizers.operators.sites import as_layouts, sites_of
from jaxwake_optimizers.space import Sites
from jaxwake_optimizers.task import Task


class _Growth(NamedTuple):
    cache: MoveCache
    bits: Array  # [C]
    free: Array
    evaluations: Array
    growing: Array


@method
class Greedy(Method[None]):
    name = "greedy"
    iterations = 1
    free_count = True
    traits = Traits(on_sites=True)

    rank: str = setting("gross", choices=("gross", "net"))
    first: int = setting(0, 0, 1_000_000)  # the site to start at, counted from 1; 0 for the best

    def check(self, task: Task) -> None:
        if self.first > (count := len(sites_of(task).xy)):
            raise SettingError(f"setting 'first' of method 'greedy' must be a site from 1 to {count}, or 0.")

    def init(self, task: Task, key: Array, start: Design | None) -> Step:
        bits, score, evaluations = self.choose(task, sites_of(task))
        return Step(None, as_layouts(task, sites_of(task), bits[None]), score, evaluations, True)

    def step(self, task: Task, state: None, key: Array, progress: Progress) -> Step:
        return self.init(task, key, None)

    def choose(self, task: Task, sites: Sites) -> tuple[Array, Array, Array]:
        """The chosen sites [C], their score [1] and the evaluations spent."""
        moves = task.model.exact_moves
        count, by_gross = len(sites.xy), self.rank == "gross" and task.model.additive

        def alone(xy: Array) -> Array:
            layout = Design(jnp.tile(xy, (1, task.slots, 1)), jnp.arange(task.slots)[None] == 0)
            return task.model.total(layout).rank[0]

        gross = jax.lax.map(alone, sites.xy)

        def grow(now: _Growth) -> _Growth:
            slot = now.bits.sum()
            removed = moves.remove(now.cache, slot)
            merit = gross if by_gross else _totals_at(task, removed, slot, sites.xy)
            site = jnp.where(now.free, jnp.nan_to_num(merit, nan=-1e30), -jnp.inf).argmax()
            site = jnp.where((slot == 0) & (self.first > 0), self.first - 1, site)
            cache = moves.insert(removed, slot, sites.xy[site, :1], sites.xy[site, 1:], jnp.array(True))
            taken = jnp.arange(count) == site
            free = now.free & ~taken & ~sites.too_close[site]
            evaluations = now.evaluations + (1 if by_gross else count)
            grown = _Growth(cache, now.bits | taken, free, evaluations, free.any() & (slot + 1 < task.slots))
            stopped = now._replace(evaluations=evaluations, growing=jnp.array(False))
            gains = cache.rank(task.scoring)[0] > now.cache.rank(task.scoring)[0]
            return jax.lax.cond((slot < task.fewest) | gains, lambda: grown, lambda: stopped)

        nothing = jnp.zeros(count, bool)
        empty = moves.cached(as_layouts(task, sites, nothing[None]))
        start = _Growth(empty, nothing, ~nothing, jnp.int32(count), jnp.array(True))
        end = jax.lax.while_loop(lambda now: now.growing, grow, start)
        score = jnp.where(end.bits.sum() >= task.fewest, end.cache.rank(task.scoring), -jnp.inf)
        return end.bits, score, end.evaluations


def _totals_at(task: Task, removed: MoveCache, slot: Array, xy: Array) -> Array:
    """The total with the removed point at each place [C, 2]."""
    size = min(task.runtime.batch_size, len(xy))
    batches = jnp.resize(xy, (-(-len(xy) // size), size, 2))
    insert, on = task.model.exact_moves.insert, jnp.array(True)
    totals = jax.lax.map(lambda at: insert(removed, slot, at[:, 0], at[:, 1], on).total, batches)
    return totals.ravel()[: len(xy)]
