"""Shadow flicker: how fast it is counted, and what its limit costs a search in speed and in energy.

The hills need ../shared. Exits with 1 if a target is missed.
"""

import time
from pathlib import Path
from typing import Any

import numpy as np

import jaxwake
from benchmarks.measure import Sheet, run_parts

_ROOT = Path(__file__).parents[1]
_SECONDS = 25


def count() -> None:
    """Run it first: the time includes importing pvlib and working out the sun's positions."""
    random, middle = np.random.default_rng(0), np.array([500_000, 5_800_000])
    layout = np.mgrid[-2250:2251:500, -1400:1401:700].reshape(2, -1).T + middle
    houses = random.uniform(-4000, 4000, (2000, 2)) + middle
    houses = houses[np.hypot(*(houses[:, None] - layout).T).min(axis=0) > 400][:200]
    flags: dict[str, Any] = {
        "turbine": "iea37-3.35mw",
        "wind": _ROOT / "examples/onshore/wind.csv",
        "surface": "land",
    }
    sheet, seconds = Sheet("200 houses and 50 turbines", "Seconds", "Target"), []
    kinds: tuple[dict[str, Any], ...] = (
        {},
        {"shadow": houses, "shadow_limit": "30h,30min"},
        {"shadow": houses},
    )
    for more in kinds:
        problem = jaxwake.load(layout=layout, crs="EPSG:32632", **flags, **more)
        began = time.perf_counter()
        jaxwake.evaluate(problem)
        seconds.append(time.perf_counter() - began)
    sheet.row("The report without shadow, which compiles", f"{seconds[0]:.1f}", "")
    sheet.row("With the count", f"{seconds[1]:.1f}", 5, met=seconds[1] <= 5)
    sheet.row("With the stops and their loss, once the sun is known", f"{seconds[2]:.1f}", "")


def _searched(case: Path, **flags: Any) -> tuple[jaxwake.Result, float]:
    """With its moves a second, once it is compiled."""
    problem = jaxwake.load(case / "case.yaml", shadow=case / "houses.csv", **flags)
    jaxwake.optimize(problem, iterations=6)  # compiles
    result = jaxwake.optimize(problem, time_limit=_SECONDS)
    seconds, moves = np.array([result.history_seconds, result.history_evaluations], float)
    return result, (moves[-1] - moves[0]) / (seconds[-1] - seconds[0])


def _search(case: Path, limit: str) -> None:
    sheet = Sheet(
        f"{case.name}, {_SECONDS} s", "Moves a second", "GWh", "Net GWh", "Most hours", "Most minutes"
    )
    free = _searched(case)
    for name, (result, rate) in (("With stops", free), (limit, _searched(case, shadow_limit=limit))):
        assert result.shadow_hours is not None and result.shadow_day_minutes is not None
        ours = [one["fixed_hours"] <= 30 for one in result.shadow_receptors or ()]
        hours, minutes = result.shadow_hours[ours].max(), result.shadow_day_minutes[ours].max()
        figures = f"{result.aep_gwh:.2f}", f"{result.net_aep_gwh:.2f}", f"{hours:.1f}", f"{minutes:.0f}"
        met = result is free[0] or (max(hours, minutes) <= 30 and rate >= free[1] / 3)
        sheet.row(name, f"{rate:,.0f}", *figures, met=met)


def farmland() -> None:
    _search(_ROOT / "examples" / "onshore", "30h,30min")


def hills() -> None:
    """Its neighbours alone put one house over the limit, which is left out of the last two columns."""
    _search(_ROOT.parent / "shared" / "data" / "hills", "30h,30min,no-more")


if __name__ == "__main__":
    run_parts(__doc__, count, farmland, hills)
