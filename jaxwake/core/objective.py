"""What a search improves, and what it must keep to."""

from collections.abc import Callable
from typing import Any, ClassVar, Protocol, Self, runtime_checkable
from uuid import uuid4

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake.core.costs import Costs
from jaxwake.core.errors import FunctionError, InputError, mistakes_of
from jaxwake.core.model import Model

LayoutFunction = Callable[[Array, Array, Array], ArrayLike]


class _OfLayout(Model):
    """A function of one layout: the user's `function`, or in a built-in subclass its own `__call__`."""

    unit: str
    function: LayoutFunction | None = None

    def __init__(self, function: LayoutFunction, name: str, unit: str) -> None:
        kind = type(self).__name__
        if not callable(function) or not isinstance(name, str) or not isinstance(unit, str):
            raise InputError(
                f"{kind} takes a function of (xy, mask, turbine_gwh), and a name and unit as text."
            )
        own = getattr(function, "__name__", "")
        self.name, self.unit = name or (own if own.isidentifier() else "custom"), unit
        self.function = _Unique(function)

    def __call__(self, xy: Any, mask: Any, turbine_gwh: Any) -> Any:
        assert self.function is not None
        with mistakes_of(self.title):
            value = self.function(*map(jnp.asarray, (xy, mask, turbine_gwh)))
            value = jnp.asarray(value, jnp.result_type(xy, turbine_gwh))
        if value.shape != () and not (isinstance(self, Constraint) and value.shape == mask.shape):
            each = f", or one for each of the {len(mask)} turbines" if isinstance(self, Constraint) else ""
            raise FunctionError(f"{self.title} returns the shape {value.shape}. Return one number{each}.")
        return value

    def exact(self, xy: Any, mask: Any, turbine_gwh: Any) -> Any:
        """The value for a report, on the host in float64. A built-in one compiles nothing for it."""
        return self(xy, mask, turbine_gwh)

    def require_numbers(self, values: np.ndarray) -> None:
        if not np.isfinite(values).all():
            raise FunctionError(
                f"{self.title} returns {'NaN' if np.isnan(values).any() else 'infinity'} for a layout. Keep "
                "its roots, logarithms and divisions from 0 and below, as at a turbine's distance to itself."
            )

    @property
    def title(self) -> str:
        return f"the {'constraint' if isinstance(self, Constraint) else 'objective'} '{self.name}'"


class _Unique:
    """A function that is compiled anew for each object, as the globals that it reads may have changed.

    A copy on another machine still equals the last copy there.
    """

    def __init__(self, function: LayoutFunction) -> None:
        self.function, self._token = function, uuid4()

    def __call__(self, *arrays: Array) -> ArrayLike:
        return self.function(*arrays)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Unique) and self._token == other._token

    def __hash__(self) -> int:
        return hash(self._token)


class Objective(_OfLayout):
    """What a search improves, for `jaxwake.load(..., objective=...)`.

    Args:
        function: `f(xy, mask, turbine_gwh)` in `jax.numpy`, which returns one number for one layout. `xy`
            (N, 2) is in metres about `problem.origin`, `mask` (N,) says which slots hold a turbine, and
            `turbine_gwh` (N,) is each one's energy a year after wakes, 0 in an unused slot.
        maximize: Whether higher is better.
        name: What results call it; by default the function's name.
        unit: What results put after its value.

    Example:
        >>> def profit(xy, mask, turbine_gwh):
        ...     return 60 * turbine_gwh.sum() - 0.1 * (jnp.abs(xy[:, 0]) * mask).sum()
        >>> problem = jaxwake.load("iea37-16", objective=jaxwake.Objective(profit, unit="k€ a year"))
    """

    maximize: bool
    label: ClassVar[str | None] = None  # on a chart's axis

    is_cost_of_energy: ClassVar[bool] = False  # if so, a report takes its value from `cost_breakdown`
    reads_costs: ClassVar[bool] = False  # whether it counts cables and foundations
    measures_cables: ClassVar[bool] = False  # whether it counts cables even if they have no price
    earns: ClassVar[bool] = False  # whether it values energy by its price
    report_key: ClassVar[str | None] = None  # the attribute of a `Report` that is its exact value

    def __init__(
        self, function: LayoutFunction, maximize: bool = True, name: str = "", unit: str = ""
    ) -> None:
        super().__init__(function, name, unit)
        if not isinstance(maximize, bool | np.bool_):
            raise InputError(f"{self.title}: maximize must be True or False, not {maximize!r:.40}.")
        self.maximize = bool(maximize)

    def of_total(self, gwh: float, count: int) -> float:
        """The value from the total energy, for an objective that is a `CostByCount`."""
        with np.errstate(divide="ignore"):
            return float(self(np.zeros((count, 2)), np.ones(count, bool), gwh * (np.arange(count) == 0)))

    @classmethod
    def of(cls, costs: Costs | None, hours: float) -> Self:
        """A built-in objective, which gets the costs and the hours in a year as attributes."""
        return object.__new__(cls).changed(costs=costs, hours=hours)


@runtime_checkable
class CostByCount(Protocol):
    """An objective that ranks layouts by their total energy over a cost that only their count decides.

    A search for one is faster, as it need not know which turbine gives the energy.
    """

    def cost(self, count: np.ndarray) -> np.ndarray: ...


@runtime_checkable
class ReadsTypes(Protocol):
    """An objective or a constraint that depends on each turbine's type in more than its energy."""

    def for_types(self, types: Array | np.ndarray) -> Self:
        """The same for turbines of these types [N]: indices into `Problem.turbines`, which may be traced."""


@runtime_checkable
class Surcharged(CostByCount, Protocol):
    """An objective whose value is `cost` over the total GWh, plus a `surcharge` that falls with the count."""

    def surcharge(self, count: np.ndarray) -> np.ndarray: ...


class Constraint(_OfLayout):
    """A rule that a layout must keep, for `jaxwake.load(..., constraints=[...])`.

    Args:
        function: `g(xy, mask, turbine_gwh)` in `jax.numpy`, with the arguments of an `Objective`. It returns
            one number, or one for each turbine: at most 0 where the rule holds, and else by how much it is
            broken.
        name: What results call it; by default the function's name.
        unit: Of that amount.

    Example:
        >>> lane = jaxwake.Constraint(lambda xy, mask, gwh: 200 - jnp.abs(xy[:, 0]), "lane", "m")
        >>> problem = jaxwake.load("iea37-16", constraints=[lane])
    """

    in_region: ClassVar[bool] = False  # whether a search's region and spacing already keep it
    floor: float | None = None  # the least capacity factor, if this is that rule

    def __init__(self, function: LayoutFunction, name: str = "", unit: str = "") -> None:
        super().__init__(function, name, unit)
