"""How a rule of a permit says which turbines run in which mode, and when.

A plan gives each of a layout's turbines a number: `FULL`, `STOPPED`, or 1 for the first of its type's
`modes`, 2 for the second and so on.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol, runtime_checkable

import numpy as np

if TYPE_CHECKING:
    from jaxwake.core.problem import Problem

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


@runtime_checkable
class Curtails(Protocol):
    """A rule that is kept by stopping turbines or turning them down."""

    @property
    def curtails(self) -> bool:
        """Whether it may do so in this problem. A series for wind is then summed step by step."""

    def schedules(
        self, problem: Problem, layout: np.ndarray, period: tuple[float, float]
    ) -> Sequence[Schedule]:
        """For a layout [N, 2] in the problem's coordinates, from one moment to another.

        The period is that of the wind's series. For wind without times it is one year of 365 days, in which
        every wind is as likely at any time.
        """
