"""What a method is: frozen settings with `init` and `step`."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, Self, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.task import Task

S = TypeVar("S")  # a method's state
T = TypeVar("T")


class SettingError(ValueError):
    """A method or a setting that cannot be used. The message lists what can."""


class Step(NamedTuple, Generic[S]):
    """What `init` and `step` return, with the same shapes every time.

    Attributes:
        state: A pytree of arrays, which the next step gets.
        layouts: M candidates, of which the driver keeps the best ever seen.
        scores: (M,), from `task.feasible_score`.
        evaluations: How many layouts or moves were scored.
        done: True ends the run.
    """

    state: S
    layouts: Design
    scores: Array | np.ndarray
    evaluations: ArrayLike | None
    done: Array | bool = False


class Progress(NamedTuple):
    """Where a step stands in the run. It depends on the clock only if time is the only budget.

    Attributes:
        number: Of the step, from 0.
        begin, end: The parts of the run, from 0 to 1, that are over before and after it.
    """

    number: Array
    begin: Array
    end: Array | float
    seconds_left: Array
    by_clock: Array
    prepared: int | None = None  # how many of a host method's `preparations` are over
    budget: Array | float = 0  # of evaluations, or 0


class Stepper(Protocol[S]):
    """All that the driver's loop needs of a method."""

    on_device: ClassVar[bool]

    def init(self, task: Task, key: Array, start: Design | None) -> Step[S]: ...

    def step(self, task: Task, state: S, key: Array, progress: Progress) -> Step[S]: ...


class Traits(NamedTuple):
    """What a built-in method needs of a task, and what it can cope with."""

    on_sites: bool = False
    """It chooses among the task's candidate sites."""
    needs_gradient: bool = False
    follows_patterns: bool = False
    """It can take a task with `Patterns`."""
    takes_surrogate: bool = False
    """It may search a cheaper model, if a descent on the full model follows."""
    chooses: bool = False
    """It can take a task with `Options`."""


def setting(default: T, low: float = -math.inf, high: float = math.inf, choices: tuple[str, ...] = ()) -> T:
    """A field of a method, which `settings` can change and a sweep can vary.

    Args:
        default: If it is a float, the setting is traced. Any other is static, so changing it compiles anew.
        low, high: The limits of a number.
        choices: The words that it may be.
    """
    return dataclasses.field(default=default, metadata={"low": low, "high": high, "choices": choices})


class Method(Generic[S]):
    """A search method: settings, with `init` and `step` as pure JAX functions. Subclass it under `@method`.

    A subclass may set `name`, `iterations` and `free_count`. The other attributes are private.
    """

    name: ClassVar[str]
    iterations: ClassVar[int | None] = None
    """The steps of a run that is given no budget; with None it gets a minute."""
    on_device: ClassVar[bool] = True
    """Whether the driver compiles `init` and `step`. A `HostMethod` compiles its own parts."""
    free_count: ClassVar[bool] = False
    """Whether it can choose the number of points."""
    traits: ClassVar[Traits] = Traits()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # Here and not in `method`, so that a copy of the class on a cluster's worker is registered too.
        cls.name = vars(cls).get("name", cls.__name__.lower())
        jax.tree_util.register_pytree_node(cls, _flattened, partial(_rebuilt, cls))

    @property
    def is_built_in(self) -> bool:
        return type(self).__module__.startswith(__package__)

    def check(self, task: Task) -> None:
        """Raise `SettingError` if the settings do not suit each other or the task."""

    def init(self, task: Task, key: Array, start: Design | None) -> Step[S]:
        """The first step. `start` is None, or holds one layout, which may be infeasible.

        A built-in method may get several, best first, from the checkpoint of an earlier release.
        """
        raise NotImplementedError

    def step(self, task: Task, state: S, key: Array, progress: Progress) -> Step[S]:
        """A further step, from the state of the one before and a fresh random key."""
        raise NotImplementedError

    @property
    def settings(self) -> dict[str, object]:
        """The settings as numbers and text. An object is given by its name."""
        return {key: _as_text_or_number(value) for key, value in vars(self).items()}

    def configured(self, settings: Mapping[str, object]) -> Self:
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
        return type(self)(**{name: _converted(self.name, fields[name], values[name]) for name in values})


def _as_text_or_number(value: object) -> object:
    return value if isinstance(value, str | int | float | None) else getattr(value, "__name__", str(value))


M = TypeVar("M", bound=Method)
_Structure = tuple[tuple[str, ...], tuple[tuple[str, object], ...]]  # traced names, and static settings


def _flattened(own: Any) -> tuple[list[float], _Structure]:
    traced = [field.name for field in dataclasses.fields(own) if isinstance(field.default, float)]
    static = tuple(item for item in vars(own).items() if item[0] not in traced)
    return [getattr(own, name) for name in traced], (tuple(traced), static)


def _rebuilt(cls: type[M], structure: _Structure, leaves: Iterable[float]) -> M:
    own = object.__new__(cls)
    vars(own).update([*zip(structure[0], leaves, strict=True), *structure[1]])
    return own


class HostMethod(Method[S]):
    """A method whose steps run in Python and compile their own parts. The driver makes one at a time."""

    on_device = False

    def init_within(self, evaluations: float, task: Task, key: Array, start: Design | None) -> Step[S]:
        """`init`, in a run that may take only so many evaluations."""
        return self.init(task, key, start)

    def state_types(self) -> tuple[type, ...]:
        """The named tuples that its state is made of, so that a checkpoint can rebuild it."""
        return ()

    def preparations(self, task: Task, seconds: float) -> list[Callable[[], object]]:
        """Calls that compile what later steps need. They are made in turn, while the first steps run."""
        return []

    def narrowed(self, task: Task, state: S) -> Task:
        """The task within the pattern that a run chose, for the next stage to go on with."""
        return task

    def why_done(self, state: S) -> str:
        """Why the method ended its run."""
        return "converged"

    def details(self, state: S) -> dict[str, float]:
        """Figures of its own about a finished run. Keys that end in `_score` hold scores."""
        return {}


@dataclass_transform(frozen_default=True)
def method(cls: type[M]) -> type[M]:
    """Make a subclass of `Method` a frozen dataclass, whose fields are its settings."""
    return dataclasses.dataclass(frozen=True)(cls)


def _converted(owner: str, field: dataclasses.Field, value: Any) -> object:
    """A setting's value in the type of its default, if it is allowed."""
    low, high = field.metadata.get("low", -math.inf), field.metadata.get("high", math.inf)
    if isinstance(field.default, bool) and str(value).lower() in ("true", "false"):
        return str(value).lower() == "true"
    if choices := field.metadata.get("choices"):
        allowed = "one of " + ", ".join(choices)
        for choice in choices:
            if str(value).lower() == choice.lower():
                return choice
    elif isinstance(field.default, int | float):
        whole = isinstance(field.default, int)
        allowed = ("a whole number" if whole else "a number") + _range_in_words(low, high)
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if math.isfinite(number) and low <= number <= high and (number.is_integer() or not whole):
            return int(number) if whole else number
    else:
        return value
    raise SettingError(f"setting '{field.name}' of method '{owner}' must be {allowed}, not {value!r}.")


def _range_in_words(low: float, high: float) -> str:
    if low == -math.inf:
        return f" up to {high:,}" if high < math.inf else ""
    return f" from {low:,} to {high:,}" if high < math.inf else f" from {low:,} up"


def in_float32(function: Callable[[], T]) -> Callable[[], T]:
    """Wraps a function for another thread, so that it runs in float32 on this thread's device."""
    device = jax.config.jax_default_device  # type: ignore[attr-defined]

    def call() -> T:
        with jax.enable_x64(False), jax.default_device(device):
            return jax.block_until_ready(function())

    return call


def first_population(task: Task, key: Array, size: int, start: Design | None) -> Design:
    """So many random layouts, repaired. The first are the repaired `start` of `init`, if there is one."""
    layouts = task.sample(key, size)
    if start is None:
        return layouts
    given = task.repair(key, start.take(slice(size)))
    return jax.tree.map(lambda first, rest: jnp.concatenate([first, rest[len(first) :]]), given, layouts)


def first_layout(task: Task, key: Array, start: Design | None) -> Design:
    """One feasible layout, if the start or any of a few random ones is."""
    layouts = first_population(task, key, 16, start)
    return layouts.take(task.fits(layouts).argmax(keepdims=True))
