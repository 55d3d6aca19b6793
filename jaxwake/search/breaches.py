"""What some of a layout's turbines break by themselves, whatever the others do."""

import jax
import numpy as np

from jaxwake.assessment.evaluate import violations
from jaxwake.core.objective import Constraint
from jaxwake.core.problem import Problem
from jaxwake.core.rule import LimitsSums
from jaxwake.core.site import FEASIBLE_M
from jaxwake.search.room import KeepsPattern


def is_on_places(rule: Constraint) -> bool:
    """Whether turbines that keep the rule still do so when others are taken away."""
    return rule.in_region or isinstance(rule, LimitsSums)


def is_broken(problem: Problem, rule: Constraint, layout: np.ndarray) -> bool:
    """For a rule on places."""
    return bool(violations(problem, layout, np.zeros(len(layout)), [rule])[1])


def amounts_among(problem: Problem, rule: Constraint, layout: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The breach of a rule on places, [N] or for the farm [], if only the `present` turbines stood.

    An absent turbine gets the breach that it would have if it alone were added.
    """
    amounts = np.zeros(len(layout))
    if isinstance(rule, KeepsPattern):  # the pattern is that of the whole layout
        for breach in violations(problem, layout, amounts, [rule])[1]:
            amounts[breach["turbine"]] = breach["amount"]
        return amounts
    with jax.enable_x64(True):
        amounts = np.asarray(rule.exact(layout - problem.origin, present, amounts))
    return np.where(amounts > FEASIBLE_M, amounts, 0)
