"""Progress on standard error: a bar on a terminal, and elsewhere a line every few seconds."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from jaxwake.runtime import activity

LINE_SECONDS = 3.5
_TICK_SECONDS = 0.2
_last_line = time.monotonic()  # kept from one step of a command to the next


def best_so_far(value: float | None, unit: str) -> str:
    return "no feasible layout yet" if value is None else f"best {value:.6g} {unit} (fast model)"


@contextmanager
def progress_bar(words: str = "compiling") -> Iterator[Callable[[float, str], None]]:
    """Yields a function that takes the fraction done and a few words. An `activity` replaces those."""
    part: float | None = None
    worker = threading.get_ident()

    def show(new_part: float, new_words: str) -> None:
        nonlocal part, words
        part, words = new_part, new_words

    def now() -> str:
        return activity.in_words(worker) or words

    def print_line() -> None:
        global _last_line
        if (clock := time.monotonic()) - _last_line >= LINE_SECONDS:
            _last_line, done = clock, "" if part is None else f"{part:.0%}, "
            print(f"Progress: {done}{now()}", file=sys.stderr, flush=True)

    if not sys.stderr.isatty():
        with _every(_TICK_SECONDS, print_line):
            yield show
        return
    columns = (
        BarColumn(30),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        TextColumn("{task.description}", markup=False),
    )
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, speed_estimate_period=300
    ) as bar:
        task, begun = bar.add_task(words, total=None), False

        def update() -> None:
            nonlocal begun
            if part is not None and not begun:  # what a resumed run already has says nothing of its speed
                bar.reset(task, total=1, completed=part)  # type: ignore[arg-type]
                begun = True
            bar.update(task, completed=part, description=f"left, {now()}" if begun else now())

        with _every(_TICK_SECONDS, update):
            yield show
        update()


@contextmanager
def _every(seconds: float, call: Callable[[], None]) -> Iterator[None]:
    over = threading.Event()

    def repeat() -> None:
        while not over.wait(seconds):
            call()

    (thread := threading.Thread(target=repeat, daemon=True)).start()
    try:
        yield
    finally:
        over.set()
        thread.join()
