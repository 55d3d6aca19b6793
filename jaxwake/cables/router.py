"""Asking `worker.py` for routes. One such process serves all threads, and ends when idle for a while."""

import atexit
import contextlib
import importlib.util
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import shapely

from jaxwake.cables.network import Link, RoutingFailed
from jaxwake.cables.worker import Request, Routes

_MOST_FOR_GENETIC = 250  # turbines; more get a greedy router, which is some 6% longer
_PATIENCE = 60_000  # divided by the turbine count: the tries without a gain before the genetic router stops
_MOST_SECONDS = 120


def installed() -> bool:
    with contextlib.suppress(ImportError, ValueError):
        return importlib.util.find_spec("optiwindnet") is not None
    return False


def seconds_for(count: int) -> float:
    """About how long it takes to route one layout."""
    return 0.2 + count / 80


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

    def answer(self, request: Request) -> Routes | str:
        """The routes, or the reason why there are none."""
        try:
            for _ in range(2):  # the process may be exiting after its idle time, so try twice
                process = self.started()
                assert process.stdout is not None
                with contextlib.suppress(OSError):
                    print(json.dumps(request), file=process.stdin, flush=True)
                if process.stdout.readline():
                    return json.loads(process.stdout.readline() or '"it crashed or took too long"')
                self.stop()
        except BaseException:  # otherwise the next request would get the answer to this one
            self.stop()
            raise
        return "it does not start; reinstall it"


_WORKER = _Worker()
atexit.register(_WORKER.stop)


def prepare() -> None:
    """Start the process ahead of its first use, since that takes two seconds."""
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
    thorough: bool = True,
) -> list[Link]:
    if len(xy) == 1:  # which OptiWindNet does not take
        return [Link(0, -1 - int(np.hypot(*(substations - xy).T).argmin()), np.zeros((0, 2)))]
    rings = [shapely.get_coordinates(ring)[:-1].tolist() for ring in shapely.get_rings(area)] or [[]]
    request = Request(
        turbines=xy.tolist(),
        substations=substations.tolist(),
        capacity=capacity,
        rings=rings,
        patience=min(_PATIENCE // len(xy), 1500) if thorough and len(xy) <= _MOST_FOR_GENETIC else 0,
        seconds=_MOST_SECONDS,
    )
    try:
        with _WORKER.lock:
            answer = _WORKER.answer(request)
    except OSError as error:
        answer = f"it does not start: {error.strerror}"
    if isinstance(answer, str):
        raise RoutingFailed(f"OptiWindNet failed ({answer})")
    return [Link(turbine, to, np.reshape(corners, (-1, 2))) for turbine, (to, corners) in enumerate(answer)]
