"""The physical inputs that a call may give in place of the problem's own, and the checks on them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxwake.core.errors import InputError, number_of
from jaxwake.core.problem import Problem
from jaxwake.core.wind import FrequencyTable, SpatialResource, WeibullRose
from jaxwake.engine.aep import as_array, traced
from jaxwake.runtime.numerics import Numbers

_MOST_FREQUENCY = 1.5  # in all; a perturbed rose need not add up to 1, but one in per cent is a mistake


class Inputs(NamedTuple):
    """None leaves the problem's own. The last axis of each is as given here, or 1; any others are a batch."""

    weibull_a: Numbers | None = None  # [K], at the height that the problem's wind was given for
    weibull_k: Numbers | None = None  # [K]
    frequency: Numbers | None = None  # [K]
    turbulence: Numbers | None = None  # [K], or [F] for flow cases
    shear: Numbers | None = None  # [1]
    hub_height: Numbers | None = None  # [N]
    types: Numbers | None = None  # [N], indices into `Problem.listed`

    @property
    def given(self) -> tuple[str, ...]:
        return tuple(name for name, value in zip(self._fields, self, strict=True) if value is not None)


OF_ROSE = frozenset({"weibull_a", "weibull_k", "frequency"})
OF_SLOTS = frozenset({"hub_height", "types"})
OF_HEIGHTS = OF_SLOTS | {"shear"}

_RANGES: Mapping[str, tuple[Callable[[np.ndarray], np.ndarray], str]] = {
    "weibull_a": (lambda a: a > 0, "above 0, in m/s"),
    "weibull_k": (lambda k: k > 0, "above 0"),
    "frequency": (lambda f: f >= 0, "0 or more"),
    "turbulence": (lambda ti: (ti > 0) & (ti < 1), "a fraction above 0, such as 0.07 for 7%"),
    "shear": (lambda alpha: abs(alpha) <= 1, "the exponent of a power law, from -1 to 1"),
    "hub_height": (lambda h: h > 0, "above 0, in metres, in unused slots too"),
}


def by_name(*values: object) -> dict[str, object]:
    """Those that are given, of values in the order of `Inputs`."""
    return {name: value for name, value in zip(Inputs._fields, values, strict=True) if value is not None}


def checked_inputs(
    problem: Problem, given: Mapping[str, object], count: int, dtype: np.dtype, cases: int | None
) -> Inputs:
    """The inputs as arrays, for layouts of `count` turbines, in the problem's rose or in flow `cases`."""
    _require_rose(problem, set(given), cases)
    _require_heights(problem, set(given))
    if "turbulence" in given and not problem.wake.reads_turbulence:
        raise InputError(
            f"the wake '{problem.wake.name}' does not read the turbulence. Leave that out, or take niayifar "
            "or turbopark."
        )
    by_wind = (len(problem.wind.directions_deg), "sector") if cases is None else (cases, "flow case")
    axes = {"shear": (1, "")} | dict.fromkeys(OF_SLOTS, (count, "turbine"))
    found = {}
    for name, value in given.items():
        array = _along_last_axis(value, name, *axes.get(name, by_wind))
        found[name] = _types(array, len(problem.listed)) if name == "types" else _numbers(array, name, dtype)
    return Inputs(**found)


def _along_last_axis(value: object, name: str, length: int, each: str) -> Numbers:
    array = as_array(value, name)
    array = array if array.ndim else array[None]
    if array.shape[-1] not in (1, length):
        wanted = f"one number, or one for each of the {number_of(length, each)}" if each else "one number"
        raise InputError(
            f"{name} must be {wanted}, not of the shape {array.shape}. For a batch, use jax.vmap or the "
            "shape (..., 1)."
        )
    return array


def _numbers(array: Numbers, name: str, dtype: np.dtype) -> Numbers:
    if not traced(array):
        holds, words = _RANGES[name]
        if len(wrong := array[~(np.isfinite(array) & holds(np.asarray(array)))]):
            raise InputError(f"{name} must be {words}, not {wrong[0]:g}.")
        if name == "frequency" and (total := array.sum(axis=-1).max(initial=0)) > _MOST_FREQUENCY:
            raise InputError(
                f"frequency is a fraction of the time, but adds up to {total:g}. Divide it by that."
            )
    return array.astype(dtype)


def _types(array: Numbers, listed: int) -> Numbers:
    if isinstance(array, jax.core.Tracer):
        if jnp.issubdtype(array.dtype, jnp.inexact):
            raise InputError(
                "types are whole numbers, so they have no gradient. Trace them as integers, and score each "
                "choice."
            )
    elif len(wrong := array[~np.isin(array, np.arange(listed))]):
        raise InputError(
            f"types must be whole numbers from 0 to {listed - 1}, not {wrong[0]:g}, as the problem lists "
            f"{number_of(listed, 'turbine')}. To have more, load it with turbine=[...] and types=[...]."
        )
    return array.astype(np.int32)


def _require_rose(problem: Problem, given: set[str], cases: int | None) -> None:
    if not (names := sorted(given & OF_ROSE)):
        return
    if cases is not None:
        raise InputError(
            f"the power in a flow case does not depend on {names[0]}. Leave that out and weigh the cases "
            "yourself, or call jaxwake.aep."
        )
    if isinstance(problem.wind, SpatialResource):
        raise InputError(
            f"{names[0]} cannot be traced on a resource map, which has a rose for each place. Load the "
            "problem with one rose for the whole site."
        )
    if isinstance(problem.wind, FrequencyTable) and len(given & {"weibull_a", "weibull_k"}) == 1:
        raise InputError(
            "this wind is a table of speeds or a time series, with no Weibull parameters of its own. Give "
            "both weibull_a and weibull_k, or neither."
        )


def _require_heights(problem: Problem, given: set[str]) -> None:
    if not (names := sorted(given & OF_HEIGHTS)):
        return
    if isinstance(problem.wind, WeibullRose) and problem.wind.integration != "bins":
        raise InputError(
            f"{names[0]} cannot be traced in the scaled Weibull integral of this wind, which is there to "
            "reproduce a paper. Load the problem with another --wind."
        )
    turbines = (*problem.turbines, *problem.listed) if "types" in given else problem.turbines
    if unknown := [turbine.name for turbine in turbines if turbine.hub_height_m is None]:
        raise InputError(
            f"{names[0]} needs the hub height of '{unknown[0]}'. Load the problem with --hub-height METRES."
        )
    if "shear" not in given:
        return
    height, hubs = problem.wind_record.height_m, {turbine.hub_height_m for turbine in turbines}
    if height is None and len({problem.turbines[index].hub_height_m for index in problem.own_types}) > 1:
        raise InputError(
            "shear needs the height that the wind is for. Load the problem with --wind-height M."
        )
    if "hub_height" not in given and len(hubs | {height} - {None}) == 1:
        raise InputError(
            "shear changes nothing here, as the wind is that at the hubs. Give hub_height too, or load the "
            "problem with the --wind-height that its wind is for."
        )
