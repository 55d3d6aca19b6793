"""Trying a user's wake, objective and constraints on made-up input, so that a mistake shows at once."""

from collections.abc import Container
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxwake.core.errors import FunctionError, mistakes_of, unknown
from jaxwake.core.objective import Constraint, Objective
from jaxwake.core.problem import Problem
from jaxwake.core.registry import SUPERPOSITIONS
from jaxwake.core.turbine import Turbine, read
from jaxwake.core.wake import Bounded, Inflow, Pair, Wake
from jaxwake.runtime.devices import outside_any_trace

_ALONG_D = np.array([1e-4, 0.1, 0.5, 1, 2, 3, 5, 7, 10, 20, 50, 200])
_ACROSS_D = np.concatenate([np.arange(-2.9, 3, 0.2), [-30, -10, -5, 5, 10, 30]])
_SPEEDS = np.arange(0.5, 30, 2.0)
_RECOVERED_D = 5  # from here on no wake can stop the wind


def tried(problem: Problem, objects: Container[str]) -> Problem:
    """The problem with its `signature`: the values that the user's objects give, to know them again."""
    values: list[object] = []
    if "wake" in objects:
        deficits, smooth = check_wake(problem.wake, problem.turbines[0])
        if not problem.wake.is_built_in:  # a built-in one is known by its name and numbers
            values, problem = [deficits], replace(problem, wake=problem.wake.changed(has_gradient=smooth))
    own_objectives: list[Objective | Constraint] = [one for one in problem.objectives if not one.is_built_in]
    for function in [*own_objectives, *problem.constraints]:
        own = problem.count and outside_any_trace(partial(_values, function), problem, x64=True)
        values.append((function.name, getattr(function, "maximize", None), own))
    return replace(problem, signature=tuple(values))


def _values(function: Objective | Constraint, problem: Problem) -> np.ndarray:
    assert problem.count is not None
    random, count = np.random.default_rng(0), problem.count[1]
    extent = problem.turbines[0].diameter_m * count**0.5 * np.array([0.1, 1, 3, 10, 100])[:, None, None]
    xy, gwh = extent * random.uniform(-1, 1, (5, count, 2)), random.uniform(0, 50, (5, count))
    with mistakes_of(function.title):
        values = jax.jit(jax.vmap(lambda xy, gwh: function(xy, jnp.ones(count, bool), gwh)))(xy, gwh)
    return np.nan_to_num(values, posinf=0, neginf=0)


def check_wake(wake: Wake, turbine: Turbine) -> tuple[np.ndarray, bool]:
    """Refuse a faulty wake. Returns its deficits [along, speeds, across], and whether it has a gradient."""
    title, diameter = f"the wake '{wake.name}'", turbine.diameter_m
    if wake.superposition not in (None, *SUPERPOSITIONS):
        raise FunctionError(f"{title}: {unknown('superposition', wake.superposition, SUPERPOSITIONS)}")
    decay = wake.numbers.get("decay", -1)
    if wake.is_built_in and hasattr(wake, "decay") and not 0 <= decay <= 1:
        raise FunctionError(f"{title} takes one number from 0 to 1 as its decay, not {wake.decay!r:.40}.")
    along, across = np.broadcast_arrays(
        diameter * _ALONG_D[:, None, None, None], diameter * _ACROSS_D[:, None]
    )
    radius, speeds = np.float64(diameter / 2), _SPEEDS[:, None, None]
    pair = Pair(along, across, 0.0, np.abs(across), radius, radius, np.radians(1), np.float64(0), None)  # type: ignore[arg-type]
    inflow = Inflow(np.minimum(read(turbine.ct, speeds), 1), 0.9 * speeds, speeds, *[0.1 + 0 * speeds] * 2)  # type: ignore[arg-type]
    with mistakes_of(title):
        deficit, envelope, smooth = jax.device_get(outside_any_trace(_tried, (wake, pair, inflow), x64=True))
    shape = np.broadcast_shapes(along.shape, speeds.shape)
    if deficit.shape not in (shape, along.shape, (1, *speeds.shape), speeds.shape):
        raise FunctionError(
            f"{title} returns the shape {deficit.shape} where {shape} is due. Work on each element alone, "
            "with no sums, stacks or indices."
        )
    deficit, far = np.broadcast_to(deficit, shape), along >= _RECOVERED_D * diameter
    no_number = ~np.isfinite(deficit)
    faults = {
        "is no number. Keep what is under a root above 0, as with jnp.maximum(x, 1e-9)": no_number,
        "is below 0. Return what the wind loses": deficit < -1e-9,
        "is above 1. Return a fraction of the free wind speed, not m/s": far & (deficit > 1),
    }
    if envelope is not None:
        beyond = pair.off_axis > envelope[0] + envelope[1] * along
        felt = deficit > (0 if wake.has_edge else 0.01)
        faults["lies beyond the envelope. Widen that, or set envelope = None"] = beyond & felt
    for fault, where in faults.items():
        if where.any():
            at = tuple(np.argwhere(where)[0])
            raise FunctionError(
                f"{title}: {along[at[0], 0, 0, 0]:.3g} m downwind and {across[0, 0, at[2], 0]:.3g} m across, "
                f"with a Ct of {inflow.ct[at[1], 0, 0]:.2f}, the deficit of {deficit[at]:.3g} {fault}."
            )
    return deficit[..., 0], bool(smooth)


@jax.jit
def _tried(given: tuple[Wake, Pair, Inflow]) -> tuple[jax.Array, object, jax.Array | bool]:
    wake, pair, inflow = given

    def deficit(pair: Pair, inflow: Inflow) -> jax.Array:
        return jnp.asarray(wake.deficit(wake.geometry(pair), inflow), float)

    values = deficit(pair, inflow)
    try:
        gradients = jax.grad(lambda *both: deficit(*both).sum(), (0, 1))(pair, inflow.differentiable())
        smooth: jax.Array | bool = jnp.isfinite(sum(part.sum() for part in jax.tree.leaves(gradients)))
    except (ValueError, NotImplementedError):  # a loop or a callback that JAX cannot reverse
        smooth = False
    return values, wake.envelope(pair) if isinstance(wake, Bounded) else None, smooth
