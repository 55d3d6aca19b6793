"""The public functions that score given layouts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import jax
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake.assessment.final import full_report
from jaxwake.assessment.hourly import table
from jaxwake.assessment.variants import as_laid_out
from jaxwake.case.custom import check_wake
from jaxwake.case.given_layouts import with_layout
from jaxwake.case.keywords import public
from jaxwake.case.models import check_inputs, require_wake, with_rotor
from jaxwake.core.errors import InputError, mistakes_of
from jaxwake.core.operation import Operation
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.registry import SUPERPOSITIONS, WAKES
from jaxwake.core.report import Report
from jaxwake.core.wake import Wake
from jaxwake.engine import aep as energy
from jaxwake.engine import flow_cases, flow_points
from jaxwake.engine.inputs import by_name
from jaxwake.engine.varied_aep import varied_aep
from jaxwake.runtime import devices

P = ParamSpec("P")
R = TypeVar("R")

if TYPE_CHECKING:
    from pandas import DataFrame

_LAST_WAKE: "WeakKeyDictionary[Problem, tuple[object, Problem]]" = WeakKeyDictionary()


@public
def aep(
    problem: Problem,
    layouts: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    per_turbine: bool = False,
    wake: Wake | str | None = None,
    weibull_a: ArrayLike | None = None,
    weibull_k: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    turbulence: ArrayLike | None = None,
    shear: ArrayLike | None = None,
    hub_height: ArrayLike | None = None,
    types: ArrayLike | None = None,
) -> Array:
    """Annual energy production after wakes, in GWh. No constraint is checked.

    It works under `jit`, `vmap`, `grad`, `jacfwd` and `hessian`. Each keyword from `wake` on replaces the
    problem's own value, and may be traced. One number stands for all sectors or turbines, and further axes in
    front are a batch. One that could not change the result is refused.

    Args:
        problem: From `jaxwake.load`.
        layouts: (..., N, 2), in the problem's coordinates.
        mask: (..., N): which slots hold a turbine. By default all do.
        per_turbine: Whether to give each turbine's energy, (..., N), in place of their sum, (...).
        wake: A wake in place of the problem's. Gradients reach its parameters.
        weibull_a, weibull_k: (K,), by the problem's sectors, at the height that its wind was given for.
        frequency: (K,), each sector's fraction of the time. It is not normalized.
        turbulence: (K,), the ambient intensity, for a wake that reads it.
        shear: The exponent of the power law that carries the wind to the hubs.
        hub_height: (N,), in metres.
        types: (N,) of whole numbers: each turbine's index into the list `turbine` of `load`.

    Returns:
        float32, unless JAX's x64 is on and `layouts` is float64.

    Example:
        >>> jax.grad(lambda k: jaxwake.aep(problem, layout, wake=jaxwake.wakes.Jensen(decay=k)))(0.05)
        >>> jax.vmap(lambda a: jaxwake.aep(problem, layout, weibull_a=a))(scales)
    """
    inputs = by_name(weibull_a, weibull_k, frequency, turbulence, shear, hub_height, types)
    with _under(problem, wake) as changed:
        if inputs:
            return varied_aep(changed, layouts, mask, inputs, per_turbine)
        return energy.aep(changed, layouts, mask, per_turbine, general=energy.traced(wake))


@public
def power(
    problem: Problem,
    layouts: ArrayLike,
    direction: ArrayLike,
    speed: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    wake: Wake | str | None = None,
    weibull_a: ArrayLike | None = None,
    weibull_k: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    turbulence: ArrayLike | None = None,
    shear: ArrayLike | None = None,
    hub_height: ArrayLike | None = None,
    types: ArrayLike | None = None,
) -> Array:
    """Each turbine's power after wakes, in kW, in F flow cases. Every argument may be traced, as in `aep`.

    Args:
        problem: From `jaxwake.load`.
        layouts: (..., N, 2), in the problem's coordinates.
        direction: (F,), in degrees clockwise from north, from which the wind comes.
        speed: (F,), the free wind in m/s, at the height that the problem's wind was given for. The two
            broadcast against each other, and their shape takes the place of F.
        mask: (..., N): which slots hold a turbine. By default all do.
        wake, shear, hub_height, types: As in `aep`.
        turbulence: One number, or (F,), for a wake that reads it.
        weibull_a, weibull_k, frequency: Refused, as they do not change the power in a flow case.

    Returns:
        (..., F, N), in the precision of `aep`.

    Example:
        >>> jaxwake.power(problem, layout, [270, 222], [8, 11]).sum(axis=-1)
    """
    inputs = by_name(weibull_a, weibull_k, frequency, turbulence, shear, hub_height, types)
    with _under(problem, wake) as changed:
        return flow_cases.power(changed, layouts, direction, speed, mask, inputs)


@public
def flow(
    problem: Problem, layout: ArrayLike, points: ArrayLike, direction: ArrayLike, speed: ArrayLike
) -> Array:
    """The wind speed at any points, in m/s, in F flow cases. Every argument but the problem may be traced.

    Args:
        problem: From `jaxwake.load`.
        layout: (N, 2), in the problem's coordinates.
        points: (M, 2) at the height of the lowest hub, or (M, 3) with the metres above the ground.
        direction, speed: (F,), as in `power`.

    Returns:
        (F, M), in the precision of `aep`.
    """
    return flow_points.flow(problem, layout, points, direction, speed)


def jit(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    """`jax.jit` with the compiler options that jaxwake's kernels are tuned for.

    JAX takes such options on the outermost `jit` only, so put this round the whole of your function.

    Args:
        function: Any that `jax.jit` takes.
        options: Those of `jax.jit`, such as `static_argnums`.

    Example:
        >>> step = jaxwake.jit(lambda layout: layout + 1e3 * jax.grad(jaxwake.aep, 1)(problem, layout))
    """
    return devices.tuned_jit(function, **options)


@contextmanager
def _under(problem: Problem, wake: Wake | str | None) -> Iterator[Problem]:
    """The problem under this wake. One that is being traced cannot be tried first, so it takes the blame."""
    require_problem(problem)
    if wake is None:
        yield problem
        return
    wake = require_wake(
        WAKES.load(wake.lower())() if isinstance(wake, str) and wake.lower() in WAKES else wake
    )
    if energy.traced(wake):
        with mistakes_of(f"the wake '{wake.name}'"):
            yield _with_wake(problem, wake)
        return
    leaves, structure = jax.tree.flatten(wake)
    key = structure, [np.asarray(leaf).tobytes() for leaf in leaves]
    last, changed = _LAST_WAKE.get(problem, (None, problem))
    if last != key:
        changed = _with_wake(problem, wake.changed())
        check_wake(changed.wake, problem.turbines[0])
        check_inputs(changed)
        _LAST_WAKE[problem] = key, changed
    yield changed


def _with_wake(problem: Problem, wake: Wake) -> Problem:
    """The problem under another wake. As in `load`, one of the same model keeps the rotor rule."""
    wake = with_rotor(wake, problem.wake.rotor) if wake.name == problem.wake.name else wake
    if problem.local_thrust and not wake.traits.downwind_only:
        raise InputError(f"the wake '{wake.name}' needs free thrust. Load the problem with --thrust free.")
    superposition = wake.superposition or problem.superposition
    if type(wake) is type(problem.wake):
        superposition = problem.superposition
    elif any(one.superposition for one, _ in problem.wake.models):  # the problem's rule came with its wake
        superposition = wake.superposition or SUPERPOSITIONS.default
    return replace(problem, wake=wake, superposition=superposition)


@public
def evaluate(problem: Problem, layout: ArrayLike | str | Path | None = None) -> Report:
    """The exact report on one layout: its energy in float64, its objective and what it breaks.

    Args:
        problem: From `jaxwake.load`.
        layout: (N, 2) in the problem's coordinates, or a file. By default the case's own.
    """
    return full_report(*with_layout(problem, layout))


@public
def hourly(problem: Problem, layout: ArrayLike | str | Path | None = None) -> "DataFrame":
    """The farm's output in each step of the wind's series: a pandas table with the columns of `hourly.csv`.

    Args:
        problem: From `jaxwake.load`, with a series as its wind.
        layout: As for `evaluate`.
    """
    problem, points = with_layout(problem, layout)
    if problem.steps is None:
        raise InputError(
            "the output by step needs one series as the wind, and this problem has a rose or a map."
        )
    problem = as_laid_out(problem, len(points))
    problem = problem if problem.by_step else replace(problem, operation=Operation())
    loses = problem.collection is not None and problem.collection.ohm_per_km
    return table(problem, points, full_report(problem, points).cable_loss_percent if loses else None)
