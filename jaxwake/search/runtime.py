"""How a search's work is compiled, sized and shared out on this machine."""

from collections.abc import Callable, Iterable
from typing import Any

from jaxwake.engine import blocks
from jaxwake.engine.farm import Farm
from jaxwake.engine.kernels import choose
from jaxwake.runtime import devices, sharding
from jaxwake_optimizers.run.runtime import Runtime

_WINDOW_NS = 50


class WindRuntime(Runtime):
    @property
    def workers(self) -> int:
        return devices.workers()

    @property
    def devices(self) -> int:
        return len(devices.local_devices())

    @property
    def batch_size(self) -> int:
        return blocks.block_shape(self.task.farm, self.task.slots, 64 if devices.on_cpu() else 1024)[1]

    @property
    def repaired_together(self) -> int:
        return super().repaired_together if devices.on_cpu() else 2**16

    @property
    def pair_cost(self) -> float:
        return _pair_ns(self.task.farm, self.task.slots) + self.task.function_ns / self.task.slots**2

    @property
    def move_cost(self) -> float:
        farm, slots = self.task.rough_farm or self.task.farm, self.task.slots
        others = slots + farm.fixed_count
        if choose.moves_in_windows(farm):
            return _WINDOW_NS * (others * _windows_of_a_pair(farm) + 40) + self.task.function_ns
        speeds = 1 if farm.power_table is not None else len(farm.speeds)
        energy = slots * len(farm.rose.east) * (1.5 if speeds < 3 else 2 * speeds) + self.task.function_ns
        return energy + others * _pair_ns(farm, slots) * (2 if choose.moves_from_sums(farm) else slots)

    def compiled(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return devices.compiled(function, self.task.farm.used_once)

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        return devices.side_by_side(function, items)

    @staticmethod
    def for_each(function: Callable[[Any], Any], runs: Any) -> Any:
        return sharding.over_runs(function, runs)


def _pair_ns(farm: Farm, slots: int) -> float:
    if choose.sums_in_windows(farm):
        return _WINDOW_NS * _windows_of_a_pair(farm) * (1 + 2 * farm.fixed_count / slots) / 2
    wakes = farm.wake_speeds * (8 if farm.wake.offers("presence") else 1)
    return len(farm.rose.east) * (wakes if not farm.local_thrust else len(farm.speeds) / 4) * 0.6


def _windows_of_a_pair(farm: Farm) -> float:
    """About how many, on average."""
    return 0.9 + len(farm.rose.east) / 360 * (0.3 if farm.wake.has_edge else 1.2)
