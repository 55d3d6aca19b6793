"""Whole commands on a crowded sea and a large farm, against their time limits. Exits with 1 if one is missed.

Each command is a new process with no compilation cache.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

import jaxwake
from benchmarks.measure import Sheet, machine, side_by_side
from jaxwake.assessment.power import energy_gwh

_COUNT, _SITE_M = 800, np.array([26_500, 26_500])
_LARGE = ["iea37-cs4", "--turbine=iea37-3.35mw", "--wake=niayifar", "--turbulence=0.07", "--spacing=2D"]


class Ran(NamedTuple):
    result: dict[str, Any]
    seconds: float
    longest_silence: float
    gigabytes: float


def ran(*arguments: object, checkout: Path | None = None) -> Ran:
    """A command of this checkout, or of another."""
    command, began = [sys.executable, "-m", "jaxwake", *map(str, arguments), "--json"], time.monotonic()
    env = os.environ | {"JAXWAKE_CACHE": "off"}
    env |= {"PYTHONPATH": f"{checkout}:{checkout}/optimizers"} if checkout else {}
    with TemporaryDirectory() as folder, open(Path(folder) / "result.json", "w+") as result:
        with subprocess.Popen(
            command, stdout=result, stderr=subprocess.PIPE, env=env, cwd=checkout
        ) as process:
            assert process.stderr is not None
            times = [began, *(time.monotonic() for _ in process.stderr), time.monotonic()]
            gigabytes = (
                os.wait4(process.pid, 0)[2].ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
            )
        result.seek(0)
        return Ran(json.load(result), times[-1] - began, max(b - a for a, b in pairwise(times)), gigabytes)


def evaluate(sea: Path, release: Path | None) -> None:
    sheet = Sheet("`evaluate` among 512 neighbours", "Seconds", "Of the other checkout's", "Target")
    arguments = "evaluate", sea / "case.yaml", "--layout", sea / "layout80.csv", "--wake=turbopark"
    before = ran(*arguments, checkout=release).seconds if release else np.nan
    problem = jaxwake.load(sea / "case.yaml", layout=sea / "layout80.csv")
    moved = iter(np.array(problem.layout) + np.arange(9)[:, None, None])
    (again,) = side_by_side((lambda: jaxwake.evaluate(problem, next(moved)).aep_gwh, 1), repeats=3)
    for work, seconds, part in (
        ("The command", ran(*arguments).seconds, 0.25),
        ("A further layout", again.median, 0.1),
    ):
        ratio = f"{seconds / before:.2f}" if release else "needs --release"
        sheet.row(work, f"{seconds:.1f}", ratio, part, met=not seconds / before > part)


def batch(sea: Path, _: Path | None) -> None:
    sheet = Sheet("`aep`, for each of 16 layouts", "Among neighbours", "Alone", "Times", "Target")
    among, alone = (
        jaxwake.load(sea / name, wake="turbopark", layout=sea / "layout80.csv")
        for name in ("case.yaml", "alone.yaml")
    )
    layouts = np.array(among.layout) + np.random.default_rng(0).normal(0, 100, (16, 80, 2))
    slow, fast = side_by_side(
        *((lambda one=one: jaxwake.aep(one, layouts), 16) for one in (among, alone)), repeats=3
    )
    sheet.row(
        "`turbopark`", slow, fast, f"{slow.median / fast.median:.1f}", 5, met=slow.median <= 5 * fast.median
    )


def blockage(sea: Path, _: Path | None) -> None:
    sheet = Sheet("`evaluate` with `niayifar` and blockage", "Seconds", "Longest silence", "GB")
    model = "--wake=niayifar", "--blockage=self-similar"
    done = ran("evaluate", sea / "case.yaml", "--layout", sea / "layout80.csv", *model)
    figures = f"{done.seconds:.0f}", f"{done.longest_silence:.1f}", f"{done.gigabytes:.2f}"
    sheet.row("360 directions", *figures, met=done.longest_silence <= 5 and done.gigabytes <= 2)


def optimize(sea: Path, _: Path | None) -> None:
    sheet = Sheet("`optimize`, 60 s, with `--out`", "Seconds", "Longest silence", "Per MWh by `turbopark`")
    problem, costs = jaxwake.load(sea / "case.yaml"), [np.inf]
    for wake in ("jensen", "turbopark"):
        with TemporaryDirectory() as folder:
            done = ran("optimize", sea / "case.yaml", f"--wake={wake}", "--time-limit=60", "--out", folder)
        costs.append(jaxwake.evaluate(problem, done.result["layout"]).objective)
        met = done.seconds <= 66 and done.longest_silence <= 5 and costs[-1] <= 0.997 * costs[-2]
        sheet.row(
            f"On `{wake}`", f"{done.seconds:.1f}", f"{done.longest_silence:.1f}", f"{costs[-1]:.2f}", met=met
        )


def large(*_: Path | None) -> None:
    sheet = Sheet("800 turbines, `niayifar`, 60 s", "Seconds", "Longest silence", "GWh", "A plain grid")
    with TemporaryDirectory() as folder:
        site = Path(folder) / "site.csv"
        np.savetxt(site, _SITE_M * [[0, 0], [1, 0], [1, 1], [0, 1]], "%d", ",", header="x,y", comments="")
        done = ran("optimize", *_LARGE, "--boundary", site, "-n", _COUNT, "--time-limit=60")
        keys = dict(flag[2:].split("=") for flag in _LARGE[1:])
        problem = jaxwake.load(_LARGE[0], boundary=site, count=_COUNT, **keys)
    grid = energy_gwh(problem, np.indices((29, 28)).reshape(2, -1).T[:_COUNT] / [28, 27] * _SITE_M)
    met = done.seconds <= 66 and done.longest_silence <= 5 and done.result["aep_gwh"] > grid
    figures = f"{done.seconds:.1f}", f"{done.longest_silence:.1f}", f"{done.result['aep_gwh']:,.1f}"
    sheet.row("26.5 km square", *figures, f"{grid:,.1f}", met=met)


def main() -> None:
    parts = {part.__name__: part for part in (evaluate, batch, blockage, optimize, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--sea", type=Path, help="a folder with case.yaml, alone.yaml and layout80.csv")
    parser.add_argument("--release", type=Path, help="a checkout to compare `evaluate` with")
    arguments = parser.parse_args()
    print(machine())
    for name in arguments.only or parts:
        if arguments.sea or parts[name] is large:
            parts[name](arguments.sea and arguments.sea.resolve(), arguments.release)
        else:
            print(f"{name} is skipped: give --sea", file=sys.stderr)
    sys.exit(int(Sheet.missed))


if __name__ == "__main__":
    main()
