"""A sweep's runs, numbered and cut into jobs."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from jaxwake.core import limits
from jaxwake.core.errors import InputError
from jaxwake.core.fingerprint import fingerprint
from jaxwake.search.checks import budget, check_budget
from jaxwake.sweeps import axes
from jaxwake.sweeps.axes import Contender, Count, Variant
from jaxwake_optimizers.run.budget import Budget

_LEAST_JOBS, _USUAL_BATCH = 16, 32
_GROUPS_AT_ONCE = 4


class Run(NamedTuple):
    number: int
    variant: Variant
    contender: Contender
    seed: int


class Job(NamedTuple):
    """Consecutive runs of one method and count. It holds all that a worker needs."""

    number: int
    runs: list[Run]
    turbines: Count
    budget: Budget  # as the user gave it
    width: int | None  # the batch's width; None for a run that cannot be batched


class _Span(NamedTuple):
    group: int
    turbines: Count
    contenders: list[Contender]
    first: int  # the number of the group's first run
    runs: range  # within the group
    width: int | None


@dataclass(frozen=True)
class Plan:
    variants: list[Variant]
    counts: list[Count]
    contenders: list[Contender]
    seeds: list[int]
    iterations: int | None
    time_limit: float | None
    batch_size: int | None
    evaluations: int | None = None

    @staticmethod
    def of(
        problems: object,
        values: Mapping[str, object] | None,
        counts: object,
        methods: object,
        settings: object,
        seeds: object,
        iterations: int | None,
        time_limit: float | None,
        batch_size: int | None,
        evaluations: int | None = None,
    ) -> "Plan":
        """The checked plan for the arguments of `jaxwake.sweep`."""
        rest = axes.counts(counts), axes.contenders(methods, settings or {}), axes.seeds(seeds)
        plan = Plan(
            axes.variants(problems, values or {}), *rest, iterations, time_limit, batch_size, evaluations
        )
        plan._check()
        return plan

    def _check(self) -> None:
        check_budget(0, self.time_limit, self.iterations, self.evaluations)
        limits.check(self.size, limits.RUNS, "runs in a sweep", "Split the sweep.")
        size = self.batch_size
        if size is not None and not (isinstance(size, numbers.Integral) and 1 <= size <= limits.BATCH):
            raise InputError(f"--batch-size must be a whole number from 1 to {limits.BATCH:,}, not {size!r}.")
        for variant in self.variants:
            if variant.problem.second_objective is not None:
                raise InputError(
                    "a sweep ranks its runs by one objective. Give one --objective, or search for the front "
                    "of two with `jaxwake optimize`."
                )
            if variant.problem.site is None:
                raise InputError("a sweep needs a site. Add --boundary FILE or --radius METRES.")
            if variant.problem.count is None and None in self.counts:
                raise InputError("a sweep needs the number of turbines. Add --count, such as --count 4:8.")

    @property
    def budget(self) -> Budget:
        return Budget(self.iterations, self.time_limit, self.evaluations)

    @property
    def size(self) -> int:
        return len(self.variants) * len(self.counts) * len(self.contenders) * len(self.seeds)

    @property
    def usual_batch_size(self) -> int:
        """Small enough to leave jobs for many workers. It is the same on any machine, and so are results."""
        return min(max(self.size // _LEAST_JOBS, 1), _USUAL_BATCH)

    def identity(self) -> dict[str, object]:
        """What must be unchanged for a sweep to resume, in the types that JSON gives back."""
        return {
            "problem": [[one.values, fingerprint(one.problem)] for one in self.variants],
            "--objective": [one.problem.objective.name for one in self.variants],
            "--count": [count and list(count) for count in self.counts],
            "--method and --set": [list(contender[:2]) for contender in self.contenders],
            "--seeds": len(self.seeds) if self.seeds == list(range(len(self.seeds))) else self.seeds,
            "--iterations": self.iterations and int(self.iterations),
            "--evaluations": self.evaluations and int(self.evaluations),
            "--time-limit": self.time_limit and float(self.time_limit),
            "--batch-size": self.batch_size and int(self.batch_size),
        }

    @cached_property
    def _spans(self) -> list[_Span]:
        assert self.batch_size is not None
        spans: list[_Span] = []
        names = list(dict.fromkeys(contender.method for contender in self.contenders))
        first = 0
        for group, (count, name) in enumerate((count, name) for count in self.counts for name in names):
            own = [contender for contender in self.contenders if contender.method == name]
            size, method = len(self.variants) * len(own) * len(self.seeds), own[0].chosen
            batched = method.on_device and budget(method, *self.budget).seconds is None
            batches = -(-size // self.batch_size)
            width = -(-size // batches) if batched else 1
            for start in range(0, size, width):
                runs = range(start, min(start + width, size))
                spans.append(_Span(group, count, own, first, runs, width if batched else None))
            first += size
        return spans

    def order(self) -> list[int]:
        """The jobs' numbers, with a few groups interleaved, so that workers compile different programs."""

        def turn(number: int) -> tuple[int, int]:
            span = self._spans[number]
            return span.group // _GROUPS_AT_ONCE, span.runs.start // (span.width or 1)

        return sorted(range(len(self._spans)), key=turn)

    def job(self, number: int) -> Job:
        span, runs = self._spans[number], []
        for index in span.runs:
            rest, seed = divmod(index, len(self.seeds))
            variant, contender = divmod(rest, len(span.contenders))
            choice = self.variants[variant], span.contenders[contender], self.seeds[seed]
            runs.append(Run(span.first + index, *choice))
        return Job(number, runs, span.turbines, self.budget, span.width)
