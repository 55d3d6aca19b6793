"""Fronts of energy and cable length, against single searches and pymoo. Exits with 1 on a missed target."""

import argparse
import sys
import time
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import jaxwake
from benchmarks.measure import Sheet, machine
from benchmarks.searches import optimized
from jaxwake.core.problem import Problem

PAIR = "aep,cable-length"
_PLANT: dict[str, Any] = {"wake_decay": 0.05, "spacing": "2D", "string_size": 7}
_SMALL: dict[str, Any] = {"substation": "0,0", "string_size": 4, "surface": "land"}
_PUBLISHED_M = {"Regular": 139_500, "Irregular": 134_900}
_SECONDS, _SMALL_SECONDS, _POPULATION = 120, 60, 100


def _system(folder: Path, layout: str = "Regular") -> str:
    return str(folder / f"ROWP_{layout}_System.yaml")


def _searched(case: str, seconds: float, seed: int, keys: dict[str, Any], **more: str) -> dict[str, Any]:
    return optimized(case, seconds, seed, **{key.replace("_", "-"): one for key, one in keys.items()}, **more)


@cache
def _on_plant(folder: Path, objective: str, seed: int) -> dict[str, Any]:
    return _searched(_system(folder), _SECONDS, seed, _PLANT, objective=objective)


def front(folder: Path, seed: int) -> None:
    found = _on_plant(folder, PAIR, seed)["front"]
    gwh, metres = np.transpose([one["objectives"] for one in found])
    sheet = Sheet(f"The 740-10 plant, {_SECONDS} s", "Theirs", "The front's")
    routed = sum(one["cable_source"] == "routed" for one in found)
    sheet.row("Points with routed cables", "", routed, met=routed >= 15)
    sheet.row("Most energy, GWh", "", f"{gwh.max():,.1f}")
    sheet.row("Least cable, km", "", f"{metres.min() / 1000:.2f}")
    for name, their_m in _PUBLISHED_M.items():
        theirs = jaxwake.load(_system(folder, name), **_PLANT)
        assert theirs.layout is not None
        their_gwh = float(jaxwake.aep(theirs, theirs.layout))
        at = int(np.argmax(np.minimum(gwh / their_gwh, their_m / metres)))
        wins = gwh[at] > their_gwh and metres[at] < their_m
        sheet.row(f"{name}, GWh", f"{their_gwh:,.1f}", f"{gwh[at]:,.1f}", met=wins)
        sheet.row(f"{name}, km", their_m / 1000, f"{metres[at] / 1000:.1f}", met=wins)


def ends(folder: Path, seed: int) -> None:
    sheet = Sheet(f"The 740-10 plant, {_SECONDS} s each", "Alone", "The front's end", "Worse by")
    values = np.array([one["objectives"] for one in _on_plant(folder, PAIR, seed)["front"]])
    for name, end, sign in (("aep", values[0, 0], 1), ("cable-length", values[-1, 1], -1)):
        alone = _on_plant(folder, name, seed)["objective"]
        worse = sign * (1 - end / alone)
        sheet.row(f"`{name}`", f"{alone:,.1f}", f"{end:,.1f}", f"{worse:+.2%}", met=worse <= 0.003)


def by_pymoo(problem: Problem, seconds: float, seed: int) -> tuple[np.ndarray, int]:
    """The feasible layouts [M, N, 2] of its NSGA-II, and its generations. It gets our scoring and repair."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem as Its
    from pymoo.core.repair import Repair
    from pymoo.optimize import minimize

    assert problem.site is not None and problem.count is not None
    began, count = time.monotonic(), problem.count[1]
    low, high = np.tile(np.reshape(problem.site.area.bounds, (2, 2)), count)

    def padded(genes: np.ndarray) -> np.ndarray:  # so that one size is compiled
        return np.resize(genes, (_POPULATION, count, 2))

    class Layouts(Its):
        def _evaluate(self, genes: np.ndarray, out: dict[str, np.ndarray], **_: object) -> None:
            xy = padded(genes)
            out["F"] = _costs(problem, xy)[: len(genes)]
            out["G"] = np.asarray(jaxwake.violation(problem, xy))[: len(genes)] - 1e-3

    class Repaired(Repair):
        def _do(self, _: Its, genes: np.ndarray, **__: object) -> np.ndarray:
            return np.reshape(jaxwake.repair(problem, genes.reshape(-1, count, 2)), genes.shape)

    its = Layouts(n_var=2 * count, n_obj=2, n_ieq_constr=1, xl=low, xu=high)
    left = seconds - (time.monotonic() - began)
    found = minimize(
        its, NSGA2(_POPULATION, repair=Repaired()), ("time", left), seed=seed, copy_algorithm=False
    )
    return found.X.reshape(-1, count, 2), found.algorithm.n_gen - 1


def _costs(problem: Problem, layouts: np.ndarray) -> np.ndarray:
    """[M, 2], where lower is better."""
    return np.column_stack([-jaxwake.aep(problem, layouts), jaxwake.cable_length(problem, layouts)])


def _hypervolumes(problem: Problem, *each: np.ndarray) -> list[float]:
    """As parts of the box from the best values of all fronts to a tenth beyond their worst.

    Cables are estimated for all alike, since pymoo's hundred layouts would take minutes to route.
    """
    from pymoo.indicators.hv import HV

    costs = [_costs(problem, layouts) for layouts in each]
    best, span = np.vstack(costs).min(axis=0), 1.1 * np.ptp(np.vstack(costs), axis=0)
    return [float(HV(ref_point=np.ones(2))((one - best) / span)) for one in costs]


def _layouts(result: dict[str, Any]) -> np.ndarray:
    return np.array([one["layout"] for one in result["front"]])


def hypervolume(folder: Path, seed: int) -> None:
    problem = jaxwake.load(_system(folder), **_PLANT)
    fronts = {"auto": _layouts(_on_plant(folder, PAIR, seed)), "pymoo": by_pymoo(problem, _SECONDS, seed)[0]}
    volumes = _hypervolumes(problem, *fronts.values())
    sheet = Sheet(
        f"The 740-10 plant, {_SECONDS} s", "Points", "Most GWh", "Least km, estimated", "Hypervolume"
    )
    for (name, layouts), volume in zip(fronts.items(), volumes, strict=True):
        gwh, metres = _costs(problem, layouts).min(axis=0)
        figures = len(layouts), f"{-gwh:,.1f}", f"{metres / 1000:.1f}", f"{volume:.3f}"
        sheet.row(name, *figures, met=name == "pymoo" or volume > volumes[1])


def generations(seed: int) -> None:
    problem = jaxwake.load("iea37-16", **_SMALL)
    ours = _searched("iea37-16", _SMALL_SECONDS, seed, _SMALL, objective=PAIR, method="nsga2")
    theirs, made = by_pymoo(problem, _SMALL_SECONDS, seed)
    volumes, ratio = _hypervolumes(problem, _layouts(ours), theirs), ours["iterations"] / made
    sheet = Sheet(f"`iea37-16`, {_SMALL_SECONDS} s", "Generations", "Over pymoo's", "Points", "Hypervolume")
    figures = f"{ours['iterations']:,}", f"{ratio:.1f}", len(ours["front"]), f"{volumes[0]:.3f}"
    sheet.row("nsga2", *figures, met=ratio >= 10)
    sheet.row("pymoo", f"{made:,}", 1, len(theirs), f"{volumes[1]:.3f}")


def main() -> None:
    on_plant = {part.__name__: part for part in (front, ends, hypervolume)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=[*on_plant, generations.__name__], action="append")
    parser.add_argument("--plant", type=Path, help="the folder with ROWP_Regular_System.yaml")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print(machine())
    for name in arguments.only or [*on_plant, generations.__name__]:
        if name not in on_plant:
            generations(arguments.seed)
        elif arguments.plant:
            on_plant[name](arguments.plant, arguments.seed)
        else:
            print(
                f"{name} is skipped: give --plant, from IEAWindTask37/IEA-Wind-740-10-ROWP", file=sys.stderr
            )
    sys.exit(int(Sheet.missed))


if __name__ == "__main__":
    main()
