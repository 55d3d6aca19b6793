"""Going on from a checkpoint, and keeping new ones."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from jaxwake.core.errors import InputError
from jaxwake.search.build import make_task
from jaxwake.search.setup import Setup
from jaxwake_optimizers.method import Method
from jaxwake_optimizers.run import positions
from jaxwake_optimizers.run.driver import Position


class Checkpoints(Protocol):
    """Where a run keeps its position. `identity` is what must be the same for a run to go on from it."""

    def load(self, identity: dict[str, Any]) -> tuple[Any, float] | None:
        """The position as plain data and the seconds spent on it, if there is one to go on from."""

    def save(self, identity: dict[str, Any], position: Any, seconds: float) -> None: ...

    def damaged(self) -> InputError: ...


class Resumed(NamedTuple):
    setup: Setup
    began: float  # the start of the run, with the time of earlier ones counted
    position: Position | None = None
    keep: Callable[[Position], None] = lambda _: None


def resumed(
    checkpoints: Checkpoints, identity: dict[str, Any], setup: Setup, method: Method, began: float
) -> Resumed:
    plain, spent = checkpoints.load(identity) or (None, 0.0)
    began -= spent
    # A run keeps the search model that its stored scores are by. Version 1 of the checkpoint names none.
    waked_sources = not isinstance(plain, dict) or bool(plain.get("waked_sources"))
    if not waked_sources:
        task = make_task(setup.problem, setup.candidates, waked_sources)
        setup = replace(setup, task=replace(task, spread=setup.task.spread))

    def keep(position: Position) -> None:
        plain = positions.as_plain(method, position) | {"waked_sources": waked_sources}
        checkpoints.save(identity, plain, time.monotonic() - began)

    try:
        return Resumed(setup, began, plain and positions.from_plain(setup.task, method, plain), keep)
    except ValueError:
        raise checkpoints.damaged() from None
