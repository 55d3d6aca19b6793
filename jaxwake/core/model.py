"""What wakes, objectives and constraints share: each is a named object that JAX can take as an argument."""

from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from functools import partial
from typing import Self, TypeVar

import jax
import numpy as np

M = TypeVar("M", bound="Model")
_Structure = tuple[Iterable[str], Iterable[tuple[str, object]]]  # the leaves' names; the static attributes


class Model:
    """A pytree of its attributes.

    Floats and arrays are its leaves, so gradients reach them and changing one compiles nothing. Text, whole
    numbers, functions and dataclasses are static: changing one compiles anew. A subclass need not be a
    dataclass, and its attributes are told apart by their values, so `register_dataclass` would not serve.
    """

    name: str

    def __init_subclass__(cls) -> None:
        cls.name = vars(cls).get("name", cls.__name__)
        jax.tree_util.register_pytree_node(cls, _flattened, partial(_rebuilt, cls))

    @property
    def is_built_in(self) -> bool:
        return type(self).__module__.startswith("jaxwake.") and not vars(self).get("function")

    @property
    def numbers(self) -> dict[str, float]:
        """Its attributes that are single numbers."""
        kinds = float | int | np.number | np.ndarray | jax.Array
        own = {key: one for key, one in vars(self).items() if isinstance(one, kinds) and not np.ndim(one)}
        return {key: float(one) for key, one in own.items() if not isinstance(one, bool)}

    def changed(self, **values: object) -> Self:
        """A copy with these attributes set."""
        return _rebuilt(type(self), ((), (vars(self) | values).items()), ())


def _flattened(model: Model) -> tuple[list[object], _Structure]:
    own = sorted(vars(model).items())
    static = {key: value for key, value in own if _is_static(value)}
    leaves = {key: value for key, value in own if key not in static}
    return list(leaves.values()), (tuple(leaves), tuple(static.items()))


def _is_static(value: object) -> bool:
    plain = isinstance(value, str | int) or callable(value) or is_dataclass(value)
    return plain and not isinstance(value, Model)


def _rebuilt(cls: type[M], structure: _Structure, leaves: Iterable[object]) -> M:
    model = object.__new__(cls)
    vars(model).update([*zip(structure[0], leaves, strict=True), *structure[1]])
    return model


def reads(function: Callable[[jax.Array], object], example: jax.typing.ArrayLike) -> bool:
    """Whether a JAX function makes any use of its one argument."""
    traced = jax.make_jaxpr(function)(example).jaxpr
    used = [*traced.outvars, *(value for equation in traced.eqns for value in equation.invars)]
    return any(value is traced.invars[0] for value in used)
