"""Which kernel serves a farm. That follows from its wake, its plan, its size and the device.

There are two tables: one for wakes that do not depend on each other, and one for those that are resolved from
upwind to downwind. The first row whose needs are all met is taken. The last row of a table needs nothing, and
every other row gives the same result faster. Only `listed_wakes` leaves anything out, and states its bound.

Take the 80 turbines of Horns Rev 1 with Jensen's wake under local thrust, on a CPU. Thrust links the wakes,
so `UPWIND_FIRST` applies. Its first row fails, as the wake is not bell-shaped. The second is taken: the wake
has an edge, and there are at least 48 turbines. With blockage `_can_list_wakes` is false, which leaves
`coupled`.

To add a kernel, write a function of (farm, turbines), and give it a row above those that it is faster than.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from jax import Array

from jaxwake.core.wake import BellShaped, Bounded
from jaxwake.engine.farm import Farm, Turbines
from jaxwake.engine.kernels import (
    cone,
    coupled,
    free_thrust,
    listed_wakes,
    symmetric_pairs,
    window_sums,
)
from jaxwake.engine.pairs import Sums, mapped_wakes, with_fixed, with_fixed_wakes, with_mapped_wakes
from jaxwake.engine.power_table import SpatialPolynomial
from jaxwake.runtime import devices

Result = TypeVar("Result")


class Kernel(NamedTuple, Generic[Result]):
    run: Callable[[Farm, Turbines], Result]
    needs: Sequence[Callable[[Farm], bool]] = ()
    fewest: int = 0  # turbines, from which it is faster than the rows below it
    fewest_if_used_once: float = 0  # from which it also repays its longer compiling
    most_layouts: float = math.inf  # in a block
    includes_fixed: bool = False  # it adds the wakes of fixed turbines itself


def _may_loop_freely(farm: Farm) -> bool:
    """A loop of unknown length would have a GPU ask the host at each turn, and JAX cannot reverse it."""
    return devices.on_cpu() and not farm.plan.general


def _can_skip_pairs(farm: Farm) -> bool:
    return farm.wake.has_edge and isinstance(farm.wake, Bounded) and _may_loop_freely(farm)


def _can_list_wakes(farm: Farm) -> bool:
    plain = farm.blockage is None and farm.thrust_is_local and farm.own_integral is None
    narrow = isinstance(farm.wake, Bounded) and (farm.wake.has_edge or bool(farm.wake.traits.envelope_sigmas))
    reversible = farm.superposition.additive or not farm.plan.differentiated
    return plain and (narrow or _is_bell_shaped(farm)) and reversible and not farm.plan.general


def _is_bell_shaped(farm: Farm) -> bool:
    return isinstance(farm.wake, BellShaped)


def _is_separable(farm: Farm) -> bool:
    return farm.wake.separable


def _is_symmetric(farm: Farm) -> bool:
    """Whether the wake between two turbines is the same whichever of them is upwind, and terms add up."""
    alike = farm.turbine_types is None and not farm.plan.general
    return alike and farm.wake.traits.downwind_only and farm.superposition.additive


def _can_fuse_on_gpu(farm: Farm) -> bool:
    return not (devices.on_cpu() or farm.plan.general or farm.plan.differentiated) and farm.wake.is_built_in


def _has_windows(farm: Farm) -> bool:
    if farm.plan.compass is None or farm.sectors_are_linked:
        return False
    narrow = isinstance(farm.wake, Bounded) and farm.wake.traits.downwind_only
    return narrow and moves_from_sums(farm) and _may_loop_freely(farm)


def sums_in_windows(farm: Farm) -> bool:
    """Whether a whole layout is scored with each pair met only in the directions about its bearing."""
    return _has_windows(farm) and _can_skip_pairs(farm) and _is_separable(farm)


_ordered_pairs = partial(symmetric_pairs.wake_sums, ordered=True)

INDEPENDENT: Sequence[Kernel[Sums]] = (
    Kernel(window_sums.wake_sums, [sums_in_windows], most_layouts=1, includes_fixed=True),
    Kernel(free_thrust.wake_sums_at_once, [_can_fuse_on_gpu]),
    Kernel(_ordered_pairs, [_is_symmetric, _can_skip_pairs, lambda f: not f.wake.traits.cheap], 40, math.inf),
    Kernel(_ordered_pairs, [_is_symmetric, _can_skip_pairs], 100, math.inf),
    Kernel(symmetric_pairs.wake_sums, [_is_symmetric]),
    Kernel(cone.wake_sums, [cone.applies]),
    Kernel(free_thrust.wake_sums),
)
UPWIND_FIRST: Sequence[Kernel[Array]] = (
    Kernel(listed_wakes.turbine_power, [_can_list_wakes, _is_bell_shaped], 24, 200),
    Kernel(listed_wakes.turbine_power, [_can_list_wakes], 48, 200),
    Kernel(coupled.turbine_power),
)


def pick(table: Sequence[Kernel[Result]], farm: Farm, turbines: int, layouts: int = 1) -> Kernel[Result]:
    """The first row that serves a block of this many layouts, each of this many turbines."""

    def serves(kernel: Kernel[Result]) -> bool:
        fewest = kernel.fewest_if_used_once if farm.plan.used_once else kernel.fewest
        fits = turbines >= fewest and layouts <= kernel.most_layouts
        return fits and all(need(farm) for need in kernel.needs)

    return next(filter(serves, table))


def turbine_power(farm: Farm, turbines: Turbines) -> Array:
    """Mean kW [N, P] of each slot, used or not."""
    if not farm.plan.upwind_first:
        return free_thrust.power_from_sums(farm, wake_sums(farm, turbines), turbines)
    if farm.fixed is not None:  # their thrust depends on the wakes that they stand in, as any turbine's does
        return turbine_power(replace(farm, fixed=None), with_fixed(farm, turbines))[: len(turbines.x)]

    def of_one(one: Farm) -> Array:
        among_neighbours = (
            turbines._replace(background=mapped_wakes(one, turbines)) if one.wake_map else turbines
        )
        return pick(UPWIND_FIRST, one, len(turbines.x)).run(one, among_neighbours)

    first, *others = map(of_one, farm.members)
    return sum(others, first) / (1 + len(others)) if others else first


def flow_power(farm: Farm, turbines: Turbines) -> Array:
    """kW [N, D, P, S] of each slot in each flow, for turbines that are resolved in order."""
    if farm.fixed is not None:
        return flow_power(replace(farm, fixed=None), with_fixed(farm, turbines))[: len(turbines.x)]
    first, *others = (
        (listed_wakes if lists_wakes(one, len(turbines.x)) else coupled).flow_power(one, turbines)
        for one in farm.members
    )
    return sum(others, first) / (1 + len(others)) if others else first


def lists_wakes(farm: Farm, turbines: int) -> bool:
    """Whether all of its wakes go to `listed_wakes`, given this many turbines with the fixed ones."""
    picked = (pick(UPWIND_FIRST, one, turbines).run for one in farm.members)
    return farm.plan.upwind_first and all(run is listed_wakes.turbine_power for run in picked)


def wake_sums(farm: Farm, turbines: Turbines) -> Sums:
    """All wakes at every turbine, under free thrust."""
    kernel = pick(INDEPENDENT, farm, len(turbines.x), turbines.x.shape[-1])
    sums = kernel.run(farm, turbines)
    return (with_mapped_wakes if kernel.includes_fixed else with_fixed_wakes)(farm, sums, turbines)


def needs_whole_rose(farm: Farm) -> bool:
    """Whether all of its directions must be in one block."""
    return farm.sectors_are_linked or sums_in_windows(farm)


def moves_from_sums(farm: Farm) -> bool:
    """Whether a move can be scored by updating stored wake sums. Under local thrust it changes all wakes."""
    return not farm.plan.upwind_first and farm.superposition.additive


def moves_in_windows(farm: Farm) -> bool:
    """Whether that update can be confined to the directions in which the moved turbine meets another."""
    same_everywhere_or_fitted = not farm.wind_is_spatial or farm.plan.power_table is not None
    return _has_windows(farm) and farm.wake_speeds == 1 and same_everywhere_or_fitted


def moves_from_series(farm: Farm) -> bool:
    """Whether, besides sums, each turbine's power in its own wind can be stored as a polynomial."""
    return moves_from_sums(farm) and isinstance(farm.plan.power_table, SpatialPolynomial)
