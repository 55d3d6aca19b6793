"""Running by the hour: a year against PyWake, the memory of ten years, and a free count against a sweep.

Exits with 1 if a target is missed. `count` needs the reference data beside the checkout.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import jaxwake
from benchmarks.measure import Sheet, run_parts
from benchmarks.pywake_wakes import pywake_model
from benchmarks.searches import optimized

_CUT_OUT = 25.0
_ROOT = Path(__file__).parent.parent
_DATA, _EXAMPLE = _ROOT.parent / "shared" / "data", _ROOT / "examples" / "by-the-hour"


def _quickest(call: Callable[[int], float], times: int) -> tuple[float, float]:
    """The least seconds of some calls, and the first one's answer."""
    found = []
    for number in range(times):
        began = time.perf_counter()
        answer = call(number)
        found.append((time.perf_counter() - began, answer))
    return min(found)[0], found[0][1]


def _year_row(sheet: Sheet, wake: str, file: Path) -> None:
    from py_wake.examples.data.hornsrev1 import V80
    from py_wake.site import UniformSite

    table = pd.read_csv(file)
    # One price for all hours, since a negative one would stop the farm, and PyWake's goes on.
    problem = jaxwake.load("hornsrev1", wind=file, price=50, wake=wake, turbulence=0.07, shear=0)
    model, layout = pywake_model(wake, UniformSite(ti=0.07), V80()), problem.layout
    assert layout is not None
    speed = table.iloc[:, 1].to_numpy()
    speed = np.where(speed > _CUT_OUT, 0, speed)  # PyWake's V80 would stay at full power in a storm
    winds = {"wd": table.direction.to_numpy(), "ws": speed, "time": True}
    theirs, their_gwh = _quickest(lambda _: float(model(*layout.T, **winds).Power.sum()) / 1e9, 2)
    # Each call moves the farm, so that none is answered from memory.
    ours, gwh = _quickest(lambda shift: jaxwake.hourly(problem, layout + shift).output_mw.sum() / 1e3, 6)
    figures = f"{theirs:.2f}", f"{ours:.3f}", f"{theirs / ours:.0f}", f"{gwh / their_gwh - 1:.0e}"
    sheet.row(f"`{wake}`", *figures, met=theirs / ours >= 30 and abs(gwh / their_gwh - 1) < 1e-4)


def year() -> None:
    sheet = Sheet("Horns Rev 1, 8,760 hours", "PyWake (s)", "jaxwake (s)", "Times as fast", "Difference")
    for wake in ("jensen", "bastankhah", "niayifar"):
        _year_row(sheet, wake, _EXAMPLE / "year.csv")


def memory() -> None:
    """The example's rules, prices and a limit, from reading the file to the saved report."""
    random, times = np.random.default_rng(0), pd.date_range("2014-01-01", "2023-12-31 23:50", freq="10min")
    speed = (8 * random.weibull(2, len(times))).round(2)
    table = {"time": times, "wind_speed": speed, "direction": random.uniform(0, 360, len(times)).round(1)}
    table |= {"temperature_c": random.normal(10, 8, len(times)).round(1), "price": (100 - 5 * speed).round()}
    layout = np.mgrid[:6000:600, :6000:600].reshape(2, -1).T + np.array([549_000, 5_880_000])
    with TemporaryDirectory() as folder:
        pd.DataFrame(table).to_csv(wind := Path(folder) / "wind.csv", index=False)
        pd.DataFrame(layout, columns=["x", "y"]).to_csv(points := Path(folder) / "farm.csv", index=False)
        flags = {"wind": wind, "price": wind, "layout": points, "export-limit": 280, "out": f"{folder}/out"}
        command = [sys.executable, "-m", "jaxwake", "evaluate", str(_EXAMPLE / "case.yaml"), "--json"]
        began = time.perf_counter()
        with subprocess.Popen(
            [*command, *(f"--{k}={v}" for k, v in flags.items())], stdout=subprocess.PIPE
        ) as process:
            assert process.stdout is not None
            result, usage = json.load(process.stdout), os.wait4(process.pid, 0)[2]
    gigabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    figures = (
        f"{result['model']['operation']['steps']:,}",
        f"{time.perf_counter() - began:.0f}",
        f"{gigabytes:.2f}",
    )
    Sheet("Work", "Steps", "Seconds", "Peak GB").row("100 turbines, ten years", *figures, met=gigabytes < 2)


def count() -> None:
    """The sweep takes every sixth count briefly, and then the best and its neighbours at full length."""
    folder = _DATA / "crowded-sea"
    flags = {"objective": "npv", "export-limit": 1000, "price": folder / "prices.csv"}
    sheet = Sheet("Counts", "Seconds", "Turbines", "Net present value (million)")

    def npv(counts: object, seconds: int) -> float:
        result = optimized(str(folder / "alone.yaml"), seconds, 0, count=counts, **flags)
        sheet.row(counts, seconds, result["count"], f"{result['npv'] / 1e6:,.1f}")
        return result["npv"]

    middle = max(range(60, 91, 6), key=lambda one: npv(one, 60))
    best, free = max(npv(middle + step, 120) for step in (-1, 0, 1)), npv("60:90", 120)
    sheet.row("The free count against the best", "", "", f"{free / best - 1:+.2%}", met=free > 0.995 * best)


if __name__ == "__main__":
    run_parts(__doc__, memory, year, count)  # a new process inherits the peak memory that PyWake leaves
