"""What long work is being done, and how much of it is over, for a front end that shows progress."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(eq=False)
class Activity:
    words: str
    done: int = 0
    steps: int = 0  # of the piece of work that is under way; 0 if there is none


_UNDER_WAY: dict[int, list[Activity]] = {}  # by thread, the innermost last


@contextmanager
def doing(words: str) -> Iterator[None]:
    own = _UNDER_WAY.setdefault(threading.get_ident(), [])
    own.append(Activity(words))
    try:
        yield
    finally:
        own.pop()


@contextmanager
def steps(count: int) -> Iterator[Callable[[], None]]:
    """Yields a function that counts a step of this thread's activity. Any thread may call it."""
    own = (_UNDER_WAY.get(threading.get_ident()) or [Activity("")])[-1]
    own.done, own.steps = 0, count

    def step() -> None:
        own.done += 1

    try:
        yield step
    finally:
        own.steps = 0


def in_words(thread: int) -> str | None:
    """What a thread is doing, if it has said so."""
    for own in _UNDER_WAY.get(thread, [])[-1:]:
        done, count = own.done, own.steps
        return f"{own.words}, {done / count:.0%}" if count else own.words
    return None
