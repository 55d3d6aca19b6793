"""Running a job, in this process or on a worker. A run's failure is recorded in its row."""

import contextlib
import ctypes
import gc
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import jax
import numpy as np

from jaxwake.core.errors import FunctionError, InputError, NoFeasibleLayout
from jaxwake.core.problem import Problem
from jaxwake.core.report import Result
from jaxwake.runtime import memory
from jaxwake.search.checks import budget, setting_errors_as_ours
from jaxwake.search.optimize import optimize
from jaxwake.search.request import Request
from jaxwake.search.setup import Setup
from jaxwake.sweeps.compiling import without_compiling
from jaxwake.sweeps.plan import Job, Run
from jaxwake.sweeps.tables import RESULT_KEYS, Row, history_of
from jaxwake_optimizers.run.batch import Entry, run_batch
from jaxwake_optimizers.run.budget import Budget
from jaxwake_optimizers.run.steps import Outcome

_MOST_MAPPINGS = 40_000  # of the 65,530 that Linux allows a process
_MOST_OF_LIMIT = 0.55  # of its memory limit, that a worker may hold between jobs; Dask pauses it at 0.8


def do(job: Job, check_in: Callable[[], None] = lambda: None) -> list[Row]:
    """A row for each run. `check_in` is called often, and may raise `KeyboardInterrupt`."""
    release_programs_if_many()
    rows = {run.number: row(job, run) for run in job.runs}

    @contextlib.contextmanager
    def recording_failure(*runs: Run) -> Iterator[None]:
        try:
            with setting_errors_as_ours():
                yield
        except FunctionError:  # a mistake in the user's own code would fail every run
            raise
        except Exception as error:
            ours = isinstance(error, InputError | NoFeasibleLayout)
            status = "infeasible" if isinstance(error, NoFeasibleLayout) else "failed"
            reason = str(error) if ours else f"{type(error).__name__}: {error!s:.500}"
            rows.update({run.number: row(job, run, status, reason) for run in runs})

    def record(run: Run, result: Result, compile_seconds: float) -> None:
        keys = result.to_dict() | {
            "investment": None,
            "yearly_cost": None,
            "compile_seconds": compile_seconds,
        }
        if costs := result.cost_breakdown:
            keys["investment"] = sum(costs["investment"].values())
            keys["yearly_cost"] = sum(costs["yearly"].values())
        own = {key: keys[key] for key in RESULT_KEYS}
        rows[run.number] = row(job, run, "ok") | {"result": own, "history": history_of(result)}
        if run.variant.problem.choice:
            rows[run.number]["types"] = result.model["types"]

    with jax.enable_x64(False):
        if job.width is None:
            (run,) = job.runs
            with recording_failure(run):
                # A method that is driven from the host compiles as it goes, and may not get far at first.
                tries = 2 if run.contender.chosen.on_device else 3
                record(run, *without_compiling(partial(_alone, job, run, check_in), tries))
        else:
            _in_batches(job, check_in, record, recording_failure)
    return list(rows.values())


def within_the_memory_limit(job: Job) -> list[Row]:
    """`do` on a Dask worker. Dask pauses a worker near its limit, but cannot free JAX's compiled programs."""
    from distributed import get_worker

    worker = get_worker()
    try:
        return do(job)
    finally:
        limit = worker.memory_manager.memory_limit
        if limit and worker.monitor.get_process_memory() > _MOST_OF_LIMIT * limit:
            release_programs()


def row(job: Job, run: Run, status: str = "failed", reason: str = "") -> Row:
    """A run's row, without its result."""
    fewest, most = job.turbines or run.variant.problem.count or (0, 0)
    return {
        "run": run.number,
        "case": run.variant.case,
        "values": run.variant.values,
        "turbines": str(most) if fewest == most else f"free:{fewest}:{most}",
        "method": run.contender.method,
        "set": run.contender.settings,
        "seed": run.seed,
        "status": status,
        "reason": reason,
    }


def _counted(problem: Problem, job: Job) -> Problem:
    return problem if job.turbines is None else replace(problem, count=job.turbines)


def _alone(job: Job, run: Run, check_in: Callable[[], None]) -> Result:
    budgeted = run.seed, job.budget.seconds, job.budget.iterations
    request = Request(run.contender.chosen, {}, *budgeted, None, time.monotonic(), lambda *_: check_in())
    return optimize(
        _counted(run.variant.problem, job),
        replace(request, alone=False, assessed=False, evaluations=job.budget.evaluations),
    )


def _in_batches(
    job: Job,
    check_in: Callable[[], None],
    record: Callable[[Run, Result, float], None],
    recording_failure: Callable[..., contextlib.AbstractContextManager[None]],
) -> None:
    plain = job.runs[0].contender.chosen
    each = budget(plain, *job.budget)
    assert job.width is not None
    setup_of = cache(lambda problem: Setup.of(_counted(problem, job), plain))
    baseline_of = cache(Setup.baseline)
    shapes: dict[Hashable, list[tuple[Run, Entry]]] = defaultdict(list)
    for run in job.runs:
        with recording_failure(run):
            entry = Entry(setup_of(run.variant.problem).free_task, run.contender.chosen, np.int32(run.seed))
            entry.method.check(entry.task)
            shapes[entry.shape].append((run, entry))
    for members in shapes.values():
        runs, entries = zip(*members, strict=True)
        with recording_failure(*runs):
            began = time.monotonic()
            outcomes, seconds = _as_memory_allows(entries, each, job.width, check_in)
            compile_seconds = time.monotonic() - began - seconds
            for run, entry, outcome in zip(runs, entries, outcomes, strict=True):
                with recording_failure(run):
                    setup = setup_of(run.variant.problem)
                    found = setup.best(entry.method, outcome, []), baseline_of(setup), entry.method, outcome
                    result = setup.result(*found, seed=run.seed, time_limit=None, seconds=seconds / len(runs))
                    record(run, result, compile_seconds / len(runs))


def _as_memory_allows(
    entries: Sequence[Entry], each: Budget, width: int, check_in: Callable[[], None]
) -> tuple[list[Outcome], float]:
    """`run_batch`, with the batch halved for as long as the device runs out of memory."""
    if width == 1:
        return memory.halving(lambda: run_batch(entries, each, 1, check_in))
    try:
        return run_batch(entries, each, width, check_in)
    except Exception as error:
        if not memory.ran_out(error):
            raise
    half = -(-width // 2)
    done = [
        _as_memory_allows(part, each, half, check_in) for part in (entries[:half], entries[half:]) if part
    ]
    return [outcome for outcomes, _ in done for outcome in outcomes], sum(seconds for _, seconds in done)


def release_programs() -> None:
    """Drop all compiled programs, and return their memory to the system."""
    jax.clear_caches()
    gc.collect()
    with contextlib.suppress(OSError, AttributeError, TypeError):  # only glibc has it, and needs it
        ctypes.CDLL(None).malloc_trim(0)


def release_programs_if_many() -> None:
    """Each compiled kernel holds memory mappings, so a sweep of very many shapes would run out of them."""
    with contextlib.suppress(OSError):
        if Path("/proc/self/maps").read_bytes().count(b"\n") > _MOST_MAPPINGS:
            release_programs()
