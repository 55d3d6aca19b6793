"""Asking `worker.py` for routes. One such process serves all threads, and ends when idle for a while."""

import atexit
import contextlib
import importlib.util
import json
import math
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import shapely

from jaxwake.cables.network import Link, OutOfTime, RoutingFailed, carries
from jaxwake.cables.worker import Request, Routes

MOST_FOR_GENETIC = 250  # turbines; more get only the greedy router
_PATIENCE = 60_000  # divided by the turbine count: the tries without a gain before the genetic router stops
_MOST_SECONDS = 120  # for one request
_LONGEST_WAIT = 86_400  # seconds, as a lock or a timer cannot be given an infinite time
_SAME_SPOT_M = 0.5
_FULL_STRING = 27_720  # the router takes whole numbers, and every number up to 12 divides this one


def installed() -> bool:
    with contextlib.suppress(ImportError, ValueError):
        return importlib.util.find_spec("optiwindnet") is not None
    return False


def seconds_for(count: int, genetic: bool = True) -> float:
    """About how long it takes to route one layout, with both routers or with the greedy one alone."""
    return (
        0.2 + count / 400 + (count / 250) ** 2 + (count / 120 if genetic and count <= MOST_FOR_GENETIC else 0)
    )


class _Worker:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None

    def started(self) -> "subprocess.Popen[str]":
        if self._process is None or self._process.poll() is not None:
            self.stop()
            settings = {
                "NUMBA_DISABLE_JIT": "1",
                "MPLBACKEND": "agg",
                "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            }
            self._process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
                env=os.environ | settings,
            )
        return self._process

    def stop(self) -> None:
        if self._process is not None:
            with contextlib.suppress(OSError), self._process as process:
                process.kill()
        self._process = None

    def answer(self, request: Request, deadline: float) -> Routes | str:
        """The routes, or the reason why there are none."""
        if not self.lock.acquire(timeout=_seconds_until(deadline)):
            raise OutOfTime
        try:
            for _ in range(2):  # the process may be exiting after its idle time, so try twice
                OutOfTime.check(deadline)
                begun, answer = _exchange(self.started(), request, deadline)
                if answer:
                    return json.loads(answer)
                self.stop()
                if begun:
                    break
        except OSError as error:
            return f"it does not start: {error.strerror}"
        except OutOfTime:
            raise
        except BaseException:  # otherwise the next request would get the answer to this one
            self.stop()
            raise
        finally:
            self.lock.release()
        OutOfTime.check(deadline)
        return "it crashed or took too long" if begun else "it does not start; reinstall it"


def _seconds_until(deadline: float) -> float:
    return min(max(deadline - time.monotonic(), 0), _LONGEST_WAIT)


def _exchange(process: "subprocess.Popen[str]", request: Request, deadline: float) -> tuple[bool, str]:
    """Whether the process began on the request, and its whole answer if any. The deadline kills it."""
    assert process.stdout is not None
    timer = threading.Timer(_seconds_until(deadline), process.kill)
    timer.daemon = True
    timer.start()
    try:
        with contextlib.suppress(OSError):
            print(json.dumps(request), file=process.stdin, flush=True)
        begun, answer = process.stdout.readline(), process.stdout.readline()
    finally:
        timer.cancel()
    return bool(begun), answer if answer.endswith("\n") else ""


_WORKER = _Worker()
atexit.register(_WORKER.stop)


def prepare() -> None:
    """Start the process ahead of its first use."""
    if installed() and _WORKER.lock.acquire(blocking=False):  # if it is busy, it has started
        try:
            with contextlib.suppress(OSError):
                _WORKER.started()
        finally:
            _WORKER.lock.release()


def links(
    xy: np.ndarray,
    substations: np.ndarray,
    capacity: int,
    area: shapely.Polygon | None,
    genetic: bool = True,
    deadline: float = math.inf,
    parts: np.ndarray | None = None,
) -> list[Link]:
    """One router's network. Raises `OutOfTime` at the deadline, which is a `time.monotonic`.

    A string has up to `capacity` turbines; or, with each turbine's part [N] of a string, parts up to 1.
    """
    sizes = np.ones(len(xy), int)
    if parts is not None:
        capacity, sizes = _FULL_STRING, np.ceil(_FULL_STRING * parts - 1e-6).astype(int)
    apart_m = np.linalg.norm(xy[:, None] - substations, axis=-1)
    found = [
        Link(turbine, -1 - int(to), np.zeros((0, 2))) for turbine, to in enumerate(apart_m.argmin(axis=1))
    ]
    # OptiWindNet takes neither a turbine on the spot of a substation, nor a single one.
    if len(sent := np.flatnonzero(apart_m.min(axis=1) > _SAME_SPOT_M).tolist()) <= 1:
        return found
    request = Request(
        turbines=xy[sent].tolist(),
        substations=substations.tolist(),
        capacity=capacity,
        sizes=sizes[sent].tolist(),
        rings=[shapely.get_coordinates(ring)[:-1].tolist() for ring in shapely.get_rings(area)] or [[]],
        patience=min(_PATIENCE // len(xy), 1500) if genetic and len(xy) <= MOST_FOR_GENETIC else 0,
        seconds=_MOST_SECONDS,
    )
    if isinstance(answer := _WORKER.answer(request, deadline), str):
        raise RoutingFailed(f"OptiWindNet failed ({answer})")
    for turbine, (to, corners) in zip(sent, answer, strict=True):
        found[turbine] = Link(turbine, to if to < 0 else sent[to], np.reshape(corners, (-1, 2)))
    if (carries(found) @ sizes).max() > capacity:
        raise RoutingFailed("a string came out too long")
    return found
