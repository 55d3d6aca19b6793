"""About how many nanoseconds the kernels take on one core. Searches size their steps by these."""

from jaxwake.engine.farm import Farm
from jaxwake.engine.kernels import choose
from jaxwake.engine.literature import SectorRule

_WINDOW_NS = 50
_BIN_NS = 10  # for the probability of one speed and sector at one place


def move_ns(farm: Farm, slots: int) -> float:
    """To score one move of one turbine."""
    others = slots + farm.fixed_count
    if choose.moves_in_windows(farm):
        return _WINDOW_NS * (others * _windows_of_a_pair(farm) + 40)
    speeds = 1 if farm.plan.power_table is not None else len(farm.speeds)
    energy = slots * len(farm.rose.east) * (1.5 if speeds < 3 else 2 * speeds)
    if farm.wind_is_spatial:
        places = 1 if choose.moves_from_series(farm) else slots
        energy += _BIN_NS * places * farm.sectors * len(farm.speeds)
    return energy + others * pair_ns(farm, slots) * (2 if choose.moves_from_sums(farm) else slots)


def pair_ns(farm: Farm, slots: int) -> float:
    """For each pair of turbines, when a whole layout is scored."""
    directions, speeds = len(farm.rose.east), len(farm.speeds)
    if choose.sums_in_windows(farm):
        return _WINDOW_NS * _windows_of_a_pair(farm) * (1 + 2 * farm.fixed_count / slots) / 2
    if farm.coupled:
        return directions * speeds * len(farm.members) * (1 if farm.blockage is None else 6)
    wakes = farm.wake_speeds * (8 if isinstance(farm.wake, SectorRule) else 1)
    return directions * (speeds / 4 if farm.plan.upwind_first else wakes) * 0.6


def _windows_of_a_pair(farm: Farm) -> float:
    return 0.9 + len(farm.rose.east) / 360 * (0.3 if farm.wake.has_edge else 1.2)
