"""Figures of whole populations that follow from the rules and the cables, for users' own optimizers.

Called directly they are NumPy arrays of float64. Under JAX's transformations they have the layouts' type.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.cables.estimate import estimate_for
from jaxwake.core.errors import InputError
from jaxwake.core.objective import Constraint
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.rule import UNUSED_MARGIN, HasLevels, HasMargins
from jaxwake.engine.aep import about_origin, aep, checked, traced
from jaxwake.runtime import devices
from jaxwake.runtime.numerics import Numbers, astype
from jaxwake.search.merit import reads_energy, where_broken

T = TypeVar("T")
_OfLayout = Callable[[Array, Array, Array], T]  # of xy [N, 2] about the origin, a mask [N] and GWh [N]

_PAIRS_AT_ONCE = 2**18
_PIECE = 1024  # layouts in one compiled call, at most
_KEPT: "WeakKeyDictionary[Problem, dict[Hashable, Any]]" = WeakKeyDictionary()


def kept(problem: Problem, key: Hashable, make: Callable[[Problem], T]) -> T:
    """What `make` gives for the problem, made once."""
    own = _KEPT.setdefault(problem, {})
    if key not in own:
        own[key] = devices.outside_any_trace(make, problem)
    return own[key]


def in_pieces(function: Callable[..., T], size: int, *arrays: Numbers, x64: bool = False) -> T:
    """The function over a population, on all cores. Every piece has this size, so it compiles once."""
    arrays, population = tuple(map(np.asarray, arrays)), len(arrays[0])

    def piece(start: int) -> T:
        return jax.device_get(
            function(*(array[np.arange(start, start + size) % population] for array in arrays))
        )

    pieces = devices.side_by_side(piece, range(0, population, size), x64)
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:population], *pieces)


class _Measure(NamedTuple):
    of_population: Callable[[Numbers, Numbers, Numbers], Any]
    reads_energy: bool


def _measure(function: _OfLayout[Any], rules: Sequence[Constraint], count: int, others: int = 0) -> _Measure:
    """The function for any number of layouts. It meets each turbine with the rest and with `others`."""

    def of_one(layout: tuple[Array, Array, Array]) -> Any:
        xy, mask, gwh = layout
        found = function(jnp.where(mask[:, None], xy, 0), mask, gwh.astype(xy.dtype))
        return jax.tree.map(lambda array: array.astype(xy.dtype), found)

    batch = max(_PAIRS_AT_ONCE // (count * (count + others)), 1)
    of_population = jax.jit(lambda *layouts: jax.lax.map(of_one, layouts, batch_size=batch))
    return _Measure(of_population, any(reads_energy(rule, count) for rule in rules if not rule.in_region))


def _measured(
    problem: Problem, make: Callable[[Problem, int], _Measure], layouts: object, mask: object
) -> Any:
    xy, on = checked(problem, layouts, mask)
    batch, count, direct = xy.shape[:-2], xy.shape[-2], not traced(xy, on)
    if not count:
        raise InputError("the layouts have no turbine. Give them the shape (..., N, 2), with N from 1 up.")
    measure = kept(problem, (make, count), lambda problem: make(problem, count))
    on = np.ones(xy.shape[:-1], bool) if on is None else on
    with jax.enable_x64(direct or jax.enable_x64.value):
        xy = xy.astype(float) if direct or xy.dtype.kind != "f" else xy
        gwh: Numbers = np.zeros(on.shape, np.float32)
        if measure.reads_energy:
            gwh = aep(problem, xy, on, per_turbine=True)
            gwh = np.asarray(gwh) if direct else gwh
    flat = about_origin(problem, xy).reshape(-1, count, 2), on.reshape(-1, count), gwh.reshape(-1, count)
    if 0 in batch:
        found = jax.tree.map(lambda one: np.zeros(one.shape), jax.eval_shape(measure.of_population, *flat))
    elif direct:  # pieces are a power of two long, so that few sizes compile
        found = in_pieces(
            measure.of_population, min(_PIECE, 1 << (len(flat[0]) - 1).bit_length()), *flat, x64=True
        )
    else:
        found = measure.of_population(*flat)
    return jax.tree.map(lambda array: array.reshape(batch + array.shape[1:])[()], found)


def violation(problem: Problem, layouts: object, mask: object = None) -> Numbers:
    xy, on = checked(problem, layouts, mask)
    return np.zeros(xy.shape[:-2]) if 0 in xy.shape else _measured(problem, _worst_breach, xy, on)


def _worst_breach(problem: Problem, count: int) -> _Measure:
    rules = [rule for rule in problem.rules if not rule.floor]

    def worst(xy: Array, mask: Array, gwh: Array) -> Array:
        return jnp.stack([where_broken(rule(xy, mask, gwh), mask).max() for rule in rules]).max()

    return _measure(worst, rules, count, _receptors(problem))


def margins(problem: Problem, layouts: object, mask: object = None) -> dict[str, Numbers]:
    return _measured(problem, _all_margins, layouts, mask)


def _all_margins(problem: Problem, count: int) -> _Measure:
    rules = problem.rules

    def by_name(*layout: Array) -> dict[str, Array]:
        found: dict[str, list[Array]] = {}
        for rule in rules:
            found.setdefault(rule.name, []).append(_margins_of(rule, *layout))
        return {name: jnp.concatenate(parts) for name, parts in found.items()}

    return _measure(by_name, rules, count, _receptors(problem))


def _margins_of(rule: Constraint, xy: Array, mask: Array, gwh: Array) -> Array:
    if isinstance(rule, HasMargins):
        return rule.margins(xy, mask)
    amount = rule(xy, mask, gwh)
    return jnp.where(mask, amount, UNUSED_MARGIN) if amount.ndim else amount[None]


def noise(problem: Problem, layouts: object, mask: object = None) -> Numbers:
    require_problem(problem)
    if problem.noise is None:
        raise InputError(
            "the problem has no receptors. Load it with --noise-limit 43:FILE and --sound-power DBA."
        )
    return _measured(problem, _levels, layouts, mask)


def _levels(problem: Problem, count: int) -> _Measure:
    (rule,) = (rule for rule in problem.rules if isinstance(rule, HasLevels))
    return _measure(lambda xy, mask, _: rule.levels(xy, mask), [], count, _receptors(problem))


def _receptors(problem: Problem) -> int:
    return 0 if problem.noise is None else len(problem.noise.receptors)


def cable_length(problem: Problem, layouts: object, mask: object = None) -> Numbers:
    require_problem(problem)
    if problem.collection is None:
        raise InputError(
            "cables need a substation. Load the problem with --substation FILE and --string-size N."
        )
    return _measured(problem, _estimated_length, layouts, mask)


def _estimated_length(problem: Problem, count: int) -> _Measure:
    estimate = estimate_for(problem)
    return _measure(lambda xy, mask, _: astype(estimate, xy.dtype).of(xy, mask).length_m, [], count)
