"""The energy of any batch of layouts, called directly or under JAX's transformations."""

from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem, require_problem
from jaxwake.engine import blocks
from jaxwake.engine.build import exact_farm, fast_farm
from jaxwake.engine.farm import Farm
from jaxwake.engine.wake_graph import problems as graphs
from jaxwake.runtime import memory, sharding
from jaxwake.runtime.devices import (
    compiled,
    device,
    local_devices,
    on_cpu,
    outside_any_trace,
    side_by_side,
    workers,
)
from jaxwake.runtime.numerics import Numbers, astype

Result = TypeVar("Result")
_Scoring = Callable[[Farm, Array, Array | None], Result]  # a function of `blocks`
_Inputs = tuple[Array, Array | None]  # layouts and their mask

_PIECE_PAIRS = 2**28  # pairs times flows in one compiled call: a few hundredths of a second
WORTH_SHARING = 2**23  # pairs times flows of a layout, from which cores share its directions
_FAR_M = 2e4  # from the origin, beyond which float32 is too coarse
_FARMS: "WeakKeyDictionary[Problem, dict[object, Farm]]" = WeakKeyDictionary()
_SHARES: "WeakKeyDictionary[Farm, dict[int, list[Farm]]]" = WeakKeyDictionary()


def aep(
    problem: Problem,
    layouts: ArrayLike,
    mask: ArrayLike | None = None,
    per_turbine: bool = False,
    general: bool = False,
) -> Array:
    """See `jaxwake.aep`. The `general` kernels serve a problem whose wake is being traced."""
    xy, on = checked(problem, layouts, mask)
    batch, count = xy.shape[: -1 if per_turbine else -2], xy.shape[-2]
    dtype = precision_of(xy)
    if 0 in xy.shape:
        return jnp.zeros(batch, dtype)
    farm = astype(exact_farm(problem, general=True), dtype) if general else farm_for(problem, dtype)
    if traced(xy) and not (general or per_turbine):  # it would narrow concrete layouts before centring them
        return _energy(problem, dtype, xy, on)
    xy, on = xy.reshape(-1, count, 2), None if on is None else on.reshape(-1, count)
    function = blocks.turbine_energy if per_turbine else blocks.energy
    if not general and not traced(xy, on):
        if farm.fixed_count > count and farm.blockage is None and on_cpu() and graphs.serves(farm, count):
            each = graphs.turbine_energy(problem, xy, on, dtype)
            return jnp.asarray((each if per_turbine else each.sum(axis=1)).astype(dtype).reshape(batch))
        gwh = memory.halving(partial(_in_pieces, function, farm, problem.origin, xy, on))
        return jnp.asarray(gwh.reshape(batch))
    centred = about_origin(problem, xy).astype(dtype)
    transformable = _jit(function) if general else _turbine_energy if per_turbine else _value
    return transformable(farm, jnp.asarray(centred), on).reshape(batch)


def precision_of(layouts: Numbers) -> np.dtype:
    return np.dtype(np.float64 if layouts.dtype == np.float64 and jax.enable_x64.value else np.float32)


def about_origin(problem: Problem, xy: Numbers) -> Numbers:
    return xy - (problem.origin.astype(xy.dtype) if traced(xy) else problem.origin)


def farm_for(problem: Problem, dtype: np.dtype) -> Farm:
    """The problem's own model on the device, built once for each precision."""
    farms = _FARMS.setdefault(problem, {})
    if (key := (dtype, device())) not in farms:
        wide = dtype == np.float64
        farm = astype(exact_farm(problem) if wide else fast_farm(problem), dtype)
        farms[key] = outside_any_trace(jax.device_put, farm, wide)
    return farms[key]


def _in_pieces(
    function: _Scoring[Result], farm: Farm, origin: np.ndarray, layouts: Numbers, mask: Numbers | None
) -> Result:
    """Score layouts [M, N, 2] on all cores and devices, a piece of the population at a time."""
    population, count = layouts.shape[:2]
    dtype = farm.speeds.dtype
    block = blocks.block_shape(farm, count, population)[1]
    pairs = count**2 * len(farm.rose.east) * farm.wake_speeds
    size = piece_size(block, pairs, population)

    shares = sharding.shares(population)
    if shares > 1:
        size = shares * min(size, 1 << (population // shares).bit_length() - 1)
        function = sharding.sharded(function, local_devices())
    starts, wide = range(0, population, size), dtype == np.float64
    farms = [farm]
    if shares == 1 and len(starts) < workers() and pairs > WORTH_SHARING:
        farms = _shares_of_rose(farm, workers() // len(starts), wide)

    def piece(job: tuple[int, Farm]) -> Result:
        start, share = job
        part = np.asarray(layouts[start : start + size])
        xy = np.zeros((size, count, 2), dtype)
        on = None if mask is None else np.resize(mask[start : start + size], (size, count))
        centre = origin if farm.wind_is_spatial or farm.fixed else nearby_centre(origin, part, on)
        flat = xy.reshape(size, -1)[: len(part)]
        # The difference is taken in float64, and only then rounded.
        np.subtract(part.reshape(flat.shape), np.tile(centre, count), out=flat, casting="same_kind")
        return jax.tree.map(lambda array: np.asarray(array)[: len(part)], compiled(function)(share, xy, on))

    def joined(*parts: np.ndarray) -> np.ndarray:
        first, *others = (np.concatenate(parts[share :: len(farms)]) for share in range(len(farms)))
        return sum(others, first)

    return jax.tree.map(joined, *side_by_side(piece, product(starts, farms), wide))


def _shares_of_rose(farm: Farm, most: int, wide: bool) -> list[Farm]:
    """Kept with the farm, since cutting the rose takes a fifth as long as scoring one layout."""
    kept = _SHARES.setdefault(farm, {})
    if most not in kept:
        (shares,) = side_by_side(partial(blocks.shares_of_rose, farm), [most], wide)
        kept[most] = shares if len(shares) > 1 else []  # the farm itself would keep its entry alive
    return kept[most] or [farm]


def piece_size(block: int, pairs: int, population: int) -> int:
    """How many layouts a compiled call takes, if a block holds so many, each of so many pairs times flows.

    It is a power of two, so that few population sizes need compiling.
    """
    longest = max(block, min(_PIECE_PAIRS // pairs, 2**16, population // (2 * workers())))
    return 1 << (longest.bit_length() - 1) if population > block else 1 << (population - 1).bit_length()


def nearby_centre(origin: np.ndarray, layouts: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    """The point to subtract before rounding to float32: the origin, or a turbine if that is far from it."""
    turbine = layouts[divmod(0 if mask is None else int(mask.argmax()), layouts.shape[1])].astype(float)
    return turbine if _FAR_M < np.abs(turbine - origin).max() < np.inf else origin


def checked(problem: Problem, layouts: object, mask: object, own_types: bool = True) -> tuple[Any, Any]:
    """Layouts and mask with one batch shape, as NumPy arrays unless they are being traced."""
    require_problem(problem)
    xy = as_array(layouts, "layouts")
    if xy.ndim < 2 or xy.shape[-1] != 2:
        raise InputError(f"layouts must have the shape (..., N, 2), with x and y last, not {xy.shape}.")
    if own_types:
        problem.type_indices(xy.shape[-2])
    if mask is None:
        return xy, None
    on = as_array(mask, "mask")
    on = on.astype(bool) if isinstance(on, np.ndarray) else _as_bools(on)
    try:
        shape = np.broadcast_shapes(xy.shape[:-1], on.shape)
    except ValueError:
        shape = ()
    if shape[-1:] != xy.shape[-2:-1]:
        raise InputError(
            f"a mask of shape {on.shape} does not fit layouts {xy.shape}: give it shape (..., N)."
        )
    return _broadcast(xy, (*shape, 2)), _broadcast(on, shape)


@jax.custom_jvp
def _as_bools(mask: Array) -> Array:
    return mask.astype(bool)


@_as_bools.defjvp
def _refuse_gradient(*_: object) -> tuple[Array, Array]:
    raise InputError(
        "a mask is true or false, so it has no gradient. Score the layout with and without a turbine."
    )


def as_array(value: object, name: str) -> Numbers:
    """A tracer if the value holds one, else a NumPy array."""
    try:
        array: Numbers = cast(Array, value) if isinstance(value, jax.core.Tracer) else np.asarray(value)
    except jax.errors.TracerArrayConversionError:
        array = jnp.asarray(value)
    except ValueError:
        array = np.array(None)
    if not any(jnp.issubdtype(array.dtype, kind) for kind in (jnp.floating, jnp.integer, jnp.bool)):
        raise InputError(f"{name} must be a rectangular array of numbers.")
    return array


def _broadcast(array: Numbers, shape: tuple[int, ...]) -> Numbers:
    return (np if isinstance(array, np.ndarray) else jnp).broadcast_to(array, shape)


def traced(*arrays: object) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(arrays))


def _transformable(function: _Scoring[Result]) -> _Scoring[Result]:
    """Let a caller's `vmap` lengthen the population, so that blocks still bound the memory.

    Outside `jit`, JAX gives the rules below concrete values, which are then scored as in a direct call.
    """
    merged = jax.custom_batching.custom_vmap(jax.jit(lambda farm, xy, mask: function(farm, xy, mask)))

    def call(farm: Farm, layouts: Array, mask: Array | None) -> Result:
        if traced(farm, layouts, mask):
            return merged(farm, layouts, mask)
        on_host = jax.device_get((layouts, mask))
        return jax.device_put(memory.halving(partial(_in_pieces, function, farm, np.zeros(2), *on_host)))

    @merged.def_vmap
    def rule(size: int, batched: list[object], farm: Farm, *arrays: Array | None) -> tuple[Result, object]:
        def merge(array: Array, is_batched: bool) -> Array:
            array = array if is_batched else jnp.broadcast_to(array, (size, *array.shape))
            return array.reshape(-1, *array.shape[2:])

        result = call(farm, *jax.tree.map(merge, arrays, tuple(batched[1:])))
        result = jax.tree.map(lambda array: array.reshape(size, -1, *array.shape[1:]), result)
        return result, jax.tree.map(lambda _: True, result)

    return call


def _differentiable(function: _Scoring[Result]) -> _Scoring[Result]:
    """The fast kernels for values, and the general ones for derivatives of any order and in either mode."""
    call = jax.custom_jvp(_transformable(function), nondiff_argnums=(0,))

    @call.defjvp
    def rule(farm: Farm, primals: _Inputs, tangents: _Inputs) -> tuple[Result, Result]:
        # A power table is straight between its points, so it has no curvature.
        farm = farm.planned(general=True, differentiated=True, power_table=None)
        return jax.jvp(lambda xy: _jit(function)(farm, xy, primals[1]), primals[:1], tangents[:1])

    return call


_jit = cache(jax.jit)
_value, _value_and_gradient = _transformable(blocks.energy), _differentiable(blocks.energy_and_gradient)
_turbine_energy = _differentiable(blocks.turbine_energy)


def _in_any_batch(
    transformable: _Scoring[Result],
    function: _Scoring[Result],
    problem: Problem,
    dtype: np.dtype,
    inputs: _Inputs,
) -> Result:
    """Concrete inputs stay on the host: outside `jit`, each step in JAX takes as long as a layout's wakes."""
    layouts, mask = inputs if traced(inputs) else jax.device_get(inputs)
    farm, (*batch, count, _) = farm_for(problem, dtype), layouts.shape
    xy, on = layouts.reshape(-1, count, 2), None if mask is None else mask.reshape(-1, count)
    if traced(inputs):
        result = transformable(farm, jnp.asarray(about_origin(problem, xy).astype(dtype)), on)
    else:
        result = memory.halving(partial(_in_pieces, function, farm, problem.origin, xy, on))
    return jax.tree.map(lambda array: array.reshape((*batch, *array.shape[1:])), result)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _energy(problem: Problem, dtype: np.dtype, layouts: Array, mask: Array | None) -> Array:
    return jnp.asarray(_in_any_batch(_value, blocks.energy, problem, dtype, (layouts, mask)))


@_energy.defjvp
def _energy_jvp(
    problem: Problem, dtype: np.dtype, primals: _Inputs, tangents: _Inputs
) -> tuple[Array, Array]:
    value, gradient = _in_any_batch(_value_and_gradient, blocks.energy_and_gradient, problem, dtype, primals)
    tangent = tangents[0] if tangents[0].dtype == dtype else tangents[0].astype(dtype)
    *batch, turbines, axes = range(gradient.ndim)
    summed = ((turbines, axes), (turbines, axes)), (batch, batch)
    return jax.device_put(value), jax.lax.dot_general(gradient, tangent, summed, precision="highest")
