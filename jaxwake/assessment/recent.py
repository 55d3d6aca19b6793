"""Figures of the last few layouts, which the parts of a report ask for again and again."""

from collections.abc import Callable
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from jaxwake.core.problem import Problem

_Figures = TypeVar("_Figures")


class RecentLayouts(Generic[_Figures]):
    """A cache that knows a layout again however its turbines are numbered.

    To that end, figures are stored with the turbines sorted from south to north.
    """

    def __init__(self, most: int = 8) -> None:
        self._most = most
        self._known = WeakKeyDictionary[Problem, dict[bytes, _Figures]]()

    def get(
        self, problem: Problem, layout: np.ndarray, in_order: Callable[[np.ndarray], _Figures]
    ) -> tuple[_Figures, np.ndarray]:
        """The figures, and the indices [N] that put them into the layout's own order.

        For a new layout, `in_order(indices)` must return the figures of `layout[indices]`.
        """
        order, known = np.lexsort(layout.T), self._known.setdefault(problem, {})
        key = layout[order].tobytes() + problem.type_indices(len(layout))[order].tobytes()
        if (found := known.get(key)) is None:
            found = known[key] = in_order(order)
            for oldest in list(known)[: -self._most]:
                known.pop(oldest, None)  # another thread may have been first
        return found, order.argsort()
