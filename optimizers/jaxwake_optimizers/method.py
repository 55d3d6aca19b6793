"""What a method is: frozen settings with `init` and `step`."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.task import Layouts, Task


class SettingError(ValueError):
    """A method or a setting that cannot be used. The message lists what can."""


class Step(NamedTuple):
    """What `init` and `step` return, with the same shapes every time."""

    state: Any
    layouts: Layouts  # candidates, of which the driver keeps the best ever seen
    scores: Any  # [M]; −∞ for an infeasible layout
    evaluations: Any  # layouts or candidate moves that were scored
    done: Any = False


class Progress(NamedTuple):
    """Where a step stands in the run. It depends on the clock only if no iteration count is given."""

    number: Any
    begin: Any  # the parts of the run, from 0 to 1, that are over before and after this step
    end: Any
    seconds_left: Any
    by_clock: Any
    prepared: Any = None  # how many of a host method's `preparations` are over


def setting(default: Any, low: float = 0, high: float = math.inf, choices: tuple[str, ...] = ()) -> Any:
    """A field of a method. Floats are data; other values are static, so changing one compiles anew."""
    limits = {"low": low, "high": high, "choices": choices, "static": not isinstance(default, float)}
    return dataclasses.field(default=default, metadata=limits)


class Method:
    """Subclass this under `@method`."""

    name: ClassVar[str]
    iterations: ClassVar[int | None] = None
    """The published number of steps; None for a method that spends a time limit."""
    on_device: ClassVar[bool] = True
    """Whether the driver compiles `init` and `step`. If not, they compile their own parts."""
    free_count: ClassVar[bool] = False
    """Whether it can choose the number of points."""
    on_sites: ClassVar[bool] = False
    """Whether it needs the task's candidate sites."""
    keeps_sites: ClassVar[bool] = True
    """Whether it can work in a region that is only some points."""
    state_types: ClassVar[tuple[type, ...]] = ()
    """On the host, the named tuples that its state is made of, so that a checkpoint can rebuild it."""
    stored_names: ClassVar[Mapping[str, str]] = {}
    """What checkpoints call those types and their fields, where that is not their name."""

    def check(self, task: Task) -> None:
        """Raise `SettingError` if the settings do not suit each other or the task."""

    def preparations(self, task: Task, seconds: float) -> list[Callable[[], Any]]:
        """Calls that compile what later steps need. They are made in turn, while the first steps run."""
        return []

    def init(self, task: Task, key: Array, start: Layouts | None) -> Step:
        """`start` holds one layout, which may be infeasible."""
        raise NotImplementedError

    def step(self, task: Task, state: Any, key: Array, progress: Progress) -> Step:
        raise NotImplementedError

    def details(self, state: Any) -> dict[str, float]:
        """Figures of its own about a finished run. Keys that end in `_score` hold scores."""
        return {}

    @property
    def settings(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def configured(cls, settings: Mapping[str, Any]) -> Self:
        """The method with these settings, given as values or as text."""
        fields = {field.name: field for field in dataclasses.fields(cls)}  # type: ignore[arg-type]
        values = {}
        for key, value in settings.items():
            name = str(key).replace("-", "_")
            if name not in fields:
                allowed = ", ".join(f"{f.name} (default {f.default})" for f in fields.values()) or "none"
                raise SettingError(f"method '{cls.name}' has no setting '{key}'. Its settings: {allowed}.")
            values[name] = _converted(cls.name, fields[name], value)
        return cls(**values)


M = TypeVar("M", bound=Method)


@dataclass_transform(frozen_default=True)
def method(cls: type[M]) -> type[M]:
    return jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True)(cls))


def _converted(owner: str, field: dataclasses.Field, value: Any) -> Any:
    if field.default is None:  # an optax transformation
        if value is None or (
            callable(getattr(value, "init", None)) and callable(getattr(value, "update", None))
        ):
            return value
        raise SettingError(f"setting '{field.name}' must be an optax transformation, given from Python.")
    low, high, choices = (field.metadata[key] for key in ("low", "high", "choices"))
    if choices:
        allowed = "one of " + ", ".join(choices)
        if str(value).lower() in choices:
            return str(value).lower()
    else:
        whole = isinstance(field.default, int)
        allowed = f"a {'whole ' * whole}number from {low:,}" + (f" to {high:,}" if high < math.inf else " up")
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if math.isfinite(number) and low <= number <= high and (number.is_integer() or not whole):
            return int(number) if whole else number
    raise SettingError(f"setting '{field.name}' of method '{owner}' must be {allowed}, not {value!r}.")


def in_float32(function: Callable[[], Any]) -> Callable[[], Any]:
    """The function, fit for another thread: on this thread's device, and whatever the x64 setting."""
    device = jax.config.jax_default_device  # type: ignore[attr-defined]

    def call() -> Any:
        with jax.enable_x64(False), jax.default_device(device):
            return jax.block_until_ready(function())

    return call


def first_population(task: Task, key: Array, size: int, start: Layouts | None) -> Layouts:
    """Random layouts; the first is the repaired start, if there is one."""
    layouts = task.sample(key, size)
    if start is None:
        return layouts
    return jax.tree.map(lambda one, rest: jnp.concatenate([one, rest[1:]]), task.repair(key, start), layouts)


def first_layout(task: Task, key: Array, start: Layouts | None) -> Layouts:
    """One feasible layout, if the start or any of a few random ones is."""
    layouts = first_population(task, key, 16, start)
    return layouts.take((task.violation(layouts) <= task.tolerance).argmax(keepdims=True))
