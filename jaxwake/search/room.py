"""How many turbines a problem has room for, and which rule keeps it from more. Nothing here is compiled."""

import math
from dataclasses import replace
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
import shapely

from jaxwake.core.arrays import Numbers, Values
from jaxwake.core.candidates import Candidates
from jaxwake.core.problem import Problem, RulesOutGround
from jaxwake.core.rule import Liftable, LimitsSums, SumLimits
from jaxwake.core.site import FEASIBLE_M, Site, points_inside
from jaxwake.core.spacing import unit_vector
from jaxwake.geometry.filling import filled
from jaxwake.geometry.region import margin_m
from jaxwake.runtime.numerics import astype
from jaxwake_optimizers.space import Patterns

_PLACES, _MOST_SHARES = 20_000, 4_000_000
_SWEEPS, _PATTERNS = 6, 300
_NO_POINTS = np.zeros((0, 2))


@runtime_checkable
class KeepsPattern(Protocol):
    """A rule that puts the turbines into a pattern, such as rows."""

    def parameterization(self, problem: Problem, margin_m: float, budgets: SumLimits | None) -> Patterns: ...


class _AllLimits(NamedTuple):
    """The `SumLimits` of several rules, one after another."""

    parts: tuple[SumLimits, ...]

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts)

    @property
    def of_slot(self) -> np.ndarray:
        each = np.column_stack([part.of_slot for part in self.parts])
        return np.unique(each, axis=0, return_inverse=True)[1].ravel()

    def shares(self, slot: Values | int, x: Numbers, y: Numbers) -> Numbers:
        return x.__array_namespace__().concat([part.shares(slot, x, y) for part in self.parts], axis=-1)


def margin_of(problem: Problem) -> float:
    """The metres that a search keeps clear of every limit; more in rows, onto which a result is moved."""
    assert problem.ground is not None
    in_pattern = any(isinstance(rule, KeepsPattern) for rule in problem.rules)
    return margin_m(problem.ground) * (4 if in_pattern else 1)


def budgets_of(problem: Problem) -> SumLimits | None:
    """The limits on sums of all the problem's rules, in float32. With a choice, a slot stands for a type."""
    limiting = problem.rules
    if problem.choice is not None:
        # A rule that keeps some options off some ground needs no sum, as each option has its own ground.
        alone = (rule for option in problem.choice for rule in problem.with_types([option]).rules)
        names = {rule.name for rule in alone if isinstance(rule, LimitsSums)}
        problem = _with_a_slot_for_each_type(problem)
        limiting = tuple(rule for rule in problem.rules if rule.name in names)
    parts = tuple(rule.budgets(problem) for rule in limiting if isinstance(rule, LimitsSums))
    if not parts:
        return None
    return astype(parts[0] if len(parts) == 1 else _AllLimits(parts), "float32")


def _with_a_slot_for_each_type(problem: Problem) -> Problem:
    assert problem.choice is not None and problem.count is not None
    own = {*problem.choice, *problem.own_types}
    slots = max(problem.count[1], max(own) + 1)
    types = tuple(slot if slot in own else problem.choice[0] for slot in range(slots))
    return replace(problem, types=types, count=(slots, slots))


def patterns_of(problem: Problem, budgets: SumLimits | None) -> Patterns | None:
    rules = [rule for rule in problem.rules if isinstance(rule, KeepsPattern)]
    if rules and problem.choice:  # a pattern has room for any option in each of its first places
        longest = problem.with_types(problem.choice)
        problem = replace(problem, spacing_m=longest.spacing_m, ellipse=longest.ellipse)
    return rules[0].parameterization(problem, margin_of(problem), budgets) if rules else None


def usable(problem: Problem, candidates: Candidates) -> Candidates:
    """The sites on which a turbine by itself breaks no rule, judged by the true shapes."""
    assert problem.ground is not None and problem.open_site is not None
    if problem.choice is not None:
        each = [usable(problem.with_types([option]), candidates).points for option in problem.choice]
        return candidates.kept(np.isin(candidates.points @ [1, 1j], np.concatenate(each) @ [1, 1j]))
    rules = [rule for rule in problem.rules if isinstance(rule, RulesOutGround)]
    if not rules or len(problem.own_types) > 1:
        return candidates.within(problem.ground)
    candidates = candidates.within(problem.open_site)
    xy = candidates.points - problem.origin
    amounts = [rule.exact(xy, np.ones(len(xy), bool), np.zeros(len(xy))) for rule in rules]
    return candidates.kept(np.max(amounts, axis=0) <= FEASIBLE_M / 2)


def fullest(problem: Problem, count: int, candidates: Candidates | None = None) -> np.ndarray:
    """Up to `count` turbines that keep every rule on their places, put in one after another."""
    assert problem.ground is not None
    if problem.ground.area.is_empty:
        return _NO_POINTS
    budgets, random = budgets_of(problem), np.random.default_rng(0)
    best, patterns = _NO_POINTS, patterns_of(problem, budgets)
    if patterns is not None:
        genes = patterns.sample(random)
        for number in range(_PATTERNS):
            vary = len(best) and number > _PATTERNS / 2
            other = patterns.varied(genes, best, 0.1, random)[0] if vary else patterns.sample(random)
            if len(found := patterns.place(other, _NO_POINTS, count, random)[0]) >= len(best):
                best, genes = found, other
            if len(best) == count:
                break
        return best + problem.origin
    most = min(_PLACES, _MOST_SHARES // (1 if budgets is None else budgets.size))
    places = places_on(problem.ground, most) if candidates is None else usable(problem, candidates).points
    spacing = problem.spacing.widened(-FEASIBLE_M / 2 if candidates else 2 * margin_of(problem))
    for bearing in np.arange(_SWEEPS if budgets is None else 1) * 180 / _SWEEPS + 1:
        taken = filled(places - problem.origin, count, spacing, budgets, places @ unit_vector(bearing))
        if len(best := max(best, places[taken], key=len)) == count:
            break
    return best


def places_on(ground: Site, most: int) -> np.ndarray:
    """About `most` points, along the outline and all over the inside."""
    area = ground.area.buffer(-2 * margin_m(ground), join_style="mitre")
    rim = shapely.get_coordinates(shapely.segmentize(area, max(area.length / (most / 2), 1)))
    low, high = np.reshape(ground.area.bounds, (2, 2))
    step = max(math.sqrt(area.area / (most / 2)), math.sqrt(np.prod(high - low) / (50 * most)))
    nodes = np.stack(np.meshgrid(*(np.arange(a, b, step) for a, b in zip(low, high, strict=True))), axis=-1)
    return np.vstack([rim[:: len(rim) // most + 1], nodes[points_inside(area, *nodes.T).T]])


def what_binds(problem: Problem, count: int, candidates: Candidates | None = None) -> str:
    """A message that names the rule which keeps `count` turbines from fitting, and the cure."""
    problem = replace(
        problem, count=(count, count), types=problem.types if len(problem.types or ()) == count else None
    )
    fit = len(fullest(problem, count, candidates))
    if fit >= count:
        return f"All {count} have room, so give the search more time, or use --method auto."
    eased = {rule.words: rule.without(problem) for rule in problem.rules if isinstance(rule, Liftable)}
    with_less = {words: len(fullest(other, count, candidates)) for words, other in eased.items()}
    ranked = sorted((words for words in eased if with_less[words] > fit), key=lambda words: -with_less[words])
    said = f"Put in one by one, only {fit} of the {count} turbines did fit."
    if not ranked:
        cure = "Lower --count or --spacing, or enlarge the site."
        return f"{said} What binds is the spacing of {problem.spacing}. {cure}"
    room = {words: f"all {count}" if with_less[words] == count else with_less[words] for words in ranked}
    others = "".join(f"; without {words}, {room[words]}" for words in ranked[1:])
    return (
        f"{said} What binds is {ranked[0]}: without that, {room[ranked[0]]} fit{others}. Ease it or the "
        f"spacing of {problem.spacing}, or lower the count."
    )
