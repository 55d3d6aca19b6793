"""The public functions that measure layouts by the rules, and make feasible ones."""

from typing import Literal, overload

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake.case.keywords import public
from jaxwake.core.problem import Problem
from jaxwake.search import feasibility, measures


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
    return measures.violation(problem, layouts, mask)


@public
def margins(
    problem: Problem, layouts: ArrayLike, mask: ArrayLike | None = None
) -> dict[str, Array | np.ndarray]:
    """Every rule as signed numbers, each at most 0 where it holds. They work under `jit`, `vmap` and `grad`.

    Args:
        problem: From `jaxwake.load`.
        layouts: (..., N, 2), in the problem's coordinates.
        mask: (..., N): which slots hold a turbine. By default all do.

    Returns:
        (..., M) for each rule's name, in the rule's unit. M counts the pairs for `spacing`, the receptors for
        `noise`, and the turbines for most others. An unused slot has -1. Called directly, NumPy's float64.
    """
    return measures.margins(problem, layouts, mask)


@public
def noise(problem: Problem, layouts: ArrayLike, mask: ArrayLike | None = None) -> Array | np.ndarray:
    """The sound of all turbines, fixed ones too, in dB(A). It works under `jit`, `vmap` and `grad`.

    Args:
        problem: From `jaxwake.load`, with R receptors in `noise_limit`.
        layouts: (..., N, 2), in the problem's coordinates.
        mask: (..., N): which slots hold a turbine. By default all do.

    Returns:
        (..., R). Called directly, a NumPy array of float64.
    """
    return measures.noise(problem, layouts, mask)


@public
def cable_length(problem: Problem, layouts: ArrayLike, mask: ArrayLike | None = None) -> Array | np.ndarray:
    """The metres of cable, by the estimate that searches use. It works under `jit`, `vmap` and `grad`.

    Args:
        problem: From `jaxwake.load`, with a `substation`.
        layouts: (..., N, 2), in the problem's coordinates.
        mask: (..., N): which slots hold a turbine. By default all do.

    Returns:
        (...). Called directly, a NumPy array of float64.
    """
    return measures.cable_length(problem, layouts, mask)


@public
def repair(problem: Problem, layouts: ArrayLike, mask: ArrayLike | None = None) -> Array | np.ndarray:
    """Feasible layouts near the given ones. A feasible one comes back unchanged.

    Where the turbines hardly fit, or a `Constraint` reads their energy, a breach may be left: `violation`
    tells. It works under `jit` and `vmap`, and refuses a problem with rows.

    Args:
        problem: From `jaxwake.load`, with a site.
        layouts: (..., N, 2), in the problem's coordinates.
        mask: (..., N): which slots hold a turbine. The others take no room, and stay where they are.

    Returns:
        (..., N, 2). Called directly, a NumPy array of float64.
    """
    return feasibility.repair(problem, layouts, mask)


@overload
def sample(
    problem: Problem, count: int, seed: int = 0, *, return_mask: Literal[False] = False
) -> np.ndarray: ...
@overload
def sample(
    problem: Problem, count: int, seed: int = 0, *, return_mask: Literal[True]
) -> tuple[np.ndarray, np.ndarray]: ...
@public
def sample(
    problem: Problem, count: int, seed: int = 0, *, return_mask: bool = False
) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
    """Random layouts that have no `violation`.

    Args:
        problem: From `jaxwake.load`, with a site and a number of turbines. Of a range, the most are taken, or
            fewer if so many cannot be placed at random.
        count: How many layouts.
        seed: The same one gives the same layouts.
        return_mask: Whether to draw each layout's number of turbines from the whole range, and return a mask.

    Returns:
        (count, N, 2) of float64, in the problem's coordinates; with `return_mask`, also the mask (count, N).

    Raises:
        NoFeasibleLayout: If random layouts are hardly ever feasible.
    """
    layouts, mask = feasibility.sample(problem, count, seed, return_mask)
    return (layouts, mask) if return_mask else layouts
