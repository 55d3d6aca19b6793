"""How a rule of a permit says which turbines run in which mode, and when.

A plan gives each of a layout's turbines a number: `FULL`, `STOPPED`, or 1 for the first of its type's
`modes`, 2 for the second and so on. A rule gives its schedules by `Curtails` of `core/problem.py`.
"""

from typing import NamedTuple

import numpy as np

FULL, STOPPED = 0, -1


class Schedule(NamedTuple):
    """Plans in time. Each holds from its start until the next start; before the first, all run in full.

    A start may fall anywhere in a step of the wind, which is then cut there.
    """

    name: str
    """Of its row in the steps from gross to net energy."""
    plans: np.ndarray  # [Q, N]
    starts: np.ndarray  # [K], rising; seconds since 1970, UTC
    plan_of: np.ndarray  # [K], indices into `plans`
