"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

_LOG_SECONDS = 30


def _best(value: float | None) -> str:
    return "no feasible layout yet" if value is None else f"best about {value:.6g}"


@contextmanager
def progress_bar() -> Iterator[Callable[[float, float | None], None]]:
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(part: float, best: float | None) -> None:
            nonlocal last
            if time.monotonic() - last >= _LOG_SECONDS:
                last = time.monotonic()
                print(f"{part:.0%} done, {_best(best)}", file=sys.stderr, flush=True)

        yield log
        return
    columns = BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("compiling", total=1.0)
        yield lambda part, best: bar.update(task, completed=part, description=_best(best))
