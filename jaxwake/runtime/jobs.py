"""A function of layouts as one operation of JAX, so that every transformation of it stays fast and small.

| Under                        | A `Job` runs                                                             |
|------------------------------|--------------------------------------------------------------------------|
| Nothing, `vmap` or `grad`    | On all cores, with the tuned compiler options                            |
| `vmap` over layouts          | As one longer population                                                 |
| `vmap` over the job's arrays | For one item after another, so that memory does not grow with the batch  |
| A gradient by the layouts    | In the form that can be reversed by positions                            |
| Any other derivative         | In its general form. That is again such an operation, to any order       |

`custom_vmap` would do the same for values, but JAX cannot reverse it.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Literal, Protocol, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.tree_util import PyTreeDef

from jaxwake.runtime import devices, memory
from jaxwake.runtime.numerics import Numbers

Form = Literal["fast", "reversible", "general"]
"""For values; for one reverse pass by the layouts; plain JAX, for any derivative by any number."""

_Places = tuple[int, ...]  # among the arguments
_ALIGNED_BYTES = 64  # JAX takes over such an array on a CPU without copying it
_AT_ONCE_ON_A_GPU = 16  # items of a batch


class Job(Protocol):
    """A pytree of all that a function reads besides the layouts."""

    def __call__(self, layouts: Array, mask: Array | None) -> Array:
        """[M, ...] for layouts [M, N, 2], with a mask [M, N]. Each row is then given the `shape`."""

    def shape(self, count: int) -> tuple[int, ...]:
        """Of the result for one layout of this many turbines."""

    def in_form(self, form: Form) -> Self: ...

    def piece(self, count: int, population: int) -> int:
        """How many layouts one compiled call should take."""

    def shares(self, count: int, most: int) -> Sequence[Self]:
        """Up to so many jobs of one size, whose results lie one after another in a row."""


def run(job: Job, layouts: Numbers, mask: Numbers | None) -> Array:
    """The job's result [..., *shape] for layouts [..., N, 2] and a mask [..., N]."""
    arrays, structure = jax.tree.flatten((job, layouts, mask))
    return _operation.bind(*arrays, work=_Values(structure, mask is not None))[0]


class _Work(Protocol):
    """What the operation does with its arguments. Equal works share their compiled code."""

    def __call__(self, *arrays: Array, form: Form = "fast") -> list[Array]: ...

    def __hash__(self) -> int: ...


def _place_of_layouts(work: _Work) -> int | None:
    """Among the arguments of a work that gives the job's own values."""
    if isinstance(work, _ForEach):
        return _place_of_layouts(work.inner)
    return work.structure.num_leaves - 1 - work.masked if isinstance(work, _Values) else None


@dataclass(frozen=True)
class _Values:
    structure: PyTreeDef  # of the job, the layouts and the mask
    masked: bool

    def __call__(self, *arrays: Array, form: Form = "fast") -> list[Array]:
        job, layouts, mask = self.structure.unflatten(arrays)
        result = job.in_form(form)(*_flat(layouts, mask))
        return [result.reshape(layouts.shape[:-2] + job.shape(layouts.shape[-2]))]

    def on_all_cores(self, arrays: Sequence[Array]) -> list[Array]:
        job, layouts, mask = self.structure.unflatten(arrays)
        xy, on = _flat(*jax.device_get((layouts, mask)))
        population, count = xy.shape[:2]
        size, shape = job.piece(count, population), job.shape(count)
        starts = range(0, population, size)
        shares = job.shares(count, max(devices.workers() // len(starts), 1))
        result = _aligned((population, len(shares), math.prod(shape) // len(shares)), xy.dtype)

        def piece(place: tuple[int, int]) -> None:
            start, share = place
            own = result[start : start + size, share]
            found = devices.compiled(_applied)(shares[share], *_filled((xy, on), start, size))
            own[:] = np.asarray(found)[: len(own)].reshape(own.shape)

        devices.side_by_side(piece, product(starts, range(len(shares))), xy.dtype == np.float64)
        return [jax.device_put(result.reshape(layouts.shape[:-2] + shape))]


@dataclass(frozen=True)
class _ForEach:
    """The inner work for each item of the arguments that are `batched`, on their first axis."""

    inner: _Work
    batched: _Places

    def __call__(self, *arrays: Array, form: Form = "fast") -> list[Array]:
        def one(items: list[Array]) -> list[Array]:
            return self.inner(*_with(arrays, self.batched, items), form=form)

        items = _among(arrays, self.batched)
        if devices.on_cpu():
            return jax.lax.map(one, items)
        with memory.shared_by(at_once := min(len(items[0]), _AT_ONCE_ON_A_GPU)):
            return jax.lax.map(one, items, batch_size=at_once)

    def on_all_cores(self, arrays: Sequence[Array]) -> list[Array]:
        items = jax.device_get(_among(arrays, self.batched))
        size = -(-len(items[0]) // devices.workers())

        def piece(start: int) -> list[Array]:
            return devices.compiled(self)(*_with(arrays, self.batched, _filled(items, start, size)))

        pieces = devices.side_by_side(piece, range(0, len(items[0]), size), jax.enable_x64.value)
        return [jax.device_put(np.concatenate(parts)[: len(items[0])]) for parts in zip(*pieces, strict=True)]


@dataclass(frozen=True)
class _Forwards:
    """The inner work's derivative. Its arguments are followed by the tangents of those that are `varied`."""

    inner: _Work
    varied: _Places

    def __call__(self, *arrays: Array, form: Form = "fast") -> list[Array]:
        primals, tangents = arrays[: -len(self.varied)], arrays[-len(self.varied) :]
        function = _of_some(self.inner, primals, self.varied, "general")
        return jax.jvp(function, (_among(primals, self.varied),), (list(tangents),))[1]


@dataclass(frozen=True)
class _Backwards:
    """Its gradient by the arguments that are `varied`. The `count` arguments are followed by cotangents."""

    inner: _Work
    varied: _Places
    count: int

    def __call__(self, *arrays: Array, form: Form = "fast") -> list[Array]:
        primals, cotangents = arrays[: self.count], arrays[self.count :]
        is_plain = form == "fast" and self.varied == (_place_of_layouts(self.inner),)
        function = _of_some(self.inner, primals, self.varied, "reversible" if is_plain else "general")
        _, pull_back = jax.vjp(function, _among(primals, self.varied))
        return pull_back(list(cotangents))[0]


def _applied(job: Job, layouts: Array, mask: Array | None) -> Array:
    return job(layouts, mask)


def _flat(layouts: Numbers, mask: Numbers | None) -> tuple[Numbers, Numbers | None]:
    count = layouts.shape[-2]
    return layouts.reshape(-1, count, 2), None if mask is None else mask.reshape(-1, count)


def _filled(arrays: Sequence[Numbers | None], start: int, size: int) -> list[Array]:
    """`size` rows of each array. Past the end, the last row is repeated."""
    return jax.tree.map(lambda array: array.take(np.arange(start, start + size), 0, mode="clip"), [*arrays])


def _aligned(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    size = math.prod(shape) * dtype.itemsize
    spare = np.empty(size + _ALIGNED_BYTES, np.uint8)
    return spare[-spare.ctypes.data % _ALIGNED_BYTES :][:size].view(dtype).reshape(shape)


def _among(arrays: Sequence[Array], places: Iterable[int]) -> list[Array]:
    return [arrays[place] for place in places]


def _with(arrays: Sequence[Array | None], places: _Places, others: Iterable[Array]) -> list[Array]:
    """The arrays, with others in these places."""
    return [*(dict(enumerate(arrays)) | dict(zip(places, others, strict=True))).values()]  # type: ignore[list-item]


def _of_some(
    work: _Work, arrays: Sequence[Array], places: _Places, form: Form
) -> Callable[[list[Array]], list[Array]]:
    return lambda some: work(*_with(arrays, places, some), form=form)


_operation = Primitive("jaxwake")
_operation.multiple_results = True
_traced = cache(jax.jit)  # so that a work is traced once, for its shapes and for compiling


@_operation.def_impl
def _evaluated(*arrays: Array, work: _Work) -> list[Array]:
    if isinstance(work, _Values | _ForEach):
        return memory.halving(partial(work.on_all_cores, arrays))
    return memory.halving(partial(devices.compiled(work), *arrays))


@_operation.def_abstract_eval
def _shapes(*arrays: jax.core.ShapedArray, work: _Work) -> list[jax.core.ShapedArray]:
    return [jax.core.ShapedArray(one.shape, one.dtype) for one in _traced(work).eval_shape(*arrays)]


def _batched(
    arrays: Sequence[Array], axes: Sequence[int | None], work: _Work
) -> tuple[list[Array], list[int]]:
    batched = tuple(place for place, axis in enumerate(axes) if axis is not None)
    arrays = [
        one if axis in (None, 0) else jnp.moveaxis(one, axis, 0)
        for one, axis in zip(arrays, axes, strict=True)
    ]
    if isinstance(work, _Values) and batched[0] >= (layouts := len(arrays) - 1 - work.masked):
        size = len(arrays[batched[0]])
        for place in {layouts, len(arrays) - 1}.difference(batched):
            arrays[place] = jnp.broadcast_to(arrays[place], (size, *arrays[place].shape))
    else:
        work = _ForEach(work, batched)
    results = _operation.bind(*arrays, work=work)
    return results, [0] * len(results)


def _with_tangents(
    primals: Sequence[Array], tangents: Sequence[Array], work: _Work
) -> tuple[list[Array], list[Array]]:
    varied = tuple(place for place, tangent in enumerate(tangents) if not isinstance(tangent, ad.Zero))
    slopes = _operation.bind(*primals, *_among(tangents, varied), work=_Forwards(work, varied))
    return _operation.bind(*primals, work=work), slopes


def _transposed(cotangents: Sequence[Array], *arrays: Array, work: _Work) -> list[Array]:
    """The work is linear in the arguments that are undefined, so their values do not matter."""
    sought = varied = tuple(place for place, array in enumerate(arrays) if ad.is_undefined_primal(array))
    known = _with(
        arrays, sought, (jnp.zeros(one.aval.shape, one.aval.dtype) for one in _among(arrays, sought))
    )
    if isinstance(work, _Forwards):
        known = known[: -len(work.varied)]
        varied = tuple(work.varied[place - len(known)] for place in sought)
        work = work.inner
    cotangents = [ad.instantiate_zeros(one) for one in cotangents]
    gradients = _operation.bind(*known, *cotangents, work=_Backwards(work, varied, len(known)))
    return _with([None] * len(arrays), sought, gradients)


batching.primitive_batchers[_operation] = _batched
ad.primitive_jvps[_operation] = _with_tangents
ad.primitive_transposes[_operation] = _transposed
mlir.register_lowering(_operation, mlir.lower_fun(lambda *arrays, work: _traced(work)(*arrays)))
