"""Names stay with their turbines: a search's layout, set against the one that it began from."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxwake.assessment.evaluate import report
from jaxwake.assessment.variants import as_reported, with_types
from jaxwake.core.errors import number_of, some_of
from jaxwake.core.problem import Problem
from jaxwake.core.report import Move, Report, numbered_names
from jaxwake.geometry.numbering import SAME_PLACE_M, further_names, matched, order_on_map


class Earlier(NamedTuple):
    """The layout that a search changes."""

    layout: np.ndarray
    names: tuple[str, ...]

    @staticmethod
    def of(problem: Problem, layout: np.ndarray) -> "Earlier":
        return Earlier(layout, problem.own_names(len(layout)) or numbered_names(len(layout)))

    def followed_by(self, problem: Problem, found: Report, may_reorder: bool) -> Report:
        """The report with each turbine under its earlier name: in the earlier order, and new ones last."""
        if not may_reorder and found.count == len(self.layout):
            return found
        new_types = as_reported(problem, found).type_indices(found.count)
        differ = np.zeros((len(self.layout), found.count), bool)  # a turbine may get another type by choice
        if not problem.choice:
            differ = problem.type_indices(len(self.layout))[:, None] != new_types
        old, new = matched(self.layout, found.layout, differ)
        added = np.setdiff1d(np.arange(found.count), new)
        added = added[order_on_map(found.layout[added], None)] if len(added) else added
        order = np.concatenate([new, added])
        names = np.array(
            [*(self.names[index] for index in old), *further_names(self.names, len(added))], object
        )
        if not may_reorder:
            return replace(found, turbine_names=tuple(names[np.argsort(order)]))
        problem = with_types(problem, new_types[order]) if problem.choice else problem
        return replace(report(problem, found.layout[order], fine=False), turbine_names=tuple(names))

    def moves(self, found: Report) -> tuple[Move, ...]:
        """The turbines that are in both layouts, but not in the same place."""
        before = self.layout
        if found.turbine_names != self.names:  # names need not be unique, so look them up only if need be
            places = dict(zip(self.names, self.layout, strict=True))
            before = np.array([*map(places.get, found.turbine_names, found.layout)])
        distances = np.linalg.norm(found.layout - before, axis=1).tolist()
        each = zip(found.turbine_names, distances, strict=True)
        return tuple(Move(turbine=name, distance_m=metres) for name, metres in each if metres > SAME_PLACE_M)

    def notes(self, found: Report) -> list[str]:
        """Which turbines are new, and which are gone."""
        added = [name for name in found.turbine_names if name not in self.names]
        gone = [name for name in self.names if name not in found.turbine_names]
        return [
            f"the search {verb} {number_of(len(names), 'turbine')}: {some_of(names, 30)}."
            for verb, names in (("added", added), ("removed", gone))
            if names
        ]
