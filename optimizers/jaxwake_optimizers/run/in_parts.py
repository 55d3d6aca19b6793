"""Steps whose parts the host hands to the cores. Within one program, a CPU would take them in turn."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake_optimizers.method import Progress
from jaxwake_optimizers.parts import InParts
from jaxwake_optimizers.run.steps import Run, Schedule, key_and_progress, record
from jaxwake_optimizers.task import Task

T = TypeVar("T")  # any pytree


class _Chunk(NamedTuple):
    """What stays the same for all steps of a chunk."""

    task: Task
    method: InParts
    seed: ArrayLike
    until: Array
    schedule: Schedule

    def key_and_progress(self, now: Run) -> tuple[Array, Progress]:
        return key_and_progress(now, self.seed, self.schedule, jnp)


def applies(task: Task, method: object, now: Run) -> bool:
    one_cpu = not task.runtime.wide and task.runtime.devices == 1
    return isinstance(method, InParts) and one_cpu and method.cut(task, now.last.state)[0] > 1


def advance(task: Task, method: InParts, now: Run, seed: ArrayLike, until: Array, schedule: Schedule) -> Run:
    """As `steps.advance`. The host only queues the calls, and so runs ahead of the cores."""
    runtime, count = task.runtime, method.cut(task, now.last.state)[0]
    # Dealt out like cards: in a ranked population, the worse members take longer to repair.
    cores = min(count, runtime.workers)
    shares = list(np.arange(count + -count % cores, dtype=np.int32).reshape(-1, cores).T)
    steps, left = int(until) - int(now.iterations), int(schedule.left)
    chunk = _Chunk(task, *jax.device_put((method, seed, until, schedule)))
    now, shares = jax.device_put((now._replace(evaluations=np.int32(0)), shares))
    if method.steps_apart(task, now.last.state) > 1:
        # Several steps in a call, since cores that meet after every short one mostly wait for each other.
        while int(now.iterations) < until and int(now.evaluations) < left:
            made = runtime.map(partial(runtime.compiled(_stretches), chunk, now), shares)
            now = runtime.compiled(_joined_stretches)(chunk, now, made)
        return now
    parts_of, joined = runtime.compiled(_parts), runtime.compiled(_joined)
    for _ in range(steps):
        now = joined(chunk, now, (runtime.queue or runtime.map)(partial(parts_of, chunk, now), shares))
        if schedule.budget and int(now.evaluations) >= left:
            break
    return jax.block_until_ready(now)


def _room_for(count: int, shapes: T) -> T:
    return jax.tree.map(lambda one: jnp.zeros((count, *one.shape), one.dtype), shapes)


def _with(stack: T, place: Array, new: T) -> T:
    new = jax.lax.optimization_barrier(new)
    return jax.tree.map(
        lambda whole, own: jax.lax.dynamic_update_index_in_dim(whole, own, place, 0), stack, new
    )


def _stacked(part: Callable[[Array], T], numbers: Array, count: int) -> T:
    """A loop of unknown length is never unrolled, so a part is the same code whatever the cores."""
    part = jax.jit(part)
    empty = _room_for(len(numbers), jax.eval_shape(part, numbers[0]))
    return jax.lax.fori_loop(
        0, (numbers < count).sum(), lambda turn, done: _with(done, turn, part(numbers[turn])), empty
    )


def _parts(chunk: _Chunk, now: Run, numbers: Array) -> object:
    task, method, state = chunk.task, chunk.method, now.last.state
    part = partial(method.numbered_part, task, state, *chunk.key_and_progress(now))
    return _stacked(part, numbers, method.cut(task, state)[0])


def _stretches(chunk: _Chunk, now: Run, numbers: Array) -> tuple[Array, object]:
    """For each part, how many steps it made, and arrays [steps, members, ...] of them."""
    task, method, _, until, schedule = chunk
    (count, each), most = method.cut(task, now.last.state), method.steps_apart(task, now.last.state)

    @jax.jit
    def part(at: Run, number: Array) -> object:
        return method.numbered_part(task, at.last.state, *chunk.key_and_progress(at), number)

    def goes_on(carry: tuple[Run, Array, object]) -> Array:
        (at, alone, _), last = carry, jnp.minimum(until, now.iterations + most)
        return alone & (at.iterations < last) & (at.evaluations < schedule.left)

    def stretch(number: Array) -> tuple[Array, object]:
        def step(carry: tuple[Run, Array, object]) -> tuple[Run, Array, object]:
            at, _, made = carry
            new = jax.lax.optimization_barrier(part(at, number))
            state, evaluations, alone = method.alone(at.last.state, new, number * each + jnp.arange(each))
            made = _with(made, at.iterations - now.iterations, new)
            at = at._replace(iterations=at.iterations + 1, evaluations=at.evaluations + evaluations)
            return at._replace(last=at.last._replace(state=state)), alone, made

        empty = _room_for(most, jax.eval_shape(part, now, number))
        end, _, made = jax.lax.while_loop(goes_on, step, (now, jnp.array(True), empty))
        return end.iterations - now.iterations, made

    return _stacked(stretch, numbers, count)


def _joined_stretches(chunk: _Chunk, now: Run, made: list[tuple[Array, object]]) -> Run:
    def join(step: Array, now: Run) -> Run:
        return _joined(chunk, now, [jax.tree.map(lambda array: array[:, step], share) for _, share in made])

    return jax.lax.fori_loop(0, made[0][0][0], join, now)


def _joined(chunk: _Chunk, now: Run, parts: list[object]) -> Run:
    stacked = jax.tree.map(lambda *arrays: jnp.stack(arrays, 1).reshape(-1, *arrays[0].shape[1:]), *parts)
    step = chunk.method.from_parts(chunk.task, now.last.state, stacked, *chunk.key_and_progress(now))
    return record(now, step, chunk.schedule, jnp)
