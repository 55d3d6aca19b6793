"""The interface of the built-in rules, and what some of them can do besides.

A rule is one file in `constraints/` and one line in `CONSTRAINTS`. Its file holds:

- `KEYS`, a mapping of names to `Key`s, from which its flags, keywords, help and sweep axes follow;
- a `Rule`, whose classmethod `read` takes those keys (see `case/rule_inputs.py`).

A rule has one of the protocols below simply by having its members. Two more are `RulesOutGround` in
`core/problem.py` and `KeepsPattern` in `search/room.py`.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from jaxwake.core.arrays import Numbers, Values
from jaxwake.core.map_layers import Layer
from jaxwake.core.objective import Constraint
from jaxwake.core.problem import Problem
from jaxwake.core.registry import CONSTRAINTS
from jaxwake.core.report import Report

if TYPE_CHECKING:
    from jax import Array

Rows = list[tuple[str, str]]
"""Lines of a summary: a heading and a text."""
Table = tuple[list[str], list[list[str]]]
"""The columns' headings, and the rows."""


class RuleTable(NamedTuple):
    """A table of the HTML report."""

    title: str
    remark: str
    columns: list[str]
    rows: list[list[str]]


class Rule(Constraint):
    """A built-in constraint. Only `of` and `__call__` are needed.

    The summaries and tables are classmethods, since they also describe a stored result, which has no problem.
    """

    left_out_as: ClassVar[str | None] = None
    """What a windIO export calls the rule, if it cannot hold it."""
    setting_types: ClassVar[Mapping[str, object]] = {}
    """The type of each of its `settings`, by which a stored result is checked."""
    file_names: ClassVar[tuple[str, ...]] = ()
    """Of all the `files` that it may write."""

    @classmethod
    def of(cls, problem: Problem) -> Sequence[Self]:
        """The problem's rules of this kind, in the problem's own coordinates."""
        raise NotImplementedError

    @classmethod
    def settings(cls, problem: Problem) -> Mapping[str, object]:
        """Its keys of a report's `model`, as plain values."""
        return {}

    def why_hopeless(self) -> str | None:
        """Why no layout at all can keep the rule, with the cure, if that is known without a search."""
        return None

    def figures(self, xy: np.ndarray, origin: np.ndarray) -> Mapping[str, object]:
        """Its keys of a `Report`, for a layout about the origin."""
        return {}

    @classmethod
    def setting_rows(cls, model: Mapping[str, Any]) -> Rows:
        """What the rule demands, from its `settings`."""
        return []

    @classmethod
    def result_rows(cls, report: Report) -> Rows:
        """How near a layout comes to the limit."""
        return []

    @classmethod
    def tables(cls, report: Report) -> list[RuleTable]:
        return []

    @classmethod
    def files(cls, report: Report) -> Mapping[str, str]:
        """What it adds to the output folder: each file's text, by its name."""
        return {}

    def site_layers(self, view: np.ndarray) -> list[Layer]:
        """What every map shows of it, between the corners [2, 2]."""
        return []

    def layout_layers(self, problem: Problem, report: Report, view: np.ndarray) -> list[Layer]:
        """What the map of one layout adds."""
        return []


def rule_kinds() -> list[type[Rule]]:
    return list(CONSTRAINTS.loaded().values())


def left_out_of_windio(problem: Problem) -> list[str]:
    """The names of the problem's built-in rules that windIO has no keys for."""
    names = (rule.left_out_as for rule in problem.rules if isinstance(rule, Rule))
    return [name for name in dict.fromkeys(names) if name]


UNUSED_MARGIN = -1.0
"""The margin of a slot with no turbine."""


@runtime_checkable
class HasMargins(Protocol):
    """A rule whose own value does not suit an optimizer: the worst of several, or 0 wherever it holds."""

    def margins(self, xy: "Array", mask: "Array") -> "Array":
        """[M] signed numbers in JAX, each at most 0 where the rule holds."""


@runtime_checkable
class HasLevels(Protocol):
    def levels(self, xy: "Array", mask: "Array") -> "Array":
        """The sound [R] at each receptor in dB(A), in JAX."""


class Breach(NamedTuple):
    turbine: int | None
    amount: float
    detail: str | None = None
    other: int | None = None
    """Another turbine of the layout, whose name ends the `detail`."""


@runtime_checkable
class ListsBreaches(Protocol):
    """A rule that can say more of a breach than its amount."""

    def breaches(self, xy: np.ndarray) -> list[Breach]: ...


@runtime_checkable
class TakesTime(Protocol):
    """A rule for whose `figures` a search must keep some of its time limit back."""

    def report_seconds(self, xy: np.ndarray) -> float:
        """For a layout like this one, about the origin."""


@runtime_checkable
class Liftable(Protocol):
    """A rule that can be left out, to learn whether it is why the turbines do not fit."""

    @property
    def words(self) -> str:
        """What that message calls it."""

    def without(self, problem: Problem) -> Problem: ...


class SumLimits(Protocol):
    """Limits on sums over the turbines, as a pytree. Each turbine takes a share of each; the limit is 1."""

    @property
    def size(self) -> int:
        """How many limits there are."""

    @property
    def of_slot(self) -> Values:
        """[N] whole numbers. Slots with the same number take the same shares at the same place."""

    def shares(self, slot: Values | int, x: Numbers, y: Numbers) -> Numbers:
        """[..., size] for the turbines of these slots at x, y: in NumPy or JAX, as `x` is."""


@runtime_checkable
class LimitsSums(Protocol):
    """A rule that a search keeps as limits on sums, such as the sound at each house."""

    def budgets(self, problem: Problem) -> SumLimits: ...


class KeptEnergy(Protocol):
    """A search's estimate of what a rule leaves of the energy, as a pytree."""

    def kept(self, xy: "Array", mask: "Array", types: Values) -> "Array":
        """The part [N] of each turbine's energy, in JAX. `types` [N] are indices into `Problem.turbines`."""


@runtime_checkable
class TakesEnergy(Protocol):
    """A rule that is kept by turning turbines down, whose loss a search weighs against moving them."""

    def kept_energy(self, problem: Problem) -> KeptEnergy | None:
        """None if no layout would lose any."""
