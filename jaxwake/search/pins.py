"""Turbines of our own that a search leaves where they are, and the room that they leave for the others."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely.affinity

from jaxwake.core.arrays import Numbers, Values
from jaxwake.core.candidates import Candidates
from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.rule import LimitsSums, SumLimits
from jaxwake.core.site import FEASIBLE_M, Site
from jaxwake.core.spacing import Spacing, unit_vector
from jaxwake.geometry.filling import filled
from jaxwake.geometry.lines import onto
from jaxwake.geometry.rows import RowPatterns
from jaxwake.search.room import budgets_of, margin_of, patterns_of, places_on, usable
from jaxwake_optimizers.design import Design

_PLACES, _MOST_SHARES = 20_000, 4_000_000
_BEARINGS_DEG = 1, 61, 121  # along which places are taken in turn
_LEAST_LEFT = 1e-6  # of a limit; the tables of a search may overrate pinned turbines that just keep it


class LimitsLeft(NamedTuple):
    """The `SumLimits` of the free turbines, which share what the pinned ones leave."""

    whole: SumLimits
    free: np.ndarray  # the slots
    left: np.ndarray  # [size]

    @property
    def size(self) -> int:
        return self.whole.size

    @property
    def of_slot(self) -> Values:
        return self.whole.of_slot[self.free]

    def shares(self, slot: Values | int, x: Numbers, y: Numbers) -> Numbers:
        return self.whole.shares(self.free[slot], x, y) / self.left


class Rows(NamedTuple):
    """The rows of the layout that the pins are of, which the free turbines must keep to."""

    patterns: RowPatterns
    genes: np.ndarray

    def filled(self, count: int) -> tuple[np.ndarray, tuple[np.ndarray, int]]:
        return self.patterns.place(self.genes, np.zeros((0, 2)), count, np.random.default_rng(0))


@dataclass(frozen=True, eq=False)
class Pins:
    problem: Problem
    points: np.ndarray
    """[P, 2], in the user's coordinates."""
    slots: np.ndarray
    """[P], rising: their places among the slots of a whole layout."""
    names: tuple[str, ...]
    """Of those that the user pinned. A least change holds others too."""
    known: np.ndarray | None = None
    """Places [F, 2] for the free turbines, if some are known to keep the rules."""
    notes: tuple[str, ...] = ()

    @cached_property
    def free(self) -> np.ndarray:
        """[F]: the other slots."""
        assert self.problem.count is not None
        return np.setdiff1d(np.arange(self.problem.count[1]), self.slots)

    @property
    def fewest_free(self) -> int:
        assert self.problem.count is not None
        return min(max(self.problem.count[0] - len(self.slots), 1), len(self.free))

    @cached_property
    def order(self) -> np.ndarray:
        """Puts the free slots, followed by the pinned ones, into the order of a whole layout."""
        return np.argsort(np.concatenate([self.free, self.slots]))

    @property
    def xy(self) -> np.ndarray:
        """The points as a search has them."""
        return (self.points - self.problem.origin).astype(np.float32)

    @cached_property
    def types(self) -> np.ndarray | None:
        """[P], if the search chooses the types of the others."""
        layout = self.problem.layout
        if self.problem.choice is None or layout is None:
            return None
        return self.problem.type_indices(len(layout))[self._among(layout)].astype(np.int32)

    @cached_property
    def ground(self) -> Site:
        """What is left for the free turbines."""
        assert self.problem.ground is not None
        return self.problem.ground.without(self.problem.spacing.around(self.points))

    def sites_left(self, candidates: Candidates) -> Candidates:
        spacing = self.problem.spacing
        apart = np.linalg.norm(spacing.squeezed(candidates.points[:, None] - self.points), axis=-1)
        return candidates.kept((apart >= max(spacing.least_m - FEASIBLE_M / 2, FEASIBLE_M)).all(axis=1))

    def sites_to_search(self, candidates: Candidates) -> Candidates:
        left = self.sites_left(candidates)
        if len(left.points) < self.fewest_free:
            raise InputError(
                f"beside the turbines that stay, {len(left.points)} candidate sites are left for "
                f"{self.fewest_free} turbines. Use a finer --grid or more --sites."
            )
        return left if len(self.free) else candidates

    @cached_property
    def limits_left(self) -> LimitsLeft | None:
        if (whole := budgets_of(self.problem)) is None:
            return None
        pinned, free = self.slots, self.free
        if self.types is not None:  # a slot then stands for a type
            pinned, free = self.types, np.arange(len(whole.of_slot))
        taken = whole.shares(pinned, *self.xy.T).sum(axis=0)
        return LimitsLeft(whole, free, np.maximum(1 - taken, _LEAST_LEFT).astype(np.float32))

    @cached_property
    def rows(self) -> Rows | None:
        if not isinstance(whole := patterns_of(self.problem, self.limits_left), RowPatterns):
            return None
        area = shapely.affinity.translate(self.ground.area, *-self.problem.origin)
        # The rows exist, so their gap needs none of the margin that a search adds to the least one.
        rule = replace(whole.rows, least_gap_m=0.99 * whole.rows.least_gap_m)
        patterns = replace(whole, whole=area, rows=rule)
        return Rows(patterns, patterns.genes_of(self.problem.layout - self.problem.origin))

    @cached_property
    def places(self) -> tuple[np.ndarray, Spacing]:
        """Many points [C, 2] that are clear of the pins, and the spacing that turbines on them must keep."""
        problem, budgets = self.problem, self.limits_left
        if problem.candidates and problem.candidates.binding:
            sites = self.sites_left(usable(problem, problem.candidates))
            return sites.points, problem.spacing.widened(-FEASIBLE_M / 2)
        spacing = problem.spacing.widened(2 * margin_of(problem))
        if self.ground.area.buffer(-2 * margin_of(problem), join_style="mitre").is_empty:
            return np.zeros((0, 2)), spacing
        return places_on(self.ground, min(_PLACES, _MOST_SHARES // (budgets.size if budgets else 1))), spacing

    @cached_property
    def fullest(self) -> np.ndarray:
        """Up to the fewest free turbines, put in one after another where they keep the rules on places."""
        if self.known is not None:
            return self.known
        problem, count, (places, spacing) = self.problem, self.fewest_free, self.places
        if self.rows and len(places):
            return self.rows.filled(count)[0] + problem.origin
        budgets = None if problem.choice else self.limits_left  # it would take each for the loudest
        xy, best = places - problem.origin, np.zeros((0, 2))
        for bearing in _BEARINGS_DEG:
            if len(best) < count and len(places):
                taken = filled(xy, count, spacing, budgets, xy @ unit_vector(bearing))
                best = max(best, places[taken], key=len)
        return best

    @property
    def have_room(self) -> bool:
        """Whether the free turbines are known to fit."""
        return len(self.fullest) >= self.fewest_free

    def plain_layout(self) -> np.ndarray | None:
        """A whole layout that keeps the rules on places and needs nothing compiled."""
        if not self.have_room or self.problem.choice:
            return None
        slots = np.concatenate([self.free[: len(self.fullest)], self.slots])
        return np.concatenate([self.fullest, self.points])[np.argsort(slots)]

    def why_no_room(self) -> str:
        if self.have_room:
            return "The free turbines have room, so give the search more time, or use --method auto."
        rules = (rule for rule in self.problem.rules if isinstance(rule, LimitsSums))
        limits = " and ".join(dict.fromkeys(rule.name for rule in rules))
        within = f" within the limits on {limits}" if limits and len(self.places[0]) else ""
        return (
            f"Beside the {len(self.slots)} pinned turbines, only {len(self.fullest)} of the "
            f"{self.fewest_free} others did fit{within}. Pin fewer, lower --count, or ease a rule."
        )

    def restored(self, layout: np.ndarray) -> np.ndarray:
        """A search's layout with the pinned turbines exactly in place, and the others exactly on any rows."""
        layout, origin = layout.copy(), self.problem.origin
        if rows := self.rows:
            lines = rows.patterns.families(rows.genes)
            layout = np.round(onto(lines, layout - origin, rows.patterns.rows.tolerance_m) + origin, 7)
        layout[self._among(layout)] = self.points
        return layout

    def free_part(self, whole: Design) -> Design:
        """Whole designs on the host, without the pinned turbines."""
        is_free = np.array(whole.mask)
        for row, xy in zip(is_free, np.asarray(whole.xy), strict=True):
            row[np.flatnonzero(row)[self._among(xy[row] + self.problem.origin)]] = False
        index = np.arange(len(is_free))[:, None], np.argsort(~is_free, kind="stable")[:, : len(self.free)]
        choice = None if whole.choice is None else np.asarray(whole.choice)[index]
        return Design(np.asarray(whole.xy)[index], is_free[index], choice)

    def _among(self, layout: np.ndarray) -> np.ndarray:
        """The index [P] of each pinned turbine in a whole layout."""
        return np.linalg.norm(self.points[:, None] - layout, axis=-1).argmin(axis=1)
