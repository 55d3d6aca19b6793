"""How the work on a task is compiled, sized and shared out. All of it is asked on the host."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import jax


@dataclass(frozen=True)
class Runtime:
    """The defaults suit any task, on one core."""

    task: Any

    @property
    def workers(self) -> int:
        """How many items `map` works on at once."""
        return 1

    @property
    def devices(self) -> int:
        """The runs of `for_each` must be a multiple of this."""
        return 1

    @property
    def batch_size(self) -> int:
        """How many chains one `MoveCache` should hold."""
        return 16

    @property
    def repaired_together(self) -> int:
        """A block of layouts is pushed until its last one is feasible, so small blocks end sooner."""
        return 32

    @property
    def pair_cost(self) -> float:
        """About how many nanoseconds one pair of points takes to score. A figure, never a timing."""
        return 20.0

    @property
    def move_cost(self) -> float:
        """The same for one `insert`."""
        return self.pair_cost * self.task.slots**2

    def compiled(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return _jit(function)

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """Call a function on each item, side by side if that is faster."""
        return [function(item) for item in items]

    @staticmethod
    def for_each(function: Callable[[Any], Any], runs: Any) -> Any:
        """Within a compiled program, map a function over the first axis of a pytree."""
        return jax.lax.map(function, runs)


_jit = cache(jax.jit)
