"""The one gradient descent: a step of Adam, a push back into the feasible space, and a repair at the end.

`gradient`, `hybrid`, `auto` and the descent on sampled winds differ only in their schedules and starts.
"""

from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.feasibility.chosen import own_spacing, with_chosen
from jaxwake_optimizers.feasibility.spacing import push_apart
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.operators.selection import merged
from jaxwake_optimizers.task import Task

if TYPE_CHECKING:
    from optax import GradientTransformation, OptState


@cache
def adam(noisy: bool = False) -> "GradientTransformation":
    """Its steps are about 1 long, for a schedule to scale. Noisy gradients are averaged for longer."""
    import optax  # slow to import, and many searches never descend

    return optax.adam(1.0, b1=0.9, b2=0.99) if noisy else optax.adam(1.0, b1=0.7, b2=0.95)


class Descent(NamedTuple):
    """A batch of layouts on their way, with the optimizer's state for each."""

    layouts: Design
    memory: "OptState"

    @staticmethod
    def begin(layouts: Design, optimizer: "GradientTransformation") -> "Descent":
        return Descent(layouts, jax.vmap(optimizer.init)(layouts.xy))


class Schedule(NamedTuple):
    """Step lengths fall geometrically, and the softness falls to nearly nothing."""

    first_step: Array | np.float32  # a number, or [M]
    last_step: Array | np.float32 | float
    softness: Array | np.float32 | float

    def at(self, part: Array) -> tuple[Array, Array]:
        step = self.first_step * (self.last_step / self.first_step) ** part
        return step, self.softness * (jnp.maximum(1 - part / 0.85, 0) ** 2 + 1e-3)


def _separated(task: Task, layouts: Design, xy: Array, sweeps: int) -> Array:
    """Other coordinates [M, N, 2] of the layouts, inside the region and nearly apart: a cheap projection."""
    task = with_chosen(task, layouts.chosen)
    aim = own_spacing(task) + 2 * task.limits.tolerance
    push = partial(push_apart, task, mask=layouts.mask.T, aim=aim, gain=0.5)
    return jnp.stack(jax.lax.fori_loop(0, sweeps, lambda _, at: push(*at), tuple(xy.T))).T


def _loss_and_gradient(task: Task, layouts: Design, softness: Array) -> tuple[Array, Array]:
    """The loss [M] to lower, and what the constraints leave of its gradient.

    Given the whole gradient, Adam would come to rest wherever its signs point out of the region.
    """
    xy, scale = layouts.xy, -(task.pitch**2) / 4  # it makes the gradient about as long as a good step
    total, gradient = task.model.smooth_total(layouts, softness)
    gradient = jnp.nan_to_num(gradient, posinf=0, neginf=0)
    probe = 0.005 * task.pitch / (jnp.abs(gradient).max(axis=(1, 2), keepdims=True) + 1e-20)
    both = _separated(task, merged(layouts, layouts), jnp.concatenate([xy + probe * gradient, xy]), 1)
    probed, still = jnp.split(both, 2)
    return scale * total, scale * (probed - still) / probe


def advance(
    task: Task, optimizer: "GradientTransformation", now: Descent, length: Array, softness: Array
) -> Descent:
    """One step of the optimizer, scaled by `length`. The layouts end close to feasible."""
    import optax

    def update(layout: Design, memory: "OptState", loss: Array, gradient: Array) -> tuple[Array, "OptState"]:
        def projected(xy: Array) -> tuple[Array, Array]:
            one = jax.tree.map(lambda field: field[None], layout)
            inside = one._replace(xy=_separated(task, one, xy[None], 2))
            loss, gradient = _loss_and_gradient(task, inside, softness)
            return loss[0], gradient[0]

        loss_at = jax.custom_vjp(lambda xy: projected(xy)[0])  # for line searches
        loss_at.defvjp(projected, lambda gradient, weight: (weight * gradient,))
        return optax.with_extra_args_support(optimizer).update(
            gradient, memory, layout.xy, value=loss, grad=gradient, value_fn=loss_at
        )

    layouts = now.layouts
    steps, memory = jax.vmap(update)(*now, *_loss_and_gradient(task, layouts, softness))
    moved = layouts.xy + jnp.reshape(length, (-1, 1, 1)) * jnp.nan_to_num(steps, posinf=0, neginf=0)
    return Descent(layouts._replace(xy=_separated(task, layouts, moved, 2)), memory)


def descend(
    task: Task,
    start: Design | Descent,
    schedule: Schedule,
    steps: Array | int,
    parts: Array | tuple[int, int] = (0, 1),
    seed: Array | None = None,
) -> Descent:
    """Steps of Adam between two `parts` of a schedule. With a seed, each takes a new sample of the model."""
    optimizer = adam(noisy=seed is not None)

    def step(number: Array, now: Descent) -> Descent:
        own = task
        if seed is not None:
            own = replace(task, model=task.model.sampled(jax.random.fold_in(keys.key(seed), number)))
        part = parts[0] + (parts[1] - parts[0]) * (number + 1) / steps
        return advance(own, optimizer, now, *schedule.at(part))

    first = start if isinstance(start, Descent) else Descent.begin(start, optimizer)
    return jax.lax.fori_loop(0, steps, step, first)


def repaired_and_scored(task: Task, layouts: Design, seed: Array) -> tuple[Design, Array, Array]:
    """The repaired layouts, their ranks, and which of them are feasible."""
    layouts = task.repair(keys.key(seed), layouts)
    score = task.score(layouts)
    return layouts, score.rank, score.feasible
