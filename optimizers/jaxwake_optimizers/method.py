"""What a method is: frozen settings with `init` and `step`."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.task import Layouts, Task


class SettingError(ValueError):
    """A method or a setting that cannot be used. The message lists what can."""


class Step(NamedTuple):
    """What `init` and `step` return, with the same shapes every time.

    Attributes:
        state: Any pytree of arrays, which the next step gets.
        layouts: M candidates, of which the driver keeps the best ever seen.
        scores: (M,), from `task.feasible_score`.
        evaluations: How many layouts or moves were scored.
        done: True ends the run.
    """

    state: Any
    layouts: Layouts
    scores: Any
    evaluations: Any
    done: Any = False


class Progress(NamedTuple):
    """Where a step stands in the run. It depends on the clock only if time is the only budget.

    Attributes:
        number: Of the step, from 0.
        begin, end: The parts of the run, from 0 to 1, that are over before and after it.
    """

    number: Any
    begin: Any
    end: Any
    seconds_left: Any
    by_clock: Any
    prepared: Any = None  # how many of a host method's `preparations` are over
    budget: Any = 0  # of evaluations, or 0


def setting(
    default: Any, low: float = -math.inf, high: float = math.inf, choices: tuple[str, ...] = ()
) -> Any:
    """A field of a method, which `settings` can change and a sweep can vary.

    Args:
        default: If it is a float, the setting is traced. Any other is static, so changing it compiles anew.
        low, high: The limits of a number.
        choices: The words that it may be.
    """
    return dataclasses.field(default=default, metadata={"low": low, "high": high, "choices": choices})


class Method:
    """A search method: settings, with `init` and `step` as pure JAX functions. Subclass it under `@method`.

    A subclass may set `name`, `iterations` and `free_count`. The other attributes are private.
    """

    name: ClassVar[str]
    iterations: ClassVar[int | None] = None
    """The steps of a run that is given no budget; with None it gets a minute."""
    on_device: ClassVar[bool] = True
    """Whether the driver compiles `init` and `step`. If not, they compile their own parts."""
    free_count: ClassVar[bool] = False
    """Whether it can choose the number of points."""
    on_sites: ClassVar[bool] = False
    """Whether it needs the task's candidate sites."""
    needs_gradient: ClassVar[bool] = False
    follows_patterns: ClassVar[bool] = False
    """Whether it can take a task with a parameterization."""
    state_types: ClassVar[tuple[type, ...]] = ()
    """On the host, the named tuples that its state is made of, so that a checkpoint can rebuild it."""

    def __init_subclass__(cls) -> None:
        # Here and not in `method`, so that a copy of the class on a cluster's worker is registered too.
        cls.name = vars(cls).get("name", cls.__name__.lower())
        jax.tree_util.register_pytree_node(cls, _flattened, partial(_rebuilt, cls))

    @property
    def is_built_in(self) -> bool:
        return type(self).__module__.startswith(__package__)

    def check(self, task: Task) -> None:
        """Raise `SettingError` if the settings do not suit each other or the task."""

    def preparations(self, task: Task, seconds: float) -> list[Callable[[], Any]]:
        """Calls that compile what later steps need. They are made in turn, while the first steps run."""
        return []

    def init(self, task: Task, key: Array, start: Layouts | None) -> Step:
        """The first step. `start` is None, or holds one layout, which may be infeasible.

        A built-in method may get several, best first, from the checkpoint of an earlier release.
        """
        raise NotImplementedError

    def step(self, task: Task, state: Any, key: Array, progress: Progress) -> Step:
        """A further one, from the last one's state, with a fresh random key."""
        raise NotImplementedError

    def narrowed(self, task: Task, state: Any) -> Task:
        """The task within the pattern that a run chose, for another method to go on with."""
        return task

    def for_cores(self, task: Task) -> "Method":
        """The method as it fills this machine, for a run that need not repeat."""
        return self

    def for_candidates(self, count: int) -> "Method":
        """The method as it was in a stored run, whose steps gave so many layouts."""
        return self

    def why_done(self, state: Any) -> str:
        """Of a run that the method ended itself."""
        return "converged"

    def details(self, state: Any) -> dict[str, float]:
        """Figures of its own about a finished run. Keys that end in `_score` hold scores."""
        return {}

    @property
    def settings(self) -> dict[str, Any]:
        """As plain values. One that is not stands by its name."""
        return {
            key: value
            if isinstance(value, str | int | float | None)
            else getattr(value, "__name__", str(value))
            for key, value in vars(self).items()
        }

    def configured(self, settings: Mapping[str, Any]) -> Self:
        """The method with these settings, given as values or as text."""
        if not dataclasses.is_dataclass(self):
            raise SettingError(f"the class of method '{self.name}' needs @jaxwake.methods.method above it.")
        fields = {field.name: field for field in dataclasses.fields(self)}
        values = dict(vars(self))
        for key, value in settings.items():
            if (name := str(key).replace("-", "_")) not in fields:
                allowed = ", ".join(f"{f.name} (default {f.default})" for f in fields.values()) or "none"
                raise SettingError(f"method '{self.name}' has no setting '{key}'. Its settings: {allowed}.")
            values[name] = value
        return type(self)(
            **{name: _converted(self.name, fields[name], value) for name, value in values.items()}
        )


def _flattened(own: Any) -> tuple[list[Any], Any]:
    traced = [field.name for field in dataclasses.fields(own) if isinstance(field.default, float)]
    static = tuple(item for item in vars(own).items() if item[0] not in traced)
    return [getattr(own, name) for name in traced], (tuple(traced), static)


def _rebuilt(cls: Any, structure: Any, leaves: Any) -> Any:
    own = object.__new__(cls)
    vars(own).update([*zip(structure[0], leaves, strict=True), *structure[1]])
    return own


M = TypeVar("M", bound=Method)


@dataclass_transform(frozen_default=True)
def method(cls: type[M]) -> type[M]:
    """Make a subclass of `Method` a frozen dataclass, whose fields are its settings."""
    return dataclasses.dataclass(frozen=True)(cls)


def _converted(owner: str, field: dataclasses.Field, value: Any) -> Any:
    limits: dict[str, Any] = {"low": -math.inf, "high": math.inf, "choices": ()} | dict(field.metadata)
    low, high, choices = (limits[key] for key in ("low", "high", "choices"))
    if isinstance(field.default, bool) and str(value).lower() in ("true", "false"):
        return str(value).lower() == "true"
    if not choices and not isinstance(field.default, int | float):
        return value
    if choices:
        allowed = "one of " + ", ".join(choices)
        for choice in choices:
            if str(value).lower() == choice.lower():
                return choice
    else:
        whole = isinstance(field.default, int)
        allowed = f"a {'whole ' * whole}number" + f" from {low:,}" * (low > -math.inf)
        allowed += (
            f" {'up ' * (low == -math.inf)}to {high:,}" if high < math.inf else " up" * (low > -math.inf)
        )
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
    """So many random layouts, repaired. The first are the repaired `start` of `init`, if there is one."""
    layouts = task.sample(key, size)
    if start is None:
        return layouts
    given = task.repair(key, start.take(slice(size)))
    return jax.tree.map(lambda first, rest: jnp.concatenate([first, rest[len(first) :]]), given, layouts)


def first_layout(task: Task, key: Array, start: Layouts | None) -> Layouts:
    """One feasible layout, if the start or any of a few random ones is."""
    layouts = first_population(task, key, 16, start)
    return layouts.take((task.violation(layouts) <= task.tolerance).argmax(keepdims=True))
