"""What is asked of a measurement, and what the benchmark reports. The attributes are the JSON keys."""

from dataclasses import dataclass, field
from typing import Literal

Work = Literal["values", "gradients", "bbo", "ga", "annealing"]
Runner = Literal["gpu", "cpu", "pywake"]
TOLERANCES: dict[Work, float] = {"values": 1e-4, "gradients": 2e-2}
"""The largest relative errors in float32. A power table has slopes between its points, not at them."""


@dataclass(frozen=True)
class Order:
    """One measurement."""

    case: str
    flags: dict[str, object]
    work: Work
    on: Runner
    population: int
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Speed:
    """An item is a layout, or for annealing a move. The rates are those of the samples."""

    wake: str
    work: Work
    on: Runner
    population: int
    """The layouts in a call or a generation, or annealing's chains."""
    per_second: float
    """The median."""
    lowest: float
    highest: float
    samples: int
    compile_seconds: float
    peak_bytes: int | None
    """On a card, what JAX held there. Otherwise the whole process's, where the system tells it."""
    error: float | None = None
    """Relative to float64 on the CPU. None if it is not checked, or is no number."""
    agrees: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    case: str
    turbines: int
    directions: int
    processor: str
    cores: int
    cards: list[str]
    versions: dict[str, str]
    speeds: list[Speed] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """What does not apply to this case, with the reason."""
    failures: list[str] = field(default_factory=list)
    """Wrong answers, and measurements that crashed."""
