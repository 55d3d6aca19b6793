"""Keeping the time that JAX compiles out of a run's seconds."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import jax.monitoring

from jaxwake.core.report import Result

Spans = list[tuple[float, float]]
_MOST_COMPILING = 0.2  # of a run's seconds; with more it is made again
_WATCHED: dict[object, Spans] = {}


@contextmanager
def watched() -> Iterator[Spans]:
    """When any thread compiled, in seconds from the start of the `with` block. It is filled at the end."""
    _listen()
    began, watch, spans = time.monotonic(), object(), Spans()
    _WATCHED[watch] = []
    try:
        yield spans
    finally:
        spans += sorted((begin - began, end - began) for begin, end in _WATCHED.pop(watch))


def without_compiling(search: Callable[[], Result], tries: int) -> tuple[Result, float]:
    """The result with seconds that leave out compiling, and the seconds for which this process compiled.

    Programs compile beside a search, and not only before it, so subtracting much of that time would flatter
    the method. A run that was mostly compiling is therefore made again, with all of its time limit to use.
    """
    compile_seconds = 0.0
    for _ in range(tries):
        with watched() as spans:
            result = search()
        compile_seconds += covered(spans)
        if covered(spans, result.seconds) <= _MOST_COMPILING * result.seconds:
            return _less(result, spans), compile_seconds
    return result, compile_seconds  # what still compiles belongs to another thread's run


def _less(result: Result, spans: Spans) -> Result:
    history = [at and round(at - covered(spans, at), 4) for at in result.history_seconds or ()]
    return replace(result, seconds=result.seconds - covered(spans, result.seconds), history_seconds=history)


def covered(spans: Spans, until: float = math.inf) -> float:
    """How much of the time from 0 to `until` lies in the sorted spans, which may overlap."""
    total = reached = 0.0
    for begin, end in spans:
        total += max(min(end, until) - max(begin, reached), 0)
        reached = max(reached, end)
    return total


@cache
def _listen() -> None:
    def note(event: str, duration_secs: float, **_: str | int) -> None:
        if event.startswith("/jax/core/compile/"):  # tracing, lowering, and XLA's own work
            now = time.monotonic()
            for spans in list(_WATCHED.values()):
                spans.append((now - duration_secs, now))

    jax.monitoring.register_event_duration_secs_listener(note)
