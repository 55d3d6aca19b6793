"""One projected gradient step for a batch of layouts, with any optax transformation."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from jaxwake_optimizers.spacing import push_apart
from jaxwake_optimizers.task import Layouts, Task

ADAM = optax.adam(1.0, b1=0.7, b2=0.95)
"""Its steps are about 1 long, for a schedule to scale."""


class Schedule(NamedTuple):
    """Step lengths fall geometrically, and the softness falls to nearly nothing."""

    first_step: Any  # a number, or [M]
    last_step: Any
    softness: Any

    def at(self, part: Array) -> tuple[Array, Array]:
        step = self.first_step * (self.last_step / self.first_step) ** part
        return step, self.softness * (jnp.maximum(1 - part / 0.85, 0) ** 2 + 1e-3)


def pitch(task: Task) -> Array:
    """About how far apart evenly spread points are."""
    return jnp.sqrt(task.region.area / task.slots)


def separated(task: Task, layouts: Layouts, sweeps: int) -> Array:
    """Coordinates [M, N, 2] inside the region, and nearly apart: a cheap projection."""
    x, y = layouts.xy.T
    aim = task.spacing + 2 * task.tolerance
    x, y = jax.lax.fori_loop(0, sweeps, lambda _, at: push_apart(task, *at, layouts.mask.T, aim, 0.5), (x, y))
    return jnp.stack([x, y]).T


def advance(
    task: Task, optimizer: Any, layouts: Layouts, memory: Any, length: Any, softness: Array
) -> tuple[Layouts, Any, Array]:
    """The moved layouts, the optimizer's new states and the smoothed totals before the move."""
    scale = pitch(task) ** 2 / 4  # makes a gradient a length, of the order of a good step
    total, slope = task.smooth_total(layouts, softness)
    slope = jnp.nan_to_num(slope, posinf=0, neginf=0)
    # The optimizer sees only what the constraints leave of the gradient. Adam would otherwise come
    # to rest wherever the signs of the gradient point out of the region.
    probe = 0.005 * pitch(task) / (jnp.abs(slope).max(axis=(1, 2), keepdims=True) + 1e-20)
    probed = separated(task, Layouts(layouts.xy + probe * slope, layouts.mask), 1)
    along = (probed - separated(task, layouts, 1)) / probe

    def update(xy: Array, mask: Array, memory: Any, total: Array, along: Array) -> tuple[Array, Any]:
        @jax.custom_jvp
        def loss(xy: Array) -> Array:
            return loss_jvp((xy,), (xy,))[0]

        def loss_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
            """For line searches: the loss of the projected layout."""
            inside = Layouts(separated(task, Layouts(primals[0][None], mask[None]), 2), mask[None])
            total, slope = task.smooth_total(inside, softness)
            probe = 0.005 * pitch(task) / (jnp.abs(slope).max() + 1e-20)
            along = (separated(task, Layouts(inside.xy + probe * slope, inside.mask), 1) - inside.xy) / probe
            return -scale * total[0], -scale * (along[0] * tangents[0]).sum()

        loss.defjvp(loss_jvp)
        extras = {"value": -scale * total, "grad": -scale * along, "value_fn": loss}
        return optax.with_extra_args_support(optimizer).update(-scale * along, memory, xy, **extras)

    steps, memory = jax.vmap(update)(*layouts, memory, total, along)
    moved = layouts.xy + jnp.reshape(length, (-1, 1, 1)) * jnp.nan_to_num(steps, posinf=0, neginf=0)
    return Layouts(separated(task, Layouts(moved, layouts.mask), 2), layouts.mask), memory, total


def descend(
    task: Task, layouts: Layouts, key: Array, schedule: Schedule, steps: Any
) -> tuple[Layouts, Array]:
    """Projected Adam along a schedule. Returns where the layouts end, repaired, and their scores."""

    def step(number: Array, carry: tuple[Layouts, Any]) -> tuple[Layouts, Any]:
        return advance(task, ADAM, *carry, *schedule.at((number + 1) / steps))[:2]

    layouts, _ = jax.lax.fori_loop(0, steps, step, (layouts, jax.vmap(ADAM.init)(layouts.xy)))
    layouts = task.repair(key, layouts)
    return layouts, task.feasible_score(layouts)
