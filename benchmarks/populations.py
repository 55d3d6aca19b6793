"""Large populations and many cores, through `jaxwake.optimize`. Exits with 1 if a target is missed."""

import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache, partial
from typing import Any

import numpy as np

import jaxwake
from benchmarks import c_kernel
from benchmarks.measure import Sheet, in_circle, run_parts

_TURNS = 5


@cache
def _problem(case: str = "kusiak-b") -> Any:
    return jaxwake.load(case, **({"count": 30, "radius": 1500} if case == "kusiak-b" else {}))


def _seconds(work: Callable[[], Any], repeats: int) -> float:
    work()
    began = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - began) / repeats


def step(method: str, settings: dict[str, int], steps: int, case: str = "kusiak-b") -> float:
    """Seconds for each step after the first, which compiles."""
    times: list[tuple[float, float]] = []

    def note_time(part: float, _: Any) -> None:
        times.append((part * steps, time.perf_counter()))

    jaxwake.optimize(_problem(case), method, iterations=steps, settings=settings, progress=note_time)
    first = next(one for one in times if one[0] > 0.5)
    return (times[-1][1] - first[1]) / (times[-1][0] - first[0])


def scoring(population: int, count: int = 30) -> float:
    layouts = in_circle(population, count, 1500)
    return _seconds(lambda: np.asarray(jaxwake.aep(_problem(), layouts)), max(2**16 // population, 2))


@cache
def _c_kernel() -> Any:
    return c_kernel.c_kusiak(_problem().wind)


def in_c(population: int, count: int = 30, threads: int = 1) -> float:
    parts = np.split(in_circle(population, count, 1500), threads)
    with ThreadPoolExecutor(threads) as pool:
        return _seconds(lambda: [*pool.map(_c_kernel(), parts)], 2)


def _fastest(*works: Callable[[], float]) -> list[float]:
    """They take turns. Other tenants of a machine only ever add time."""
    return np.min([[work() for work in works] for _ in range(_TURNS)], axis=0).tolist()


def generations() -> None:
    sheet = Sheet("A generation of layouts of 30", "4,096", "In scorings", "65,536, per layout over 4,096")
    for name in ("bbo", "ga"):
        small, scored, large = _fastest(
            partial(step, name, {"population": 4096}, 30),
            partial(scoring, 4096),
            partial(step, name, {"population": 65_536}, 6),
        )
        scorings, growth = small / scored, large / 16 / small
        figures = f"{1e3 * small:.1f} ms", f"{scorings:.2f}", f"{growth:.2f}"
        sheet.row(f"`{name}`", *figures, met=scorings <= 3 and growth <= 1.5)


def against_c() -> None:
    sheet = Sheet("`kusiak-b`", "A layout", "C on one core", "Ratio")
    for count, size in ((30, 2**16), (80, 2**14)):
        ours, theirs = _fastest(partial(scoring, size, count), partial(in_c, size, count))
        figures = (f"{1e6 * seconds / size:.2f} µs" for seconds in (ours, theirs))
        sheet.row(f"{count} turbines", *figures, f"{theirs / ours:.2f}", met=theirs / ours >= 0.8)


def _on_cores(count: int) -> ProcessPoolExecutor:
    cores = sorted(os.sched_getaffinity(0))[:count]
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), os.sched_setaffinity, (0, cores))


def two_cores() -> None:
    sheet = Sheet("A step", "On one core", "On two", "Ratio")
    works = {
        "`bbo`, 4,096 layouts": partial(step, "bbo", {"population": 4096}, 30),
        "`ga`, 4,096 layouts": partial(step, "ga", {"population": 4096}, 30),
        "`gradient` on `iea37-64`": partial(step, "gradient", {}, 150, "iea37-64"),
        "`gradient` on `hornsrev1`": partial(step, "gradient", {}, 300, "hornsrev1"),
        "The C kernel, as this machine's limit": partial(in_c, 2**16, threads=2),
    }
    with _on_cores(1) as one, _on_cores(2) as two:
        for words, work in works.items():
            alone, shared = _fastest(*(partial(_answer, pool, work) for pool in (one, two)))
            figures = f"{1e3 * alone:.1f} ms", f"{1e3 * shared:.1f} ms", f"{alone / shared:.2f}"
            sheet.row(words, *figures, met=alone / shared >= 1.6 or work.func is in_c)


def _answer(pool: ProcessPoolExecutor, work: Callable[[], float]) -> float:
    return pool.submit(work).result()


def main() -> None:
    run_parts(__doc__, generations, against_c, two_cores)


if __name__ == "__main__":
    main()
