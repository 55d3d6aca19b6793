"""A problem made ready for a method, and the exact result of a run on it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jaxwake.assessment.economics import with_routes
from jaxwake.assessment.evaluate import fine_aep_gwh, report
from jaxwake.assessment.variants import as_reported, with_types
from jaxwake.core.candidates import Candidates
from jaxwake.core.errors import FunctionError, NoFeasibleLayout, some_of
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report, Result
from jaxwake.core.rule import LimitsSums
from jaxwake.core.search_record import SearchRecord
from jaxwake.engine.build import surrogate_changes_model
from jaxwake.geometry.numbering import order_on_map
from jaxwake.search import starts
from jaxwake.search.build import make_task
from jaxwake.search.changes import pins_of
from jaxwake.search.checks import candidates_for, searchable
from jaxwake.search.choosing import with_plainest_option
from jaxwake.search.custom_method import check_method
from jaxwake.search.energy_model import WindTask
from jaxwake.search.naming import Earlier
from jaxwake.search.pinned_task import Slots, of_free_turbines
from jaxwake.search.pins import Pins
from jaxwake.search.room import what_binds
from jaxwake_optimizers.design import Design, ranks_as_feasible
from jaxwake_optimizers.method import HostMethod, Method
from jaxwake_optimizers.registry import DEFAULT
from jaxwake_optimizers.run.steps import Outcome
from jaxwake_optimizers.task import Task

_LARGE_FARM = 150
_ROUTED = 4
_NOTHING_INHERITED = SearchRecord()
_GRID_UNUSED = "the grid is for methods that choose among sites; this one places turbines anywhere."


@dataclass(frozen=True, eq=False)
class Setup:
    problem: Problem
    candidates: Candidates | None
    task: WindTask
    earlier: Earlier | None = None
    """The layout whose turbines a result's are named after. With none, they are numbered along the map."""
    pins: Pins | None = None

    @staticmethod
    def of(problem: Problem, method: Method, start: np.ndarray | None = None) -> "Setup":
        problem = searchable(problem, method, start)
        pins, candidates = pins_of(problem, method), candidates_for(problem, method)
        if pins and candidates:
            candidates = pins.sites_to_search(candidates)
        task = make_task(problem, candidates, method.traits.takes_surrogate and not candidates, sold=True)
        if method.traits.needs_gradient and (titles := task.model.without_gradient):
            raise FunctionError(
                f"method '{method.name}' follows gradients, and that of {titles[0]} is NaN or cannot be "
                "taken. Keep its roots from 0, as at a turbine's distance to itself, or use "
                f"--method {DEFAULT}."
            )
        if not method.is_built_in:
            check_method(task, method)
        layout = problem.layout if problem.pin or problem.least_change else start
        return Setup(problem, candidates, task, None if layout is None else Earlier.of(problem, layout), pins)

    @cached_property
    def free_task(self) -> Task:
        """What a method is run on: the task without the pinned turbines."""
        return of_free_turbines(self.task, self.pins, self.candidates)

    @cached_property
    def plain(self) -> Problem:
        """The problem for a layout that is made without a search, which has one type if there is a choice."""
        return self.problem if self.pins else with_plainest_option(self.problem, self.candidates)

    def report(self, layout: np.ndarray, types: np.ndarray | None) -> Report:
        """The exact report on a layout of the search, with the types that it chose, if any."""
        problem = self.problem if types is None else with_types(self.problem, types)
        return report(problem, layout, fine=False)

    def free_part(self, whole: Design | None) -> Design | None:
        return whole if whole is None or self.pins is None else self.pins.free_part(whole)

    def whole(self, free: Design) -> Design:
        """Designs of the `free_task`, with the pinned turbines added."""
        return free if self.pins is None else Slots.of(self.pins).whole(free)

    @property
    def is_large(self) -> bool:
        """Whether an exact report takes long enough to matter."""
        return self.task.slots > _LARGE_FARM

    @property
    def most_finalists(self) -> int:
        """How many layouts of a search get an exact report."""
        return 2 if self.is_large else 8

    @property
    def on_surrogate(self) -> bool:
        """Whether the task has a cheaper wake than the problem."""
        return surrogate_changes_model(self.problem) and self.task.model.surrogate is None

    @property
    def routed_finalists(self) -> int:
        """How many finalists are ranked by their routed cables."""
        return self.problem.reads_cables * (1 if self.is_large else _ROUTED)

    def objective(self, score: float) -> float:
        return self.task.model.objective_of(self.problem, float(score), self.task.slots)

    def baseline(self, start: np.ndarray | None = None, routes_by: float = math.inf) -> Report | None:
        """The report on the start or else the case's own layout, if a result may have as many turbines."""
        layout = self.problem.layout if start is None else start
        usable = layout is not None and self.task.fewest <= len(layout) <= self.task.slots
        if layout is not None and self.problem.choice:  # a layout with no types cannot be scored
            usable = usable and len(self.problem.types or ()) == len(layout)
        found = report(self.problem, layout) if layout is not None and usable else None
        return with_routes(self.problem, found, routes_by) if found and self.problem.reads_cables else found

    def best(
        self, method: Method, outcome: Outcome, others: list[Report], routes_by: float | None = math.inf
    ) -> Report:
        """The best of the finalists and some other layouts, by the exact model.

        Where cables count, the leaders are ranked by their routes, as far as those are found by the
        `time.monotonic` of `routes_by`. With None they are ranked by the estimate.
        """
        if outcome.lost and not method.is_built_in:
            raise FunctionError(
                f"the method '{method.name}' returns NaN for coordinates. Check its divisions."
            )
        finalists = _points(self.whole(outcome.finalists))[: self.most_finalists]
        reports = [self.report(self.in_full(xy), types) for xy, types in finalists] + others
        placed = [one for one in reports if one.count >= self.task.fewest]
        if feasible := [one for one in placed if one.feasible]:
            best = self._best_of(feasible, others, routes_by)
            return replace(best, aep_fine_gwh=fine_aep_gwh(as_reported(self.problem, best), best.layout))
        if outcome.stopped_by == "interrupted":
            raise KeyboardInterrupt
        raise NoFeasibleLayout(f"no feasible layout was found{self._why_none(placed)}")

    def _best_of(self, feasible: list[Report], given: list[Report], routes_by: float | None) -> Report:
        routed = routes_by is not None and self.routed_finalists
        leaders = sorted(feasible, key=worth, reverse=True)[: routed or 1]
        leaders = [one if any(one is other for other in given) else self.numbered(one) for one in leaders]
        if (
            routed and routes_by is not None
        ):  # a start has its routes already, and must not lose to an estimate
            leaders = [with_routes(self.problem, one, routes_by) for one in leaders]
            leaders = [one for one in leaders + feasible if one.cables] or leaders
        return max(leaders, key=worth)

    def _why_none(self, placed: list[Report]) -> str:
        rules = self.problem.rules
        on_places = {rule.name for rule in rules if rule.in_region or isinstance(rule, LimitsSums)}
        for one in placed:  # the first is the nearest to feasible
            if not any(breach["rule"] in on_places for breach in one.violations):
                worst = max(one.violations, key=lambda breach: breach["amount"])
                breach = "'{rule}' by {amount:.3g} {unit}".format(**worst).strip()
                return (
                    f": the best one, with a capacity factor of {one.capacity_factor:.3f}, breaks {breach}. "
                    "Loosen that, or lower the count."
                )
        finer = " Or try a finer --grid." if self.candidates and not self.candidates.binding else ""
        if self.pins is not None:
            return f". {self.pins.why_no_room()}{finer}"
        return f". {what_binds(self.plain, self.task.fewest, self.candidates)}{finer}"

    def in_full(self, xy: np.ndarray) -> np.ndarray:
        """The user's coordinates of a search's points, exactly on their sites or rows."""
        if (patterns := self.task.limits.patterns) is None or self.pins is not None:
            return starts.in_full(self.problem, self.candidates, xy, self.pins)
        return np.round(patterns.settled(xy.astype(float)) + self.problem.origin, 7)

    def numbered(self, found: Report) -> Report:
        """Orders each type's turbines as before or along the map, unless a user's function may mind."""
        problem = self.problem
        may_reorder = not problem.constraints and all(one.is_built_in for one in problem.objectives)
        if self.earlier is not None:
            return self.earlier.followed_by(problem, found, may_reorder)
        if not may_reorder:
            return found
        order = order_on_map(found.layout, found.rows)
        if problem.choice:
            return self.report(found.layout[order], np.array(found.model["types"])[order])
        types = problem.type_indices(found.count)
        layout, by_type = np.empty_like(found.layout), order[np.argsort(types[order], kind="stable")]
        layout[np.argsort(types, kind="stable")] = found.layout[by_type]
        return report(problem, layout, fine=False)

    def record(self, outcome: Outcome) -> SearchRecord:
        finalists = _points(self.whole(outcome.finalists))
        layouts = [xy + self.problem.origin for xy, _ in finalists]
        types = [own for _, own in finalists if own is not None]
        history = []
        for step, score, evaluations, seconds in outcome.history.tolist():
            if ranks_as_feasible(score):
                when = None if np.isnan(seconds) else round(seconds, 4)
                spent = min(round(evaluations), outcome.evaluations)
                history.append([int(step), self.objective(score), spent, when])
        return SearchRecord(layouts, history, outcome.iterations, outcome.evaluations, types=types)

    def result(
        self,
        best: Report,
        baseline: Report | None,
        method: Method,
        outcome: Outcome,
        *,
        seed: int,
        time_limit: float | None,
        seconds: float,
        inherited: SearchRecord = _NOTHING_INHERITED,
    ) -> Result:
        comparable = baseline and baseline.count == best.count and baseline.aep_gwh > 0
        baseline_gwh = baseline.aep_gwh if baseline and comparable else None
        if self.problem.candidates and not self.candidates:
            best = replace(best, notes=(*best.notes, _GRID_UNUSED))
        if baseline and baseline_gwh and not baseline.feasible:
            rules = some_of(breach["rule"] for breach in baseline.violations)
            note = f"the gain is against a layout that breaks rules ({rules})."
            best = replace(best, notes=(*best.notes, note))
        if self.earlier is not None:
            notes = *self.earlier.notes(best), *(self.pins.notes if self.pins else ())
            best = replace(best, notes=(*best.notes, *notes))
        whole = inherited.followed_by(self.record(outcome))
        return Result(
            **vars(best),
            method=method.name,
            settings=method.settings,
            seed=int(seed),
            time_limit=time_limit and float(time_limit),
            iterations=whole.iterations,
            evaluations=whole.evaluations,
            seconds=seconds,
            stopped_by=outcome.stopped_by,
            baseline_aep_gwh=baseline_gwh,
            gain_percent=baseline_gwh and 100 * (best.aep_gwh / baseline_gwh - 1),
            baseline_feasible=baseline.feasible if baseline else None,
            baseline_objective=baseline.objective if baseline and np.isfinite(baseline.objective) else None,
            moved=None if self.earlier is None else self.earlier.moves(best),
            pinned=self.pins.names if self.pins else (),
            details=self._details(method, outcome.state),
            history=[row[:2] for row in whole.history],
            history_evaluations=[row[2] for row in whole.history],
            history_seconds=[row[3] for row in whole.history],
        )

    def _details(self, method: Method, state: object) -> dict[str, float]:
        """The method's own figures, with scores turned into the objective."""
        own = method.details(state) if isinstance(method, HostMethod) and state is not None else {}
        sites = {} if self.candidates is None else {"candidate_sites": len(self.candidates.points)}
        figures = {key: self.objective(one) if key.endswith("_score") else one for key, one in own.items()}
        return sites | {key.replace("_score", "_objective"): float(one) for key, one in figures.items()}


def _points(finalists: Design) -> list[tuple[np.ndarray, np.ndarray | None]]:
    """The used positions [n, 2] of each finalist, and their types [n] if those were chosen."""
    each = (finalists.take(index) for index in range(len(finalists.xy)))
    return [(xy[mask], None if choice is None else choice[mask]) for xy, mask, choice in each]


def worth(found: Report) -> float:
    """Its objective, turned so that higher is better."""
    return found.objective * (1 if found.maximize else -1)
