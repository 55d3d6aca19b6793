"""Handing jobs to workers, a few at a time, and the workers of this process."""

import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Protocol

from jaxwake.runtime import devices
from jaxwake.sweeps import work
from jaxwake.sweeps.plan import Job, Plan
from jaxwake.sweeps.tables import Row
from jaxwake_optimizers.method import in_float32


class Workers(Protocol):
    def room(self) -> int:
        """How many jobs should be under way or waiting."""

    def submit(self, job: Job) -> Future: ...

    def rows(self, job: Job, future: Future) -> list[Row]: ...

    def close(self) -> None: ...


def finished(workers: Workers, jobs: Iterator[Job]) -> Iterator[tuple[Job, list[Row]]]:
    """Each job with its rows, as it ends. Only a few jobs are in memory at a time."""
    under_way: dict[Future, Job] = {}
    while True:
        for job in islice(jobs, max(workers.room() - len(under_way), 0)):
            under_way[workers.submit(job)] = job
        if not under_way:
            return
        for future in wait(under_way, 0.5, FIRST_COMPLETED).done:
            job = under_way.pop(future)
            yield job, workers.rows(job, future)


class Threads:
    """Runs a job on each core; or one at a time, if a job uses all cores or devices itself."""

    def __init__(self, plan: Plan) -> None:
        one_core_each = all(contender.chosen.on_device for contender in plan.contenders)
        one_cpu = devices.on_cpu() and len(devices.local_devices()) == 1
        self._count = devices.workers() if one_core_each and one_cpu else 1
        self._pool, self._closed = ThreadPoolExecutor(self._count), threading.Event()

    def room(self) -> int:
        return 2 * self._count

    def submit(self, job: Job) -> Future:
        return self._pool.submit(in_float32(lambda: work.do(job, self._check_in)))

    def rows(self, job: Job, future: Future) -> list[Row]:
        return future.result()

    def close(self) -> None:
        self._closed.set()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _check_in(self) -> None:
        if self._closed.is_set():
            raise KeyboardInterrupt
