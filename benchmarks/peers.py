"""The same problems in other tools."""

import importlib.util
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxwake
from jaxwake.core.problem import Problem
from jaxwake.core.turbine import as_table, read
from jaxwake.core.wind import WeibullRose, sliced_directions
from jaxwake.engine.build import exact_farm


def installed(package: str) -> bool:
    return importlib.util.find_spec(package) is not None


def pywake_hornsrev1() -> Any:
    """PyWake's own copy of the case, as a wind farm model."""
    from py_wake.deficit_models import NOJDeficit
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site
    from py_wake.superposition_models import SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind

    # PyWake forks to use several cores. JAX warns of that, but the children never touch it.
    warnings.filterwarnings("ignore", "os.fork")
    return PropagateDownwind(Hornsrev1Site(), V80(), NOJDeficit(k=0.04, ct2a=ct2a_mom1d), SquaredSum())


def pywake_740_10(as_its_authors: bool = False) -> Callable[..., Any]:
    """GWh of a layout of the 740-10 plant, by our Jensen model or as the plant's authors set PyWake up.

    They take the wake at the hub, another induction formula, whole degrees, and sectors that blend.
    """
    import xarray
    from py_wake import NOJ
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.rotor_avg_models import RotorCenter
    from py_wake.site import XRSite
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    warnings.filterwarnings("ignore", "os.fork|The NOJ model")
    problem = jaxwake.load("iea740-10")
    wind, turbine = problem.wind, problem.turbines[0]
    assert isinstance(wind, WeibullRose)
    speeds, kw, ct = (column[2:-2] for column in _curves(problem))
    if not as_its_authors:  # PyWake would hold a table's first values below it
        speeds, kw, ct = (np.r_[below, column] for below, column in ((4 - 1e-4, speeds), (0, kw), (0, ct)))
    curves = WindTurbine("", turbine.diameter_m, turbine.hub_height_m, PowerCtTabular(speeds, kw, "kW", ct))
    fields = {"Sector_frequency": wind.frequency, "Weibull_A": wind.scale, "Weibull_k": wind.shape}
    rose = xarray.Dataset(
        {key: ("wd", value) for key, value in fields.items()} | {"TI": 0.1}, {"wd": wind.directions_deg}
    )
    if as_its_authors:
        model, directions = NOJ(XRSite(rose), curves, k=0.05, rotorAvgModel=RotorCenter()), np.arange(360.0)
    else:
        model = NOJ(XRSite(rose, interp_method="nearest"), curves, k=0.05, ct2a=ct2a_mom1d)
        directions = np.arange(360) + 0.5
    return lambda layout, **options: float(
        model.aep(*layout.T, wd=directions, ws=np.arange(4, 26), **options)
    )


def pywake_jensen(problem: Problem) -> Any:
    """A wind farm model for a problem with Weibull sectors, one turbine type and our default wake."""
    from py_wake import NOJ
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.site import UniformWeibullSite
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    warnings.filterwarnings("ignore", "os.fork|The NOJ model")
    wind, turbine, (speeds, kw, ct) = problem.wind, problem.turbines[0], _curves(problem)
    assert isinstance(wind, WeibullRose)
    curves = WindTurbine("", turbine.diameter_m, turbine.hub_height_m, PowerCtTabular(speeds, kw, "kW", ct))
    site = UniformWeibullSite(wind.frequency, wind.scale, wind.shape, ti=0.1)
    return NOJ(site, curves, k=problem.wake_settings["decay"], ct2a=ct2a_mom1d)


def pywake_iea37(count: int) -> Any:
    from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1

    return IEA37CaseStudy1(count)


def _flows(problem: Problem) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The direction, speed and probability of each of a problem's flow cases."""
    farm = exact_farm(problem)
    directions = sliced_directions(problem.wind.directions_deg, problem.slices)
    probability = np.asarray(farm.climate)[:, farm.rose.sector].T * np.asarray(farm.rose.weight)[:, None]
    return np.repeat(directions, len(farm.speeds)), np.tile(farm.speeds, len(directions)), probability.ravel()


def _curves(problem: Problem) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Speeds, kW and Ct, with zeros on either side."""
    turbine = problem.turbines[0]
    speeds = as_table(turbine.power_kw).speeds
    speeds = np.concatenate([[0, speeds[0] - 0.001], speeds, [speeds[-1] + 0.001, 50]])
    return speeds, read(turbine.power_kw, speeds), read(turbine.ct, speeds)


def floris_jensen(problem: Problem, processes: int) -> Callable[[np.ndarray], float]:
    """GWh of a layout. FLORIS has no overlap rule, and at its fastest takes the wake at the hub."""
    import floris

    (direction, speed, probability), turbine = _flows(problem), problem.turbines[0]
    settings = floris.FlorisModel.get_defaults()
    settings["solver"]["turbine_grid_points"] = 1
    settings["flow_field"] |= {"wind_shear": 0.0, "reference_wind_height": turbine.hub_height_m}
    wake = settings["wake"]
    wake["model_strings"] |= {
        "velocity_model": "jensen",
        "deflection_model": "none",
        "turbulence_model": "none",
    }
    wake |= {key: False for key in wake if key.startswith("enable_")}
    wake["wake_velocity_parameters"]["jensen"] = {"we": problem.wake_settings["decay"]}
    table = dict(zip(("wind_speed", "power", "thrust_coefficient"), _curves(problem), strict=True))
    settings["farm"]["turbine_type"] = [
        {
            "turbine_type": turbine.name,
            "hub_height": turbine.hub_height_m,
            "rotor_diameter": turbine.diameter_m,
            "TSR": 8,
            "operation_model": "simple",
            "power_thrust_table": table | {"ref_air_density": 1.225, "ref_tilt": 0.0},
        }
    ]
    model = floris.FlorisModel(settings)
    if processes > 1:
        model = floris.ParFlorisModel(model, max_workers=processes, return_turbine_powers_only=True)
    model.set(wind_directions=direction, wind_speeds=speed, turbulence_intensities=np.full(len(speed), 0.1))

    def score(layout: np.ndarray) -> float:
        model.set(layout_x=layout[:, 0], layout_y=layout[:, 1])
        model.run()
        return float(model.get_turbine_powers().sum(axis=1) @ probability * problem.hours / 1e9)

    return score


def foxes_jensen(problem: Problem, processes: int) -> Callable[[np.ndarray], float]:
    """GWh of a layout."""
    import foxes
    import pandas as pd

    turbine, models = problem.turbines[0], foxes.ModelBook()
    flows = pd.DataFrame(dict(zip(("WD", "WS", "weight"), _flows(problem), strict=True)))
    curves = pd.DataFrame(dict(zip(("ws", "P", "ct"), _curves(problem), strict=True)))
    models.turbine_types["own"] = foxes.models.turbine_types.PCtFile(
        curves, D=turbine.diameter_m, H=turbine.hub_height_m, P_nominal=turbine.power_kw.peak
    )
    models.wake_models["own"] = foxes.models.wake_models.wind.JensenWake(
        k=problem.wake_settings["decay"], superposition="ws_quadratic_amb_target", induction="Betz"
    )

    def score(layout: np.ndarray) -> float:
        farm = foxes.WindFarm()
        for xy in layout:
            farm.add_turbine(foxes.Turbine(xy, turbine_models=["own"]), verbosity=0)
        states = foxes.input.states.StatesTable(
            flows, ["WS", "WD", "TI", "RHO"], fixed_vars={"TI": 0.1, "RHO": 1.225}
        )
        algorithm = foxes.algorithms.Downwind(farm, states, ["own"], mbook=models, verbosity=0)
        with foxes.Engine.new("process" if processes > 1 else "single", n_procs=processes, verbosity=0):
            kw = algorithm.calc_farm(outputs=["P"])["P"].to_numpy()
        return float(kw.sum(axis=1) @ flows["weight"] * problem.hours / 1e6)

    return score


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
    from topfarm import TopFarmProblem
    from topfarm.constraint_components.boundary import CircleBoundaryConstraint
    from topfarm.constraint_components.spacing import SpacingConstraint
    from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent
    from topfarm.easy_drivers import EasyScipyOptimizeDriver

    deadline, random, start = time.monotonic() + seconds, np.random.default_rng(0), example
    while time.monotonic() < deadline:
        problem = TopFarmProblem(
            {"x": start[:, 0], "y": start[:, 1]},
            PyWakeAEPCostModelComponent(pywake_iea37(len(start)), len(start), wd=np.arange(16) * 22.5),
            driver=EasyScipyOptimizeDriver("SLSQP", maxiter=200, tol=1e-8, disp=False),
            constraints=[CircleBoundaryConstraint([0, 0], radius), SpacingConstraint(260)],
            expected_cost=1e-4,
            reports=False,
        )
        _, state, _ = problem.optimize()
        yield np.stack([state["x"], state["y"]], axis=1)
        points = radius * np.sqrt(random.random(len(start))) * np.exp(2j * np.pi * random.random(len(start)))
        start = np.stack([points.real, points.imag], axis=1)
