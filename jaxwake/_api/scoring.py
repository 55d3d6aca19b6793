"""The public functions of given layouts."""

from dataclasses import replace
from pathlib import Path
from weakref import WeakKeyDictionary

import jax
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake.assessment.final import full_report
from jaxwake.case.custom import check_wake
from jaxwake.case.given_layouts import with_layout
from jaxwake.case.keywords import public
from jaxwake.case.models import check_inputs, require_wake, with_rotor
from jaxwake.core.errors import InputError, mistakes_of
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.registry import SUPERPOSITIONS, WAKES
from jaxwake.core.report import Report
from jaxwake.core.wake import Wake
from jaxwake.engine import aep as energy

_LAST_WAKE: "WeakKeyDictionary[Problem, tuple[object, Problem]]" = WeakKeyDictionary()


@public
def aep(
    problem: Problem,
    layouts: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    per_turbine: bool = False,
    wake: Wake | str | None = None,
) -> Array:
    """Annual energy production after wakes, in GWh. No constraint is checked.

    It works under `jit`, `vmap`, `grad`, `jacfwd` and `hessian`.

    Args:
        problem: From `jaxwake.load`.
        layouts: (..., N, 2), in the problem's coordinates.
        mask: (..., N): which slots hold a turbine. By default all do.
        per_turbine: Whether to give each turbine's energy, (..., N), in place of their sum, (...).
        wake: A wake in place of the problem's. Gradients reach its parameters.

    Returns:
        float32, unless JAX's x64 is on and `layouts` is float64.

    Example:
        >>> jax.grad(lambda k: jaxwake.aep(problem, layout, wake=jaxwake.wakes.Jensen(decay=k)))(0.05)
    """
    if wake is None:
        return energy.aep(problem, layouts, mask, per_turbine)
    require_problem(problem)
    wake = WAKES.load(wake.lower())() if isinstance(wake, str) and wake.lower() in WAKES else wake
    wake = require_wake(wake)
    leaves, structure = jax.tree.flatten(wake)
    if energy.traced(leaves):
        with mistakes_of(f"the wake '{wake.name}'"):
            return energy.aep(_with_wake(problem, wake), layouts, mask, per_turbine, general=True)
    key = structure, [np.asarray(leaf).tobytes() for leaf in leaves]
    last, changed = _LAST_WAKE.get(problem, (None, problem))
    if last != key:
        changed = _with_wake(problem, wake.changed())
        check_wake(changed.wake, problem.turbines[0])
        check_inputs(changed)
        _LAST_WAKE[problem] = key, changed
    return energy.aep(changed, layouts, mask, per_turbine)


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
def violation(problem: Problem, layouts: ArrayLike, mask: ArrayLike | None = None) -> Array | np.ndarray:
    """The worst breach of any rule, in metres; 0 if there is none.

    Noise counts in dB, and a `Constraint` in its own unit. A floor on the capacity factor does not count. It
    works under `jit`, `vmap` and `grad`. With rows it is slow, as each layout's lines are found on the host.

    Args:
        problem: From `jaxwake.load`.
        layouts: (..., N, 2), in the problem's coordinates.
        mask: (..., N): which slots hold a turbine. By default all do.

    Returns:
        (...). Called directly, a NumPy array of float64.
    """
    from jaxwake.search import feasibility  # `aep` need not wait for the optimizers

    return feasibility.violation(problem, layouts, mask)


@public
def repair(problem: Problem, layouts: ArrayLike) -> Array | np.ndarray:
    """Feasible layouts near the given ones. A feasible one comes back unchanged.

    Where the turbines hardly fit, or a `Constraint` reads their energy, a breach may be left: `violation`
    tells. It works under `jit` and `vmap`, and refuses a problem with rows.

    Args:
        problem: From `jaxwake.load`, with a site.
        layouts: (..., N, 2), in the problem's coordinates.

    Returns:
        (..., N, 2). Called directly, a NumPy array of float64.
    """
    from jaxwake.search import feasibility

    return feasibility.repair(problem, layouts)


@public
def sample(problem: Problem, count: int, seed: int = 0) -> np.ndarray:
    """Random layouts that have no `violation`.

    Args:
        problem: From `jaxwake.load`, with a site and a number of turbines. Of a range, the most are taken, or
            fewer if so many cannot be placed at random.
        count: How many layouts.
        seed: The same one gives the same layouts.

    Returns:
        (count, N, 2) of float64, in the problem's coordinates.

    Raises:
        NoFeasibleLayout: If random layouts are hardly ever feasible.
    """
    from jaxwake.search import feasibility

    return feasibility.sample(problem, count, seed)
