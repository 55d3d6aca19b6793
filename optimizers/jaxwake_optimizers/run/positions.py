"""A run's position as plain data, and back: dicts, lists, numbers and NumPy arrays.

Only the release that wrote a position reads it, so a method's state may change freely.
"""

from typing import Any

import jax
import numpy as np

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import HostMethod, Method, Step
from jaxwake_optimizers.parts import InParts
from jaxwake_optimizers.run import steps
from jaxwake_optimizers.run.driver import Position
from jaxwake_optimizers.task import Task


def as_plain(method: Method, position: Position) -> object:
    now = position.now
    if method.on_device:  # any pytree, whose structure `init` can tell again
        now = now._replace(last=now.last._replace(state=jax.tree.leaves(now.last.state)))
    return _plain(position._replace(now=now))


def _plain(value: Any) -> object:
    if hasattr(value, "_fields"):
        fields = {key: _plain(field) for key, field in value._asdict().items()}
        return {"type": type(value).__name__, "fields": fields}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, jax.Array | np.ndarray | np.generic):
        return np.asarray(value)
    return value if isinstance(value, int | float) else None  # a compilation in progress, say, starts anew


def from_plain(task: Task, method: Method, plain: object) -> Position:
    """Raises `ValueError` if the data is no position of this method on a task of this shape."""
    own = method.state_types() if isinstance(method, HostMethod) else ()
    types = {kind.__name__: kind for kind in (Position, steps.Run, Step, Design, *own)} | {"Layouts": Design}

    def revived(value: object) -> Any:
        if isinstance(value, dict):
            return types[value["type"]](*map(revived, value["fields"].values()))
        return tuple(map(revived, value)) if isinstance(value, list) else value

    try:
        position = revived(plain)
        leaves = jax.tree.leaves(position.now)
        if isinstance(method, InParts):
            method = method.for_candidates(len(position.now.last.scores))
    except (KeyError, TypeError, AttributeError, IndexError) as error:
        raise ValueError("unknown state") from error
    if not method.on_device:
        return position
    expected, structure = jax.tree.flatten(jax.eval_shape(steps.begin, task, method, np.int32(0), None))
    if [np.shape(leaf) for leaf in leaves] != [leaf.shape for leaf in expected]:
        raise ValueError("state of another shape")
    return position._replace(now=jax.tree.unflatten(structure, leaves))
