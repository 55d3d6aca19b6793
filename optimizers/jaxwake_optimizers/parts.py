"""Methods whose members do not depend on each other within a step, so that cores and devices share them."""

import math
from typing import ClassVar, Generic, Self, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.method import Method, Progress, S, Step
from jaxwake_optimizers.task import Task

P = TypeVar("P")  # what a part makes
PART_NS = 3e6
"""By the task's own estimate, the least work that is worth handing to another core."""
_MOST_PARTS, _VECTOR, _BLOCK = 64, 16, 128


class InParts(Method[S], Generic[S, P]):
    """A step calls `part` for each share of the members, and then `joined`. It never ends the run.

    How the members are shared out follows from the problem alone, so no result depends on the cores.
    """

    scorings: ClassVar[float] = 1
    """What a member costs in a step, in evaluations."""

    def size(self, state: S) -> int:
        """The members that a step makes: by default, the setting `population`."""
        return vars(self)["population"]

    def part(self, task: Task, state: S, key: Array, progress: Progress, members: Array) -> P:
        """Arrays whose first axis is that of `members`, which are consecutive but for padding at the end."""
        raise NotImplementedError

    def joined(self, task: Task, state: S, parts: P, key: Array, progress: Progress) -> Step[S]:
        raise NotImplementedError

    def steps_apart(self, task: Task, state: S) -> int:
        """The most steps that a part makes before the parts are joined. More than one needs `alone`."""
        return 1

    def alone(self, state: S, part: P, members: Array) -> tuple[S, int, Array]:
        """The state with these members updated, the step's evaluations, and whether they can go on alone.

        It may only copy from `part`: arithmetic could round otherwise than in `joined`. A member past the
        last is padding.
        """
        raise NotImplementedError

    def for_cores(self, task: Task) -> Self:
        """The method sized to fill this machine, for a run that need not be repeatable."""
        return self

    def for_candidates(self, count: int) -> Self:
        """The method as it was in a stored run whose steps gave so many layouts."""
        return self

    def work_ns(self, task: Task, size: int) -> float:
        return size * self.scorings * task.runtime.pair_cost * task.slots**2

    def worthwhile_parts(self, task: Task, size: int) -> int:
        return 2 ** int(math.log2(max(self.work_ns(task, size) / PART_NS, 1)))

    def cut(self, task: Task, state: S) -> tuple[int, int]:
        """How many parts there are, and how many members each has."""
        runtime, size = task.runtime, self.size(state)
        parts = runtime.devices if runtime.wide else min(self.worthwhile_parts(task, size), _MOST_PARTS)
        each = -(-size // parts)
        unit = 1 if runtime.batch_size == 1 or runtime.wide else _BLOCK if each > _BLOCK else _VECTOR
        each = min(each + -each % unit, size)
        return -(-size // each), each

    def numbered_part(self, task: Task, state: S, key: Array, progress: Progress, number: Array | int) -> P:
        parts, each = self.cut(task, state)
        members = jnp.minimum(number * each + jnp.arange(each), self.size(state) - 1)
        key = key if parts == 1 else jax.random.fold_in(key, number)
        return self.part(task, state, key, progress, members)

    def from_parts(self, task: Task, state: S, parts: P, key: Array, progress: Progress) -> Step[S]:
        """From arrays [parts, members of each, ...]."""
        whole = jax.tree.map(lambda array: array.reshape(-1, *array.shape[2:])[: self.size(state)], parts)
        return self.joined(task, state, whole, key, progress)

    def step(self, task: Task, state: S, key: Array, progress: Progress) -> Step[S]:
        def part(own: Task, number: Array | int) -> P:
            return self.numbered_part(own, state, key, progress, number)

        if (count := self.cut(task, state)[0]) == 1:
            return self.joined(task, state, part(task, 0), key, progress)
        return self.from_parts(task, state, task.runtime.over_parts(part, task, count), key, progress)
