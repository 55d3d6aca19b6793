"""What values, gradients and `refine` cost on Horns Rev 1, against an earlier checkout.

    python -m benchmarks.speed.gradients --against FOLDER [--refine]

Each checkout is timed in processes of its own, in turns. Times are of the processor, for one layout.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import jax
import numpy as np

import jaxwake

_VALUES = {"jensen": 1.2, "bastankhah": 1.5, "niayifar": 1.5, "turbopark": 1.5}  # times as fast, at least
_GRADIENTS = {"jensen": 4, "niayifar": 6, "turbopark": 6}  # in earlier values, at most
_ALONE, _REFINE_SECONDS = 2, (60, 20)  # at most; and the time limits of then and now
_ROUNDS = 2


def _mean_ms(function: Callable[[], object], items: int) -> float:
    """Over a second or more, since the time of other threads is only counted now and then."""
    jax.block_until_ready(function())
    began, calls = time.process_time(), 0
    while (seconds := time.process_time() - began) < 1:
        jax.block_until_ready(function())
        calls += 1
    return 1e3 * seconds / calls / items


def _shaken(population: int, **flags: object) -> tuple[Callable[..., jax.Array], np.ndarray]:
    problem = jaxwake.load("hornsrev1", turbulence=0.07, **flags).centred()
    layouts = np.array(problem.layout) + np.random.default_rng(0).normal(0, 50, (population, 80, 2))
    return partial(jaxwake.aep, problem), layouts.astype(np.float32)


def _timed(gradients: bool) -> dict[str, float]:
    found = {}
    for wake in _VALUES:
        aep, layouts = _shaken(32 if wake == "jensen" else 8, wake=wake)
        found[f"value {wake}"] = _mean_ms(partial(aep, layouts), len(layouts))
        if gradients and wake in _GRADIENTS:
            found[f"gradient {wake}"] = _mean_ms(partial(jax.vmap(jax.grad(aep)), layouts), len(layouts))
    if gradients:
        aep, layouts = _shaken(256, thrust="free")
        found["batch"] = _mean_ms(partial(jax.vmap(jax.grad(aep)), layouts), len(layouts))
        found["`jaxwake.jit`"] = _mean_ms(partial(jaxwake.jit(jax.grad(aep)), layouts[0]), 1)
        found["`jax.grad` alone"] = _mean_ms(partial(jax.grad(aep), layouts[0]), 1)
    return found


def _in_checkout(folder: Path, work: str) -> dict[str, float]:
    paths = {"PYTHONPATH": os.pathsep.join(map(str, (folder, folder / "optimizers")))}
    command = [sys.executable, "-P", __file__, "--work", work]
    return json.loads(
        subprocess.run(command, env=os.environ | paths, stdout=subprocess.PIPE, check=True).stdout
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="an earlier checkout")
    parser.add_argument("--refine", action="store_true", help="compare `refine` instead")
    parser.add_argument("--work", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.work in ("values", "gradients"):
        print(json.dumps(_timed(options.work == "gradients")))
    elif options.work:
        result = jaxwake.refine(jaxwake.load("hornsrev1"), time_limit=float(options.work))
        print(json.dumps({"gwh": result.aep_gwh}))
    elif options.against is None:
        parser.error("give the folder of an earlier checkout with --against")
    else:
        (_compare_refine if options.refine else _compare)(
            options.against.resolve(), Path(__file__).parents[2]
        )


def _compare(earlier: Path, own: Path) -> None:
    from benchmarks.measure import Sheet

    rounds = [(_in_checkout(earlier, "values"), _in_checkout(own, "gradients")) for _ in range(_ROUNDS)]
    then, now = (
        {key: min(one[key] for one in side) for key in side[0]} for side in zip(*rounds, strict=True)
    )
    sheet = Sheet("Work", "ms", "Against, ms", "Ratio", "Target")
    for wake, least in _VALUES.items():
        ours, theirs = now[f"value {wake}"], then[f"value {wake}"]
        cells = f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.2f} times as fast", least
        sheet.row(f"A value, `{wake}`", *cells, met=theirs / ours >= least)
    costs = [
        (f"A gradient in a batch, `{wake}`", now[f"gradient {wake}"], then[f"value {wake}"], most)
        for wake, most in _GRADIENTS.items()
    ]
    costs += [
        (f"One gradient under free thrust, by {how}", now[how], now["batch"], _ALONE)
        for how in ("`jaxwake.jit`", "`jax.grad` alone")
    ]
    for work, ours, theirs, most in costs:
        sheet.row(
            work, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}", most, met=ours / theirs <= most
        )
    sys.exit(int(Sheet.missed))


def _compare_refine(earlier: Path, own: Path) -> None:
    then, now = (
        _in_checkout(*one)["gwh"] for one in zip((earlier, own), map(str, _REFINE_SECONDS), strict=True)
    )
    for when, gwh, seconds in zip(("then", "now"), (then, now), _REFINE_SECONDS, strict=True):
        print(f"`refine hornsrev1` {when}: {gwh:.3f} GWh in {seconds} s")
    sys.exit(int(now < then))


if __name__ == "__main__":
    main()
