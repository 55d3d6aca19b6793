"""The threads of one run, so that none outlives it."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from jaxwake_optimizers.method import in_float32


class Background:
    """Leaving it drops the calls that have not begun, and waits for the rest, which cannot be cut short.

    A process that is about to exit need not `wait`.
    """

    def __init__(self, wait: bool = True) -> None:
        self._wait = wait
        self._threads: list[ThreadPoolExecutor] = []

    def thread(self) -> Callable[[Callable[[], object]], Future]:
        """A function that hands calls to one more thread, which makes them in turn."""
        self._threads.append(thread := ThreadPoolExecutor(1, thread_name_prefix="jaxwake-search"))
        return lambda call: thread.submit(in_float32(call))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for wait in sorted({False, self._wait}):
            for thread in self._threads:
                thread.shutdown(wait, cancel_futures=True)
