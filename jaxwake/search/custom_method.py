"""Tracing a user's method once, so that a mistake in it has a message of its own."""

import jax
import numpy as np

from jaxwake.core.errors import FunctionError, mistakes_of
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Method, Progress, Step
from jaxwake_optimizers.operators import keys
from jaxwake_optimizers.task import Task


def check_method(task: Task, method: Method) -> None:
    title, part = f"the method '{method.name}'", np.float32(0)
    progress = Progress._make((np.int32(0), part, part, part, np.False_, None, 0))
    with mistakes_of(f"`init` of {title}"):
        first = jax.eval_shape(type(method).init, method, task, keys.key(0), None)
    _check_step(first, task, f"`init` of {title}")
    with mistakes_of(f"`step` of {title}"):
        second = jax.eval_shape(type(method).step, method, task, first.state, keys.key(0), progress)
    _check_step(second, task, f"`step` of {title}")
    for key in ("state", "layouts"):
        before, after = (_shapes(getattr(step, key)) for step in (first, second))
        if before != after:
            raise FunctionError(
                f"{title} returns its {key} as {before!s:.200} from `init` and as {after!s:.200} from "
                "`step`. Give them the same structure, shapes and types."
            )


def _shapes(tree: object) -> object:
    return jax.tree.map(lambda leaf: f"{leaf.dtype}{list(leaf.shape)}", tree)


def _check_step(step: object, task: Task, title: str) -> None:
    if not isinstance(step, Step) or not isinstance(step.layouts, Design):
        raise FunctionError(f"{title} must return Step(state, Layouts(xy, mask), scores, evaluations).")
    size = (*np.shape(step.layouts.xy), 0)[0]
    arrays: tuple = (step.layouts.xy, step.layouts.mask, step.scores, step.evaluations, step.done)
    found = [np.shape(one) for one in arrays]
    if found != [(size, task.slots, 2), (size, task.slots), (size,), (), ()] or not size:
        raise FunctionError(
            f"{title} returns xy, mask, scores, evaluations and done of the shapes "
            f"{', '.join(map(str, found))}. "
            f"For M layouts they must be (M, {task.slots}, 2), (M, {task.slots}), (M,), () and ()."
        )
    if step.layouts.choice is not None:
        raise FunctionError(f"{title} chooses turbine types, which no result holds. Leave `choice` None.")
    if any(jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key) for leaf in jax.tree.leaves(step.state)):
        raise FunctionError(f"{title} keeps a random key in its state. Use the one that each step is given.")
