"""A progress bar on standard error, if that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn


def best_so_far(value: float | None, unit: str) -> str:
    return "no feasible layout yet" if value is None else f"best {value:.6g} {unit} (fast model)"


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """Yields a function that shows the fraction done and a few words."""
    if not sys.stderr.isatty():
        yield lambda part, words: None
        return
    columns = (
        BarColumn(30),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        TextColumn("left, {task.description}"),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, speed_estimate_period=300) as bar:
        task, begun = bar.add_task("compiling", total=1.0), False

        def show(part: float, words: str) -> None:
            nonlocal begun
            if not begun:  # what a resumed run already has says nothing of its speed
                bar.reset(task, completed=part)  # type: ignore[arg-type]
            begun = True
            bar.update(task, completed=part, description=words)

        yield show
