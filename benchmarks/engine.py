"""The engine's speed and memory, and the main job. Exits with 1 if a target is missed."""

import importlib.util
import json
import subprocess
import sys
import time
from functools import partial

import numpy as np

import jaxwake
from benchmarks import peers
from benchmarks.measure import Sheet, machine, side_by_side
from jaxwake.model.wind import WeibullRose

_MILLION = """
import numpy as np, jaxwake
layouts = np.random.default_rng(0).uniform(-1000, 1000, (1_000_000, 30, 2))
assert np.isfinite(jaxwake.aep(jaxwake.load("kusiak-b", radius=1500), layouts)).all()
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def against_pywake(sheet: Sheet) -> None:
    work = "`hornsrev1`, exact model, per layout in a batch of 32"
    if importlib.util.find_spec("py_wake") is None:
        sheet.row(work, "", "PyWake is not installed: `make peers`", "skipped", "20 times")
        return
    problem, pywake = jaxwake.load("hornsrev1"), peers.pywake_hornsrev1()
    assert problem.layout is not None
    layouts = problem.layout + np.random.default_rng(0).normal(0, 50, (32, 80, 2))
    np.testing.assert_allclose(jaxwake.aep(problem, layouts)[0], pywake(layouts[0]), rtol=1e-5)
    ours, *theirs = side_by_side(
        partial(jaxwake.aep, problem, layouts),
        partial(pywake, layouts[0]),
        partial(pywake, layouts[0], n_cpu=None),
    )
    ratio = min(theirs) / (ours / len(layouts))
    times = f"{ours / len(layouts) * 1e3:.1f} ms", f"PyWake {min(theirs) * 1e3:.0f} ms"
    sheet.row(work, *times, f"{ratio:.0f} times", "20 times", met=ratio >= 20)


def against_plain_vmap(sheet: Sheet, count: int, radius: float, population: int) -> None:
    problem = jaxwake.load("kusiak-b", count=count, radius=radius)
    assert isinstance(problem.wind, WeibullRose)
    plain, constant = peers.plain_kusiak(problem.wind), peers.plain_kusiak(problem.wind, compiled_in=True)
    turn, part = np.random.default_rng(0).random((2, population, count))
    points = radius * np.sqrt(part) * np.exp(2j * np.pi * turn)
    layouts = np.stack([points.real, points.imag], axis=-1).astype(np.float32)
    # A few of so many turbines stand on a wake's very edge, where rounding decides.
    assert np.isclose(jaxwake.aep(problem, layouts), plain(layouts), rtol=1e-4).mean() > 0.99
    ours, theirs, special = side_by_side(
        *(partial(f, layouts) for f in (partial(jaxwake.aep, problem), plain, constant))
    )
    sheet.row(
        f"`kusiak-b`, {population:,} layouts of {count}",
        f"{population / ours:,.0f} a second",
        f"plain `vmap` {population / theirs:,.0f} ({population / special:,.0f})",
        f"{theirs / ours:.0f} times ({special / ours:.0f})",
        "15 times",
        met=theirs / ours >= 15,
    )


def memory(sheet: Sheet) -> None:
    gigabytes = int(subprocess.check_output([sys.executable, "-c", _MILLION])) * 1024 / 1e9
    work = "Peak memory, 1,000,000 layouts of 30 (0.48 GB of them)"
    sheet.row(work, f"{gigabytes:.2f} GB", "", "", "under 1.5 GB", met=gigabytes < 1.5)


def main_job(sheet: Sheet) -> None:
    command, began = "jaxwake optimize hornsrev1 --time-limit 60", time.monotonic()
    result = json.loads(subprocess.check_output([sys.executable, "-m", *command.split(), "--json"]))
    seconds, gwh = time.monotonic() - began, result["aep_gwh"]
    figures = f"{gwh:.2f} GWh in {seconds:.1f} s", f"as built {result['baseline_aep_gwh']:.2f}"
    met = gwh >= 667 and seconds <= 66 and result["feasible"]
    sheet.row(f"`{command}`", *figures, f"{result['gain_percent']:+.2f}%", "667 GWh, 66 s", met=met)


def main() -> None:
    print(machine())
    sheet = Sheet("Work", "jaxwake", "Against", "Ratio", "Target")
    against_pywake(sheet)
    for size in ((8, 500, 16384), (30, 1500, 4096), (80, 2500, 4096)):
        against_plain_vmap(sheet, *size)
    memory(sheet)
    main_job(sheet)
    sys.exit(int(Sheet.missed))


if __name__ == "__main__":
    main()
