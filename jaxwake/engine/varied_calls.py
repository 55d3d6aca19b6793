"""What the calls that take physical inputs share: their arguments, their batches and their jobs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.wind import SpatialResource
from jaxwake.engine import blocks
from jaxwake.engine.aep import WORTH_SHARING, checked, nearby_centre, piece_size, precision_of, traced
from jaxwake.engine.inputs import OF_SLOTS, Inputs, checked_inputs
from jaxwake.engine.pairs import Tree
from jaxwake.engine.varied import Basis, basis_of
from jaxwake.runtime.devices import device, outside_any_trace
from jaxwake.runtime.jobs import Form
from jaxwake.runtime.numerics import Numbers, astype, pytree

_FEWEST_SHARED = 64  # directions for a core
_BASES: "WeakKeyDictionary[Problem, dict[object, Basis]]" = WeakKeyDictionary()


class Call(NamedTuple):
    """The checked arguments of one call, in its precision."""

    basis: Basis
    layouts: Numbers  # [..., N, 2], about `centre`
    mask: Numbers | None
    inputs: Inputs
    centre: np.ndarray

    @classmethod
    def of(
        cls,
        problem: Problem,
        layouts: object,
        mask: object,
        given: Mapping[str, object],
        cases: int | None = None,
    ) -> Self:
        """For the problem's rose, or for a number of flow `cases`."""
        require_problem(problem)
        xy, on = checked(problem, layouts, mask, own_types="types" not in given)
        dtype, centre = precision_of(xy), problem.origin
        inputs = checked_inputs(problem, given, xy.shape[-2], dtype, cases)
        if xy.size and not (traced(xy, on) or problem.fixed or isinstance(problem.wind, SpatialResource)):
            centre = nearby_centre(centre, xy.reshape(-1, *xy.shape[-2:]), on)
        return cls(
            _basis(problem, frozenset(inputs.given), dtype), about(centre, xy, dtype), on, inputs, centre
        )

    @property
    def slots(self) -> int:
        return self.layouts.shape[-2]

    def for_each_layout(
        self, function: Callable[[Array, Array | None, Inputs], Array], shape: tuple[int, ...]
    ) -> Array:
        """The function of one layout, whose result has this shape, over the batch of layouts and inputs."""
        batches = {"layouts": self.layouts.shape[:-2]}
        batches |= {name: getattr(self.inputs, name).shape[:-1] for name in self.inputs.given}
        try:
            batch = np.broadcast_shapes(*batches.values())
        except ValueError:
            listed = ", ".join(f"{name} {batch}" for name, batch in batches.items() if batch)
            raise InputError(f"the batches do not broadcast against each other: {listed}.") from None
        if 0 in (*batch, self.slots, *shape):
            return jnp.zeros(batch + shape, self.layouts.dtype)
        arrays, structure = jax.tree.flatten((self.layouts, self.mask, self.inputs))
        unchecked = traced(self.inputs)

        def of_one(*arrays: Array) -> Array:
            layout, mask, inputs = jax.tree.unflatten(structure, arrays)
            result = function(layout, mask, inputs)
            return _unless_invalid(result, inputs, self.basis.listed) if unchecked else result

        arguments = ",".join(["(n,xy)", *(f"(a{number})" for number in range(1, len(arrays)))])
        result = ",".join(f"r{axis}" for axis in range(len(shape)))
        return jnp.vectorize(of_one, signature=f"{arguments}->({result})")(*arrays)


@partial(jax.jit, static_argnums=2)
def _unless_invalid(result: Array, inputs: Inputs, listed: int) -> Array:
    """NaN for an input that is, or for a type out of range. The kernels would give some number."""
    valid = [jnp.isfinite(one).all() for one in jax.tree.leaves(inputs)]
    if inputs.types is not None:
        valid.append(jnp.all((inputs.types >= 0) & (inputs.types < listed)))
    return jnp.where(jnp.array(valid).all(), result, jnp.nan)


def about(centre: np.ndarray, points: Numbers, dtype: np.dtype) -> Numbers:
    """The points less the centre. Unless they are traced, the difference is taken in float64."""
    return (points - (centre.astype(dtype) if traced(points) else centre)).astype(dtype)


def _basis(problem: Problem, given: frozenset[str], dtype: np.dtype) -> Basis:
    """On the device, and built once for each precision and set of inputs."""
    bases, wide = _BASES.setdefault(problem, {}), dtype == np.float64
    if (key := (given, dtype, device())) in bases:
        return bases[key]
    basis = astype(basis_of(problem, given, precise=wide), dtype)
    if not traced(problem.wake):
        basis = bases[key] = outside_any_trace(jax.device_put, basis, wide)
    return basis


@pytree
class VariedJob:
    """The part of a `Job` that is the same for all that start from a basis."""

    basis: Basis
    inputs: Inputs
    used: Array | None  # [N], the mask again if it bears on the farm, which then differs by layout

    @classmethod
    def of(cls, basis: Basis, inputs: Inputs, mask: Array | None, **own: object) -> Self:
        return cls(basis, inputs, mask if OF_SLOTS.intersection(inputs.given) else None, **own)

    def in_form(self, form: Form) -> Self:
        farm = self.basis.farm.planned(general=form == "general", differentiated=form != "fast")
        return replace(self, basis=replace(self.basis, farm=farm))

    def piece(self, count: int, population: int) -> int:
        farm = self.basis.farm
        pairs = count**2 * len(farm.rose.east) * len(farm.speeds)
        return piece_size(blocks.block_shape(farm, count, population)[1], pairs, population)

    def shares(self, count: int, most: int) -> list[Self]:
        return [self]

    def by_direction(self, count: int, most: int, together: int = 1) -> list[Self]:
        """Jobs for equal runs of the rose's directions, in which so many stay `together`."""
        farm, directions = self.basis.farm, len(self.basis.farm.rose.east)
        if not farm.plan.upwind_first or count**2 * directions * len(farm.speeds) < WORTH_SHARING:
            return [self]
        roses = split(farm.rose, equal_parts(directions // together, min(most, directions // _FEWEST_SHARED)))
        return [replace(self, basis=replace(self.basis, farm=farm.with_rose(rose))) for rose in roses]


def equal_parts(length: int, most: int) -> int:
    return max((parts for parts in range(1, most + 1) if length % parts == 0), default=1)


def split(arrays: Tree, parts: int) -> list[Tree]:
    """On the host, a pytree of arrays cut into equal parts."""
    leaves, structure = jax.tree.flatten(arrays)
    each = zip(*(np.asarray(one).reshape(parts, -1) for one in leaves), strict=True)
    return [jax.tree.unflatten(structure, part) for part in each]
