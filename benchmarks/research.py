"""The calls for a researcher's own loop: how right and how fast. Exits with 1 if a target is missed."""

import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import jax
import numpy as np

import jaxwake
from benchmarks.measure import Sheet, in_circle, run_parts
from benchmarks.pywake_wakes import pywake_model
from jaxwake.core.registry import WAKES

_SPEEDS = np.arange(3.0, 26)
# The rotors are nearly alike, since PyWake's overlap is wrong for a wake narrower than the rotor.
_TYPES: list[dict[str, Any]] = [
    {
        "name": f"D{diameter}",
        "diameter": diameter,
        "hub_height": hub,
        "wind_speed": _SPEEDS,
        "power_kw": np.minimum(0.2e-3 * diameter**2 * (_SPEEDS**3 - 27), 0.3 * diameter**2),
        "ct": np.minimum(ct, 90 / _SPEEDS**2),
    }
    for diameter, hub, ct in ((80, 70, 0.8), (92, 110, 0.72))
]
_RANDOM = np.random.default_rng(0)
_LAYOUT = np.mgrid[:5, :4].reshape(2, -1).T * 520.0 + _RANDOM.uniform(-80, 80, (20, 2))
_KINDS = np.arange(20) % 3 // 2


def _two_types(wake: str) -> Any:
    decay = {"jensen": 0.075, "park2": 0.06}.get(wake)
    rose = np.column_stack([np.arange(12) * 30, np.arange(1, 13) / 78, 8 + np.arange(12) / 6, [2.1] * 12])
    wind: dict[str, Any] = {
        "wind": rose,
        "shear": 0.12,
        "wind_height": 60,
        "turbulence": 0.08,
        "directions": 36,
    }
    return jaxwake.load(turbine=_TYPES, types=_KINDS, layout=_LAYOUT, wake=wake, wake_decay=decay, **wind)


def _pywake(wake: str) -> Any:
    from py_wake.deficit_models import IEA37SimpleBastankhahGaussianDeficit, NOJDeficit
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.site import UniformSite
    from py_wake.site.shear import PowerShear
    from py_wake.superposition_models import SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind
    from py_wake.wind_turbines import WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    speeds = [0, 3 - 1e-6, *_SPEEDS, 25 + 1e-6, 100]  # PyWake would hold a table's end values
    curves = [PowerCtTabular(speeds, np.pad(t["power_kw"], 2), "kW", np.pad(t["ct"], 2)) for t in _TYPES]
    turbines = WindTurbines(*([t[key] for t in _TYPES] for key in ("name", "diameter", "hub_height")), curves)
    site = UniformSite(ti=0.08, shear=PowerShear(60, 0.12))
    if wake not in ("jensen", "gaussian"):
        return pywake_model(wake, site, turbines)
    deficit = (
        NOJDeficit(k=0.075, ct2a=ct2a_mom1d) if wake == "jensen" else IEA37SimpleBastankhahGaussianDeficit()
    )
    return PropagateDownwind(site, turbines, deficit, SquaredSum())


def power_errors(wake: str) -> tuple[float, float]:
    """The largest error of `power` in float32, in parts of rated power: on a grid, and in single cases."""
    problem, model, random = _two_types(wake), _pywake(wake), np.random.default_rng(1)
    direction, speed = np.sort(random.uniform(0, 360, 40)), np.sort(random.uniform(4, 22, 40))
    theirs = model(*_LAYOUT.T, type=_KINDS, wd=direction, ws=speed).Power.values.transpose(1, 2, 0) / 1000
    rated, order = np.array([one["power_kw"].max() for one in _TYPES])[_KINDS], random.permutation(40)
    on_grid = jaxwake.power(problem, _LAYOUT, direction[:, None], speed) - theirs
    singly = jaxwake.power(problem, _LAYOUT, direction, speed[order]) - theirs[np.arange(40), order]
    return float(np.abs(on_grid / rated).max()), float(np.abs(singly / rated).max())


def against_pywake() -> None:
    sheet = Sheet("`power` of two types against PyWake, in parts of rated", "A grid", "Single cases")
    for wake in WAKES:
        errors = power_errors(wake)
        sheet.row(wake, *(f"{error:.0e}" for error in errors), met=max(errors) <= 1e-4)


def gradients() -> None:
    """In float32, against central differences of float64. The error is in parts of the largest slope."""
    at: dict[str, np.ndarray] = {
        "weibull_a": 8 + np.arange(12) / 5,
        "weibull_k": 1.9 + np.arange(12) / 20,
        "frequency": np.arange(12, 0, -1) / 78,
        "turbulence": 0.06 + np.arange(12) / 200,
        "shear": np.array([0.16]),
        "hub_height": np.random.default_rng(2).uniform(70, 120, 20),
    }
    sheet = Sheet("Error of the gradient by", *at)
    for wake in WAKES:
        problem = _two_types(wake).centred()
        own = {name: one for name, one in at.items() if name != "turbulence" or problem.wake.reads_turbulence}
        energy = partial(_energy, problem)
        slopes, errors = jax.grad(partial(energy, dtype=np.float32))(own), {}
        with jax.enable_x64(True):
            for name, value in own.items():
                steps = 1e-6 * value.mean() * np.eye(len(value))
                high, low = (np.asarray(energy(own | {name: value + side * steps})) for side in (1, -1))
                differences = (high - low) / (2 * steps[0, 0])
                errors[name] = (
                    np.abs(np.asarray(slopes[name]) - differences).max() / np.abs(differences).max()
                )
        cells = (f"{errors[name]:.0e}" if name in errors else "not read" for name in at)
        sheet.row(wake, *cells, met=max(errors.values()) <= 1e-3)


def _energy(problem: Any, inputs: dict[str, Any], dtype: type = np.float64) -> jax.Array:
    return jaxwake.aep(problem, problem.layout.astype(dtype), **inputs)


def _compared(
    sheet: Sheet, name: str, base: Callable[[], Any], work: Callable[[], Any], most: float, turns: int = 9
) -> None:
    """A row with the work in times the base, which take turns. The target is for processor time."""
    ratios, seconds = [], []
    for _ in range(turns + 1):  # the first compiles
        taken = []
        for function in (base, work):
            began = np.array([time.process_time(), time.perf_counter()])
            jax.block_until_ready(function())
            taken.append([time.process_time(), time.perf_counter()] - began)
        ratios.append(taken[1] / taken[0])
        seconds.append(taken[0][0])
    processor, wall = np.median(ratios[1:], axis=0)
    sheet.row(
        name, f"{1000 * median(seconds[1:]):,.1f}", f"{processor:.2f}", f"{wall:.2f}", met=processor <= most
    )


def _sheet(title: str) -> Sheet:
    return Sheet(title, "Processor ms of the latter", "Processor time", "Wall time")


def _horns_rev(wake: str) -> Any:
    return jaxwake.load("hornsrev1", wake=wake, turbulence=0.07).centred()


def power_of_a_rose() -> None:
    sheet = _sheet("`power` in the 8,280 flow cases of Horns Rev 1, in times `aep`")
    direction, speed = np.repeat(np.arange(360) + 0.5, len(_SPEEDS)), np.tile(_SPEEDS, 360)
    for wake in ("jensen", "park2", "niayifar", "turbopark"):
        problem = _horns_rev(wake)
        both = (
            partial(jaxwake.aep, problem, problem.layout),
            partial(jaxwake.power, problem, problem.layout, direction, speed),
        )
        _compared(sheet, wake, *both, most=2, turns=21)


def _roses(problem: Any, count: int) -> dict[str, np.ndarray]:
    wind, random = problem.wind, np.random.default_rng(0)
    own = {"weibull_a": wind.scale, "weibull_k": wind.shape, "frequency": wind.frequency}
    return {
        name: (one * random.uniform(0.9, 1.1, (count, 12))).astype(np.float32) for name, one in own.items()
    }


def many_roses() -> None:
    sheet = _sheet("1,000 roses on Horns Rev 1 under `vmap`, in times the problem's own")
    for wake in ("jensen", "niayifar"):
        problem = _horns_rev(wake)
        many = jax.vmap(partial(_energy, problem, dtype=np.float32))
        _compared(
            sheet,
            wake,
            partial(jaxwake.aep, problem, problem.layout),
            partial(many, _roses(problem, 1000)),
            20,
        )


def inside_jit() -> None:
    sheet = _sheet("32 layouts of Horns Rev 1 inside a `jit`, in times the direct call")
    for wake in ("jensen", "niayifar"):
        problem = _horns_rev(wake)
        layouts = (problem.layout + np.random.default_rng(0).normal(0, 50, (32, 80, 2))).astype(np.float32)
        direct = partial(jaxwake.aep, problem, layouts)
        for name, jit, most in (("jaxwake.jit", jaxwake.jit, 1.2), ("jax.jit", jax.jit, np.inf)):
            work = partial(jit(partial(jaxwake.aep, problem)), layouts)
            _compared(sheet, f"{wake}, `{name}`", direct, work, most, turns=5)


def own_roses(population: int = 100_000) -> None:
    sheet = _sheet(
        f"{population:,} layouts of 5 to 20 turbines, each with its rose, in times the problem's own"
    )
    layouts = in_circle(population, 20, 1500)
    masks = np.arange(20) < np.random.default_rng(0).integers(5, 21, (population, 1))
    for flags in ({"directions": 12}, {"directions": 36, "thrust": "free"}):
        problem = jaxwake.load("hornsrev1", **flags).centred()
        each = jax.vmap(lambda xy, mask, rose, problem=problem: jaxwake.aep(problem, xy, mask, **rose))
        both = (
            partial(jaxwake.aep, problem, layouts, masks),
            partial(each, layouts, masks, _roses(problem, population)),
        )
        name = f"{flags['directions']} directions, {flags.get('thrust', 'local')} thrust"
        _compared(sheet, name, *both, most=2, turns=1)


def costs() -> None:
    sheet, problem = _sheet("On Horns Rev 1, in times `aep`"), _horns_rev("jensen")
    rules: dict[str, Any] = {"substation": (426_000, 6_150_000), "string_size": 8, "sound_power": 104}
    ruled: Any = jaxwake.load(
        "hornsrev1", noise_limit=(45, in_circle(1, 20, 500)[0] + np.array([432_000, 6_150_000])), **rules
    )
    random, layout = np.random.default_rng(0), problem.layout
    series, hubs = (random.uniform(0, 360, 8760), 10 * random.weibull(2, 8760)), np.linspace(70, 90, 80)
    rose, points = {name: one[0] for name, one in _roses(problem, 1).items()}, in_circle(1, 10_000, 3000)[0]
    aep = partial(jaxwake.aep, problem)
    works: dict[str, Callable[[], Any]] = {
        "`aep` with one other rose": partial(aep, layout, **rose),
        "`aep` with hub heights and shear": partial(aep, layout, hub_height=hubs, shear=0.1),
        "Its gradient by the rose": partial(jax.grad(lambda rose: aep(layout, **rose)), rose),
        "Its gradient by the layout, in another rose": partial(jax.grad(partial(aep, **rose)), layout),
        "Its gradient by the hub heights": partial(
            jax.grad(lambda h: aep(layout, hub_height=h, shear=0.1)), hubs
        ),
        "`power` in 8,760 cases that fill no grid": partial(jaxwake.power, problem, layout, *series),
        "`flow` at 10,000 points in one case": partial(jaxwake.flow, problem, layout, points, 270, 8),
    }
    for function in (jaxwake.margins, jaxwake.noise, jaxwake.cable_length):
        works[f"`{function.__name__}`"] = partial(function, ruled, ruled.layout)
    for name, work in works.items():
        _compared(sheet, name, partial(aep, layout), work, np.inf, turns=5)


def main() -> None:
    run_parts(__doc__, gradients, against_pywake, power_of_a_rose, many_roses, inside_jit, own_roses, costs)


if __name__ == "__main__":
    main()
