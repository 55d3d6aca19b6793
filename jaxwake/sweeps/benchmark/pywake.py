"""A problem as PyWake scores it, one layout at a time on one core."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.turbine import as_table, read
from jaxwake.core.wind import FrequencyTable, WeibullRose, sector_probabilities, sliced_directions
from jaxwake.sweeps.benchmark.works import Prepared, layouts

_UNREAD_TURBULENCE = 0.1  # PyWake wants one even for a wake that has no use for it
_STEP = 1e-6  # m/s, over which a curve falls to 0 at its ends; PyWake would hold their values


def prepared(problem: Problem) -> Prepared:
    """Its answer shows whether PyWake's nearest model is the same one."""
    warnings.simplefilter("ignore")
    x, y = layouts(problem, 1)[0].astype(float).T
    energy = partial(_scorer(problem), x, y)

    def repeat(times: int) -> int:
        for _ in range(times):
            energy()
        return times

    return Prepared(repeat, 1, np.array([energy() * problem.hours / 8760]))


def _flows(problem: Problem) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Directions on the problem's grid [D], speeds [S], and their probability [D, S]."""
    wind, (cut_in, cut_out) = problem.wind, problem.turbines[0].power_kw.span
    if isinstance(wind, FrequencyTable):
        speeds, probability = wind.speeds, wind.probability
    elif isinstance(wind, WeibullRose) and wind.integration == "bins":
        step = wind.speed_step
        speeds = step * np.arange(np.ceil(cut_in / step), np.floor(cut_out / step) + 1)
        probability = sector_probabilities(wind, np.append(speeds - step / 2, speeds[-1] + step / 2))
    else:
        raise InputError("it is compared only on a table or a binned Weibull rose.")
    turned = sliced_directions(wind.directions_deg, problem.slices) + (
        problem.frame.north_deg if problem.frame else 0
    )
    order = np.argsort(turned % 360)
    return turned[order] % 360, speeds, np.repeat(probability, problem.slices, axis=0)[order] / problem.slices


def _scorer(problem: Problem) -> Callable[[np.ndarray, np.ndarray], float]:
    from py_wake.deficit_models import NOJDeficit, NOJLocalDeficit
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.literature import gaussian_models
    from py_wake.literature.iea37_case_study1 import IEA37SimpleBastankhahGaussianDeficit
    from py_wake.literature.turbopark import Nygaard_2022
    from py_wake.site import XRSite
    from py_wake.superposition_models import LinearSum, SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular
    from xarray import Dataset

    if len(problem.turbines) > 1 or problem.fixed or problem.blockage:
        raise InputError("it is compared only on one type of turbine, with no neighbours or blockage.")
    (own,), (directions, speeds, probability) = problem.turbines, _flows(problem)
    known = np.concatenate([as_table(own.power_kw).speeds, as_table(own.ct).speeds])
    ends = np.add(own.power_kw.span, [-_STEP, _STEP])
    table = np.unique([0, *known, *ends.clip(min=0), 200])
    running = (table > ends[0]) & (table < ends[1])
    ct = read(own.ct, table)
    curves = PowerCtTabular(table, read(own.power_kw, table) * running, "kW", ct)
    turbine = WindTurbine(own.name, own.diameter_m, own.hub_height_m or own.diameter_m, curves)
    turbulence = np.full(probability.shape, _UNREAD_TURBULENCE)
    if problem.turbulence is not None:
        turbulence = problem.turbulence.at(speeds, directions).T
    fields = {"P": (("wd", "ws"), probability), "TI": (("wd", "ws"), turbulence)}
    both = XRSite(Dataset(fields, {"wd": directions, "ws": speeds}), interp_method="nearest"), turbine
    decay = float(problem.wake.numbers.get("decay") or 0)
    summed = LinearSum() if problem.superposition == "linear" else SquaredSum()
    park2 = partial(NOJLocalDeficit, ct2a=ct2a_mom1d, a=[0, decay], use_effective_ti=False)
    models = {
        "jensen": lambda: PropagateDownwind(*both, NOJDeficit(k=decay, ct2a=ct2a_mom1d), summed),
        "gaussian": lambda: PropagateDownwind(*both, IEA37SimpleBastankhahGaussianDeficit(), summed),
        "park2": lambda: PropagateDownwind(*both, park2(), summed),
        "bastankhah": lambda: gaussian_models.Bastankhah_PorteAgel_2014(*both, k=decay),
        "niayifar": lambda: gaussian_models.Niayifar_PorteAgel_2016(*both),
        "turbopark": lambda: Nygaard_2022(*both),
    }
    if problem.wake.name not in models:
        raise InputError("it has no such wake.")
    return partial(models[problem.wake.name]().aep, wd=directions, ws=speeds)
