"""Making a wind's frequencies sum to 1, with north counted once."""

import numpy as np

from jaxwake.core.errors import Messages
from jaxwake.readers.tables.columns import BIN_SPEED, FREQUENCY, SECTOR, X, Y
from jaxwake.readers.tables.table import Table

_ROUNDED, _FAR_OFF = 0.002, 0.02
_LEAST_PART = 0.95  # frequencies that sum to less of a whole are refused, and not just scaled up


def _part_of_whole(totals: np.ndarray) -> np.ndarray:
    """Totals as fractions of the nearest of 1, 100, 1000, 8760 hours and 0.01 (per cent applied twice)."""
    wholes = np.array([0.01, 1, 100, 1000, 8760])
    return totals / wholes[np.abs(np.log(np.maximum(totals, 1e-30)[..., None] / wholes)).argmin(axis=-1)]


def scaled_to_one(frequency: np.ndarray, table: Table, messages: Messages) -> np.ndarray:
    """The frequencies scaled to sum to 1 along the last axis, with a message if their sum was off."""
    totals = frequency.sum(axis=-1, keepdims=True)
    parts = _part_of_whole(totals)
    worst = np.abs(parts - 1).argmax()
    total, part = totals.flat[worst], parts.flat[worst]
    said = f"{table.file}: the frequencies sum to {total:.6g}"
    from_cut_in = BIN_SPEED in table and len(np.unique(table[BIN_SPEED])) > 5 and table[BIN_SPEED].min() >= 2
    if "count" in table.header_of(FREQUENCY).lower():
        pass
    elif 0.6 < part < 1 - (_ROUNDED * 2 if from_cut_in else _FAR_OFF):
        calm = f"add --as-given and --loss calm={100 * (1 - part):.3g}%"
        if BIN_SPEED in table:
            calm = f"add a row with wind_speed 0 and frequency {total / part - total:.4g}"
        (messages.slip if part < _LEAST_PART else messages.warn)(
            f"{said}. Scaling them up to a whole raises the energy by {1 / part - 1:.1%}. If the rest of "
            f"the time is calm, {calm}. If a sector is missing, add its row."
        )
    elif abs(part - 1) > _FAR_OFF:
        messages.warn(f"{said}, not 1 or 100; they were scaled to sum to 1.")
    elif abs(part - 1) > _ROUNDED:
        messages.note(f"{said}, and were scaled to sum to 1.")
    return frequency / np.where(totals > 0, totals, 1)


def keeps_both_norths(frequency: np.ndarray, second: np.ndarray, places: int = 1) -> bool:
    """Whether 0° and 360° each hold half of the north sector, so that the total is whole only with both."""
    both, one = np.abs(_part_of_whole(np.array([frequency.sum(), frequency[~second].sum()]) / places) - 1)
    return bool(both < min(one, _FAR_OFF))


def without_second_north(table: Table, messages: Messages) -> Table:
    """The table with north once. Tables for plotting repeat 0° as 360°, or −180° as 180°."""
    directions = table[SECTOR]
    first, second = directions == directions.min(), np.abs(directions - directions.min() - 360) < 1e-3
    columns = np.array([values for key, values in table.values.items() if key != SECTOR.key]).T
    rows = columns[first], columns[second]
    north, again = (own[np.lexsort(own.T)] for own in rows)
    if len(north) != len(again) or not np.allclose(north, again, rtol=1e-6):
        return table
    places = np.unique([table[X], table[Y]], axis=1).shape[1] if X in table and Y in table else 1
    halves = keeps_both_norths(table[FREQUENCY], second, places)
    table.values[FREQUENCY.key] = table[FREQUENCY] * np.where(first & halves, 2, 1)
    how = "each hold half a sector, and are joined" if halves else "are one sector, which is counted once"
    messages.note(f"{table.file}: {directions.min():g}° and {directions.min() + 360:g}° {how}.")
    return table.take(~second)
