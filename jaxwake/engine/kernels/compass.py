"""Putting a fine rose in order round the compass, so that a range of bearings is a run of its directions."""

import numpy as np

from jaxwake.engine.farm import Compass, Rose

WINDOW = 16
"""Directions that are worked out together: one of the processor's vectors."""
MOST_DIRECTIONS = 2**13 - 1
_FEWEST_DIRECTIONS = 4 * WINDOW  # from which `blocks` takes one layout at a time, as windows need
_MOST_FILLED = 4  # times the rose's own directions


def compass_of(rose: Rose, step_deg: float) -> Compass | None:
    """None for a coarse rose, one that is mostly gaps, or one whose directions are far from even."""
    given, count = len(rose.east), round(360 / step_deg) if step_deg else 0
    if not _FEWEST_DIRECTIONS <= given <= count <= min(MOST_DIRECTIONS, _MOST_FILLED * given):
        return None
    bearing, step = np.arctan2(rose.east, rose.north), 2 * np.pi / count
    place = (bearing - bearing[0]) / step
    slot = np.round(place).astype(int) % count
    if len(np.unique(slot)) < len(slot):
        return None
    even = bearing[0] + step * np.arange(count)
    filled = Rose(np.sin(even), np.cos(even), np.zeros(count), np.zeros(count, np.int32))
    for field, own in zip(filled, rose, strict=True):
        field[slot] = own
    winds = np.array([filled.east, filled.north])
    opposite = np.roll(winds, -(count // 2), axis=1)
    if np.abs(winds + opposite).max() > 1e-12:
        winds = np.vstack([winds, opposite])
    slack = np.abs(place - np.round(place)).max() + count % 2 / 2
    return Compass(
        rose=filled,
        slots=None if np.array_equal(slot, np.arange(count)) else slot.astype(np.int32),
        first=np.array(bearing[0]),
        slack=np.array(slack * step),
        winds=np.pad(winds, [(0, 0), (0, WINDOW)]),
    )
