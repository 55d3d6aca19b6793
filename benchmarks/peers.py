"""The same problems in other tools."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxwake.model.wind import WeibullRose


def pywake_hornsrev1() -> Callable[..., float]:
    """GWh of a layout [N, 2], from PyWake's own copy of the case. Keywords go to its `aep`."""
    from py_wake.deficit_models import NOJDeficit
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site
    from py_wake.superposition_models import SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind

    # PyWake forks to use several cores. JAX warns of that, but the children never touch it.
    warnings.filterwarnings("ignore", "os.fork")
    model = PropagateDownwind(Hornsrev1Site(), V80(), NOJDeficit(k=0.04, ct2a=ct2a_mom1d), SquaredSum())
    return lambda layout, **options: float(model.aep(*layout.T, wd=np.arange(360) + 0.5, **options))


def plain_kusiak(wind: WeibullRose, compiled_in: bool = False) -> Callable[[Any], Array]:
    """GWh of layouts [M, N, 2] as one would first write it: `vmap` over a dense array of pairs.

    The rose is an argument, as it is for jaxwake's kernel. With `compiled_in` it is a constant, and the
    compiler turns this case's Weibull shape of 2 from a power into a product.
    """
    angle = np.radians(wind.directions_deg)
    rose = -np.sin(angle), -np.cos(angle), wind.frequency, wind.scale, wind.shape[:, None]
    edges = np.arange(3.5, 14.1, 0.5)

    def one(rose: Any, layout: Array) -> Array:
        east, north, frequency, scale, shape = rose
        dx, dy = (layout[:, None, axis, None] - layout[None, :, axis, None] for axis in range(2))
        along, across = dx * east + dy * north, jnp.abs(dx * north - dy * east)
        waked = (across < 38.5 + 0.075 * along) & ~jnp.eye(len(layout), dtype=bool)[..., None]
        deficit = waked * (1 - 0.2**0.5) / (1 + 0.075 * jnp.abs(along) / 38.5) ** 2
        left = jnp.maximum(1 - jnp.sqrt((deficit**2).sum(axis=1)), 1e-6)
        above = jnp.exp(-((edges / (scale * left)[..., None]) ** shape))
        kw = (-jnp.diff(above) * (140.86 * (edges[:-1] + 0.25) - 500)).sum(axis=-1) + 1500 * above[..., -1]
        return (kw * frequency).sum() * 8760 / 1e6

    many = jax.vmap(one, (None, 0))
    return jax.jit(partial(many, rose)) if compiled_in else partial(jax.jit(many), rose)


def topfarm_iea37(example: np.ndarray, radius: float, seconds: float) -> Iterator[np.ndarray]:
    """Layouts from TopFarm's SLSQP with autograd: from the example, then from random starts.

    The last run, begun within the time, may finish.
    """
    from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1
    from topfarm import TopFarmProblem
    from topfarm.constraint_components.boundary import CircleBoundaryConstraint
    from topfarm.constraint_components.spacing import SpacingConstraint
    from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent
    from topfarm.easy_drivers import EasyScipyOptimizeDriver

    deadline, random, start = time.monotonic() + seconds, np.random.default_rng(0), example
    while time.monotonic() < deadline:
        problem = TopFarmProblem(
            {"x": start[:, 0], "y": start[:, 1]},
            PyWakeAEPCostModelComponent(IEA37CaseStudy1(len(start)), len(start), wd=np.arange(16) * 22.5),
            driver=EasyScipyOptimizeDriver("SLSQP", maxiter=200, tol=1e-8, disp=False),
            constraints=[CircleBoundaryConstraint([0, 0], radius), SpacingConstraint(260)],
            expected_cost=1e-4,
            reports=False,
        )
        _, state, _ = problem.optimize()
        yield np.stack([state["x"], state["y"]], axis=1)
        points = radius * np.sqrt(random.random(len(start))) * np.exp(2j * np.pi * random.random(len(start)))
        start = np.stack([points.real, points.imag], axis=1)
