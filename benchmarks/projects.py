"""Searches under the rules of real projects. Exits with 1 if a target is missed."""

import argparse
import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure
from scipy.stats import spearmanr

import jaxwake
from benchmarks import peers, topfarm_project
from benchmarks.measure import Sheet, machine, side_by_side
from benchmarks.searches import optimized
from jaxwake.assessment.economics import with_routes
from jaxwake.assessment.evaluate import report
from jaxwake.core.problem import Problem
from jaxwake.search.build import make_task
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods.auto.operators import Operators

ONSHORE = Path(__file__).parent.parent / "examples" / "onshore" / "case.yaml"
COSTS: dict[str, Any] = {
    "capital_per_turbine": 15e6,
    "fixed": 4e8,
    "yearly_per_turbine": 6e5,
    "cable_per_m": 800,
}
COSTS |= {"discount_rate": 0.06, "life_years": 25, "foundation_by_depth": {15: 6e6, 40: 10e6, 70: 20e6}}
"""Made up."""
_SECONDS = 60


def rows(seeds: int) -> None:
    sheet = Sheet("`iea740-10 --row-gap 1km`, 60 s", "GWh by the authors' PyWake set-up", "Range", "Target")
    score, least = peers.pywake_740_10(as_its_authors=True), 3410.0
    for flags in ({"rows": 2}, {"rows": 1}, {"rows": 2, "row-tolerance": 100}):
        results = [
            optimized("iea740-10", _SECONDS, seed, **flags, **{"row-gap": "1km"}) for seed in range(seeds)
        ]
        gwh = [score(np.array(one["layout"])) for one in results]
        words = " ".join(f"--{key} {value}" for key, value in flags.items())
        figures = f"{median(gwh):,.1f}", f"{min(gwh):,.1f} to {max(gwh):,.1f}", f"{least:,.1f}"
        sheet.row(f"`{words}`", *figures, met=median(gwh) >= least)
        least = median(gwh) if flags == {"rows": 2} else least


def onshore(all_rules: bool) -> None:
    """Beside TopFarm, which has ten times as long. It has no ellipse or noise limit of its own."""
    problem, sheet = jaxwake.load(ONSHORE), Sheet("examples/onshore", "Seconds", "GWh by PyWake", "Breaks")
    model = peers.pywake_jensen(problem)

    def judged(xy: np.ndarray) -> tuple[float, list[str]]:
        amounts = {
            "setbacks": topfarm_project.within_setbacks_m(problem, xy),
            "the ellipse": topfarm_project.in_ellipses(problem, xy).max(),
            "noise": topfarm_project.over_the_limits_db(problem, xy).max(),
        }
        gwh = model.aep(*xy.T, wd=np.arange(360) + 0.5, ws=np.arange(4, 26))
        return float(gwh), [rule for rule, amount in amounts.items() if amount > 1e-6]

    ours, broken = judged(np.array(optimized(str(ONSHORE), _SECONDS)["layout"]))
    sheet.row("jaxwake", _SECONDS, f"{ours:.2f}", ", ".join(broken) or "nothing", met=not broken)
    began = time.monotonic()
    found = [*map(judged, topfarm_project.layouts(problem, 10 * _SECONDS, all_rules))]
    gwh, broken = max(found, key=lambda one: (not one[1] if all_rules else "setbacks" not in one[1], one[0]))
    figures = f"{time.monotonic() - began:.0f}", f"{gwh:.2f}", ", ".join(broken) or "nothing"
    words = "the ellipse and noise added as functions" if all_rules else "its own constraints"
    sheet.row(f"TopFarm with {words}, best of {len(found)}", *figures, met=ours > gwh)


def countryside(folder: Path) -> dict[str, Any]:
    """20 km square of made-up land with 2,000 houses, most of them in hamlets, and 200 km of winding road."""
    random, along = np.random.default_rng(0), np.linspace(0, 20_000, 801)
    hamlets = random.uniform(0, 20_000, (60, 1, 2)) + random.normal(0, 250, (60, 28, 2))
    houses = np.vstack([hamlets.reshape(-1, 2), random.uniform(0, 20_000, (320, 2))])
    np.savetxt(folder / "houses.csv", houses, "%.1f", ",", header="x,y", comments="")
    bends = [2000 + 4000 * (n // 2) + 400 * np.sin(along / random.uniform(500, 1500) + n) for n in range(10)]
    roads = [np.column_stack([along, across][:: (-1) ** n]) for n, across in enumerate(bends)]
    (folder / "roads.geojson").write_text(json.dumps(shapely.MultiLineString(roads).__geo_interface__))
    return {"keep_from": [f"500:{folder}/houses.csv", f"1.1tip:{folder}/roads.geojson"]}


def _moves(problem: Problem) -> tuple[Any, int]:
    task = make_task(problem)
    job = Operators(task, float(task.pitch), np.random.default_rng(0))
    xy = np.float32(jaxwake.sample(problem, job.size) - problem.origin)
    start = job.repair(Design(xy, np.ones((job.size, task.slots), bool)))
    return partial(job.anneal, start, 1e-3, 1e-4, 3000), 3000 * task.model.moves.tries * job.size


def crowded() -> None:
    sheet = Sheet(
        "2,000 houses and 200 km of road", "Seconds until a search can begin", "Moves over the bare site's"
    )
    for count in (20, 80):
        bare: dict[str, Any] = {
            "turbine": "iea37-3.35mw",
            "wind": ONSHORE.with_name("wind.csv"),
            "count": count,
        }
        bare["boundary"] = shapely.box(0, 0, 20_000, 20_000)
        with TemporaryDirectory() as folder:
            setbacks = countryside(Path(folder))
            noise = {"noise_limit": f"42:{folder}/houses.csv", "sound_power": 105}
            for words, flags in (
                ("setbacks", setbacks),
                ("setbacks and noise at every house", setbacks | noise),
            ):
                began = time.monotonic()
                make_task(problem := jaxwake.load(**bare, **flags))
                seconds = time.monotonic() - began
                plain, ruled = side_by_side(_moves(jaxwake.load(**bare)), _moves(problem))
                share = plain.median / ruled.median
                sheet.row(
                    f"{count} turbines, {words}",
                    f"{seconds:.1f}",
                    f"{share:.2f}",
                    met=seconds <= 10 and share >= 1 / 3,
                )


def _plant(folder: Path, layout: str = "Regular", **more: Any) -> Problem:
    flags = {"wake_decay": 0.05, "spacing": "2D", "string_size": 7, "objective": "lcoe", "costs": COSTS}
    return jaxwake.load(folder / f"ROWP_{layout}_System.yaml", **flags | more)


def cables(folder: Path) -> None:
    sheet = Sheet("The 740-10 plant's cables", "Ours", "Theirs", "Seconds, with the router's start")
    for name, km in (("Regular", 139.5), ("Irregular", 134.9)):
        began = time.monotonic()
        ours = (jaxwake.evaluate(_plant(folder, name)).cable_length_m or np.inf) / 1000
        seconds = time.monotonic() - began
        sheet.row(f"{name}, km", f"{ours:.1f}", km, f"{seconds:.1f}", met=ours <= 1.02 * km and seconds <= 10)
    problem, random, pairs = _plant(folder), np.random.default_rng(0), []
    assert problem.site is not None and problem.collection is not None
    kinds: dict[str, list[np.ndarray]] = {"at random": [*jaxwake.sample(problem, 34)]}
    kinds["in rows"] = [*jaxwake.sample(jaxwake.load("iea740-10", rows=2, row_gap="1km"), 33)]
    middle = problem.collection.substations[0] + random.normal(0, 3000, (33, 1, 2))
    drawn = middle + (jaxwake.sample(problem, 33, seed=1) - middle) * random.uniform(0.6, 1.4, (33, 1, 1))
    kinds["drawn together or to the outline"] = [*jaxwake.repair(problem, drawn)]
    sheet = Sheet("The estimate against routes", "Layouts", "Rank correlation", "Mean error", "Largest")
    for layouts in kinds.values():
        guesses = [report(problem, xy, fine=False) for xy in layouts]
        pairs.append([(one.cable_length_m, with_routes(problem, one).cable_length_m) for one in guesses])
    for words, own in (*zip(kinds, pairs, strict=True), ("all", [pair for some in pairs for pair in some])):
        guess, routed = np.array(own, float).T
        rank, error = spearmanr(guess, routed)[0], guess / routed - 1
        figures = len(own), f"{rank:.3f}", f"{error.mean():+.1%}", f"{np.abs(error).max():.1%}"
        sheet.row(words, *figures, met=words != "all" or rank >= 0.9)


def lcoe(folder: Path, seeds: int) -> None:
    sheet = Sheet(
        "The 740-10 plant, 120 s", "Per MWh", "Below the regular layout", "GWh", "Cable, km", "Mean depth, m"
    )
    for seed in range(seeds):
        found = jaxwake.optimize(_plant(folder), time_limit=120, seed=seed)
        assert found.baseline_objective and found.cable_length_m and found.turbine_depth_m is not None
        saved = 1 - found.objective / found.baseline_objective
        figures = (
            f"{found.aep_gwh:,.1f}",
            f"{found.cable_length_m / 1000:.1f}",
            f"{found.turbine_depth_m.mean():.1f}",
        )
        sheet.row(f"Seed {seed}", f"{found.objective:.3f}", f"{saved:.2%}", *figures, met=saved >= 0.09)


def picture(folder: Path) -> None:
    """The README's."""
    problem = _plant(folder, rows=2, row_gap="1km", name="IEA Wind 740-10 plant")
    figure = Figure(figsize=(9.5, 8.5), layout="constrained")
    jaxwake.plots.layout(problem, jaxwake.optimize(problem, time_limit=_SECONDS), ax=figure.subplots())
    figure.savefig(ONSHORE.parents[2] / "docs" / "plant.png", dpi=80)


def main() -> None:
    parts: dict[str, Callable[[], None]] = {
        "crowded": crowded,
        "rows": lambda: rows(arguments.seeds),
        "onshore": partial(onshore, all_rules=True),
        "onshore-fewer-rules": partial(onshore, all_rules=False),
    }
    on_plant: dict[str, Callable[[], None]] = {
        "cables": lambda: cables(arguments.plant),
        "lcoe": lambda: lcoe(arguments.plant, arguments.seeds),
        "picture": lambda: picture(arguments.plant),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts | on_plant, action="append")
    parser.add_argument(
        "--plant", type=Path, help="the folder with ROWP_Regular_System.yaml and Bathymetry.nc"
    )
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print(machine())
    for name in arguments.only or parts | on_plant:
        if name in parts or arguments.plant:
            (parts | on_plant)[name]()
        else:
            print(
                f"{name} is skipped: give --plant, from IEAWindTask37/IEA-Wind-740-10-ROWP", file=sys.stderr
            )
    sys.exit(int(Sheet.missed))


if __name__ == "__main__":
    main()
