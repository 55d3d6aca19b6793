"""How a search's work is compiled, sized and shared out on this machine."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from jax import Array

from jaxwake.engine import blocks
from jaxwake.engine.kernels import choose, cost
from jaxwake.runtime import devices, memory, sharding
from jaxwake.search.energy_model import WindTask
from jaxwake_optimizers.runtime import Runtime, parts_in_turn

R = TypeVar("R")
_SHARE_NS = 1.5  # for one turbine's share of one budget


def runtime_of(task: WindTask) -> Runtime:
    model, slots, budgets, cpu = task.model, task.slots, task.limits.budgets, devices.on_cpu()
    function_ns = model.function_ns + (0 if budgets is None else _SHARE_NS * budgets.size)
    with memory.shared_by(None):  # a method's state may depend on it
        batch_size = blocks.block_shape(model.farm, slots, 64 if cpu else 1024)[1]
    scatters = choose.lists_wakes(model.farm, slots + model.farm.fixed_count)  # slow if compiled quickly
    quickly = model.farm.plan.used_once and not scatters
    return Runtime(
        compiled=partial(devices.compiled, quickly=quickly),
        map=devices.side_by_side,
        workers=devices.workers(),
        for_each=sharding.over_runs,
        devices=len(devices.local_devices()),
        batch_size=batch_size,
        repaired_together=32 if cpu else 2**16,
        pair_cost=cost.pair_ns(model.farm, slots) + function_ns / slots**2,
        move_cost=cost.move_ns(model.surrogate or model.farm, slots) + function_ns,
        queue=devices.queued_side_by_side,
        wide=not cpu,
        within_memory=memory.halving,
        over_parts=_parts_on_devices if model.on_all_devices else parts_in_turn,
    )


def on_all_devices(task: WindTask, shared: bool = True) -> WindTask:
    return replace(task, model=replace(task.model, on_all_devices=shared))


def _parts_on_devices(function: Callable[[WindTask, Array], R], task: WindTask, count: int) -> R:
    return sharding.over_numbers(function, on_all_devices(task, False), count)
