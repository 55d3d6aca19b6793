"""How a farm is run and what it is paid: plain data. Moments are seconds since 1970, in UTC."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxwake.core.errors import InputError, some_of
from jaxwake.core.report import numbered_names
from jaxwake.core.schedule import FULL, STOPPED
from jaxwake.core.turbine import Turbine

NEGATIVE_PRICES, EXPORT_LIMIT, FLAGS = "negative prices", "export limit", "operating flags"
"""The rows of the steps from gross to net energy that no user has named."""

Range = tuple[float, float]
"""From the first up to, but not at, the second. If that is lower, it wraps round."""


@dataclass(frozen=True, eq=False)
class Steps:
    """The usable records of the wind's series, in order. The arrays are [T]."""

    stamps: np.ndarray
    starts: np.ndarray
    step_s: float
    timed: bool
    """If not, the stamps give only the order."""
    speed: np.ndarray
    """At the first type's hub."""
    direction_deg: np.ndarray
    weight: np.ndarray
    """Each one's part of a year. They add up to 1."""

    @property
    def period(self) -> Range:
        return float(self.starts[0]), float(self.starts[-1] + self.step_s)


@dataclass(frozen=True, eq=False)
class Prices:
    """Each holds from its start until the next."""

    starts: np.ndarray
    per_mwh: np.ndarray
    """NaN in a gap, and after the last."""

    def at(self, moments: np.ndarray) -> np.ndarray:
        """NaN where there is none."""
        return np.append(np.nan, self.per_mwh)[np.searchsorted(self.starts, moments, "right")]

    def facts(self) -> dict[str, object]:
        """As `inspect` prints them."""
        known = ~np.isnan(self.per_mwh[:-1])
        seconds, per_mwh = np.diff(self.starts)[known], self.per_mwh[:-1][known]
        first, last = (str(np.datetime64(round(s), "s")).replace("T", " ") for s in self.starts[[0, -1]])
        return {
            "first_time": first,
            "last_time": last,
            "coverage": float(seconds.sum() / np.ptp(self.starts)),
            "mean_price": float(np.average(per_mwh, weights=seconds)),
            "negative_share": float(np.average(per_mwh < 0, weights=seconds)),
        }


@dataclass(frozen=True, eq=False)
class Curtailment:
    """One rule of the key `curtail`. It applies where all its conditions hold."""

    name: str
    words: str = field(compare=False)
    """The rule as it was understood."""
    turbines: tuple[str, ...] | None = None
    """Their names or numbers; None for all."""
    mode: str | None = None
    """None for a stop."""
    speed: Range | None = None
    direction_deg: Range | None = None
    in_steps: np.ndarray | None = None
    """[T]: where darkness and temperature are as asked."""
    by_clock: tuple[np.ndarray, np.ndarray] | None = None
    """The months and hours, as `clock.when` gives them."""

    @property
    def needs_times(self) -> bool:
        return self.by_clock is not None or self.in_steps is not None

    def plan(self, turbines: Sequence[Turbine], names: Sequence[str] | None) -> np.ndarray:
        """The plan [N] of `core/schedule.py` for a layout's turbines, while the rule applies."""
        plan = np.full(len(turbines), FULL)
        for index in range(len(turbines)) if self.turbines is None else self._named(names, len(turbines)):
            plan[index] = STOPPED if self.mode is None else self._mode_of(turbines[index])
        return plan

    def _named(self, names: Sequence[str] | None, count: int) -> list[int]:
        """A name that the layout lacks may be a turbine's number, counted from 1."""
        names = names or numbered_names(count)
        known = {str(index + 1): index for index in range(count)}
        known |= {name.casefold(): index for index, name in enumerate(names)}
        if lacking := [name for name in self.turbines or () if name.casefold() not in known]:
            raise InputError(
                f"the rule '{self.name}' is for the turbine {some_of(lacking)}, but the layout has only "
                f"{some_of(names)}. Name those, or give their numbers from 1 to {count}."
            )
        return [known[name.casefold()] for name in self.turbines or ()]

    def _mode_of(self, turbine: Turbine) -> int:
        for number, mode in enumerate(turbine.modes, 1):
            if mode.name.casefold() == str(self.mode).casefold():
                return number
        raise InputError(
            f"the rule '{self.name}' asks for the mode '{self.mode}', but '{turbine.name}' has only "
            f"{some_of(['stop', *(mode.name for mode in turbine.modes)])}. Add it to the turbine's modes."
        )


@dataclass(frozen=True, eq=False)
class Operation:
    price: float | Prices | None = None
    export_limit_mw: float | None = None
    curtail: tuple[Curtailment, ...] = ()
    operating: np.ndarray | None = None
    """[T, N or 1]: windIO's flags, which are false where a turbine is stopped."""
    mean_price: float | None = field(default=None, compare=False)
    """Over the time of the wind's series."""
    usual_price: float | None = field(default=None, compare=False)
    """The same with negative prices as 0. Objectives value energy at it."""

    @property
    def takes_energy(self) -> bool:
        """Whether there is more to it than one price."""
        rules = self.curtail or self.operating is not None
        return bool(rules or self.export_limit_mw or isinstance(self.price, Prices))


def cut(
    lows: np.ndarray, highs: np.ndarray, edges: Sequence[Sequence[float] | np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Intervals cut at all these edges: each piece's interval, its middle, and its part of the interval."""
    inner = np.unique(np.concatenate([[], *edges]))
    first = np.searchsorted(inner, lows, "right")
    number = np.maximum(np.searchsorted(inner, highs) - first, 0) + 1
    owner = np.repeat(np.arange(len(lows)), number)
    after = first[owner] + np.arange(len(owner)) - (number.cumsum() - number)[owner]
    ends = np.concatenate([[-np.inf], inner, [np.inf]])
    low, high = np.maximum(ends[after], lows[owner]), np.minimum(ends[after + 1], highs[owner])
    whole = (highs - lows)[owner]
    return owner, (low + high) / 2, np.divide(high - low, whole, np.ones(len(owner)), where=whole > 0)
