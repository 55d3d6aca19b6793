"""Which place on a front each visit of `auto_front.py` goes to, and the aim that holds it there.

Both objectives are scaled to run from 0 to 1 over the front so far. A design's place is the first less the
second. Each place has a lean, which is the logarithm of the ratio of the two weights there. After a visit it
is corrected by how far the design ended from its place, so it tends to the slope of the front. This is the
exponential method of multipliers.
"""

from typing import NamedTuple

import numpy as np

from jaxwake_optimizers.fronts import Aim, places

_STIFFNESS = 30.0  # how fast the weights change as a design leaves its place
_MOST_LEAN, _MOST_CHANGE = 7.0, 1.5
_LEAST_SPAN = 0.01  # of a level, where the objectives hardly conflict


class Course(NamedTuple):
    leans: np.ndarray  # for each place; NaN before its first visit
    visits: int = 0

    @staticmethod
    def of(count: int) -> "Course":
        return Course(np.full(count, np.nan))

    def place_of(self, visit: int) -> int:
        """Even visits go along the front from one end, and odd ones from the other."""
        step = visit // 2 % len(self.leans)
        return len(self.leans) - 1 - step if visit % 2 else step

    def aim(self, visit: int, front: np.ndarray, slots: int) -> tuple[Aim, np.ndarray]:
        """The aim for a visit, and the weights [2] of the levels in it, which sum to 1.

        A good design has a level of about `slots` by it, as for one objective.
        """
        place, last = self.place_of(visit), len(self.leans) - 1
        if place in (0, last):
            return Aim.at_end(place // last), np.eye(2)[place // last]
        (low, span), lean = _extent(front), self._lean(place)
        weights = 1 / (1 + np.exp([-lean, lean])) / span
        scale, tilt = 1 / weights.sum(), places(last + 1)[place] + lean / _STIFFNESS
        aim = Aim.of(scale / span, scale * (np.array([-tilt, tilt]) / 2 - low / span), scale / _STIFFNESS)
        best = aim.level(front[:, 0], front[:, 1], np).max()
        return aim._replace(shifts=np.asarray(aim.shifts + max(slots, 4) - best, np.float32)), weights * scale

    def after(self, results: list[np.ndarray], front: np.ndarray) -> "Course":
        """The course after further visits. Each gave some levels [M, 2], of which the first are its best."""
        (low, span), leans = _extent(front), self.leans.copy()
        for visit, levels in enumerate(results, self.visits):
            if len(levels) and 0 < (place := self.place_of(visit)) < len(leans) - 1:
                first, second = (levels[0] - low) / span
                change = _STIFFNESS / 2 * (places(len(leans))[place] - (first - second))
                lean = self._lean(place) + np.clip(change, -_MOST_CHANGE, _MOST_CHANGE)
                leans[place] = np.clip(lean, -_MOST_LEAN, _MOST_LEAN)
        return Course(leans, self.visits + len(results))

    def _lean(self, place: int) -> float:
        """Its own, or at first that of the nearest place that has one."""
        known = np.flatnonzero(~np.isnan(self.leans))
        return float(self.leans[known[np.abs(known - place).argmin()]]) if len(known) else 0.0


def _extent(front: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest levels [2] of a front, and how far it rises above them."""
    span = np.maximum(np.ptp(front, axis=0), _LEAST_SPAN)
    return front.max(axis=0) - span, span
