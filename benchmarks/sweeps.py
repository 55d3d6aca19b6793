"""How sweeps scale, each a whole process with no compilation cache. Exits with 1 if a target is missed."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.loopback import Loopback
from benchmarks.measure import Sheet, machine


def _sweep(arguments: str) -> tuple[float, float]:
    """The seconds and the peak GB of a sweep in which some run is feasible."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "jaxwake", "sweep", *arguments.split(), "--out", out]
        began, cold = time.monotonic(), os.environ | {"JAXWAKE_CACHE": "off"}
        process = subprocess.Popen(command, env=cold, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, command
        return time.monotonic() - began, usage.ru_maxrss * 1024 / 1e9


def thesis(sheet: Sheet) -> None:
    seconds, _ = _sweep("eroglu-a eroglu-b eroglu-c --method aco,pf --count 2:8 --seeds 10")
    sheet.row(
        "The whole study of Eroğlu's thesis, 420 runs", f"{seconds:.0f} s", "under 180 s", met=seconds < 180
    )


def many(sheet: Sheet) -> None:
    few, all_ = (
        _sweep(f"kusiak-b -n 6 --method bbo --iterations 5 --seeds {runs}") for runs in (1000, 10000)
    )
    for what, unit, small, large, most in zip(
        ("time", "memory"), ("s", "GB"), few, all_, (12, 1.1), strict=True
    ):
        figure = f"{large:.3g} {unit} against {small:.3g}: {large / small:.2f} times"
        sheet.row(
            f"10,000 short runs against 1,000, {what}", figure, f"at most {most}", met=large <= most * small
        )


def workers(sheet: Sheet) -> None:
    rates = []
    with tempfile.TemporaryDirectory() as folder, Loopback(Path(folder) / "cluster") as cluster:
        work = f"kusiak-b -n 8 --method aco --batch-size 4 --scheduler {cluster.address} --seeds"
        for core in sorted(os.sched_getaffinity(0))[:2]:
            cluster.add_worker(core=core)
            _sweep(f"{work} 16")  # workers stay up between sweeps, and compile in their first
            rates.append(160 / _sweep(f"{work} 160")[0])
    figure = f"{rates[1]:.2f} runs a second against {rates[0]:.2f}: {rates[1] / rates[0]:.2f} times"
    sheet.row(
        "Two workers on a core each, against one", figure, "at least 1.7", met=rates[1] >= 1.7 * rates[0]
    )


def main() -> None:
    parts = {part.__name__: part for part in (thesis, many, workers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    chosen = parser.parse_args().only or parts
    print(machine())
    sheet = Sheet("Work", "Figure", "Target")
    for name in chosen:
        parts[name](sheet)
    sys.exit(int(Sheet.missed))


if __name__ == "__main__":
    main()
