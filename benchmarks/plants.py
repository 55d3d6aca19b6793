"""Real plants: what a minute's search on Jensen's wake gains, and how much of it other wakes grant.

Exits with 1 if any wake makes a loss of it. Lillgrund is as given in PyWake (DTU Wind Energy, MIT licence).
"""

import argparse
import json
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

from benchmarks.measure import Sheet, machine
from benchmarks.searches import optimized

_WAKES = "jensen", "park2", "bastankhah", "niayifar", "turbopark"
_SEEDS, _SECONDS, _TURBULENCE = 3, 60, 0.07


def lillgrund() -> dict[str, Any]:
    """The keys of a case: inside the hull of the built layout, whose closest turbines are 3.3D apart."""
    from py_wake.examples.data import lillgrund as plant

    rose, layout = plant.LillgrundSite().ds.isel(wd=slice(12)), np.c_[plant.wt_x, plant.wt_y]
    curves = {"wind_speed": plant.power_curve[:, 0], "power_kw": plant.power_curve[:, 1]}
    curves["ct"] = plant.ct_curve[:, 1]
    wind = {"direction": rose.wd, "frequency": rose.Sector_frequency}
    wind |= {"weibull_a": rose.Weibull_A, "weibull_k": rose.Weibull_k}
    return {
        "turbine": {key: one.tolist() for key, one in curves.items()} | {"diameter": 93, "hub_height": 65},
        "wind": {key: one.values.tolist() for key, one in wind.items()},
        "layout": layout.tolist(),
        "boundary": shapely.get_coordinates(shapely.MultiPoint(layout).convex_hull).tolist(),
        "spacing": "3.2D",
        "surface": "sea",
    }


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(machine())
    sheet = Sheet(f"Plant, {_SECONDS} s; median gain of {_SEEDS} seeds", "GWh", "Before", *_WAKES)
    with TemporaryDirectory() as folder:
        (written := Path(folder) / "lillgrund.yaml").write_text(json.dumps(lillgrund()))
        for case in ("hornsrev1", "iea740-10", str(written)):
            flags = {"turbulence": _TURBULENCE, "compare": ",".join(_WAKES[1:])}
            runs = [optimized(case, _SECONDS, seed, **flags) for seed in range(_SEEDS)]
            by_wake = ([run["by_wake"][wake] for run in runs] for wake in _WAKES)
            gains = [median(one["aep_gwh"] / one["baseline_aep_gwh"] - 1 for one in own) for own in by_wake]
            gwh = (f"{median(run[key] for run in runs):,.2f}" for key in ("aep_gwh", "baseline_aep_gwh"))
            sheet.row(Path(case).stem, *gwh, *(f"{gain:+.2%}" for gain in gains), met=min(gains) > 0)
    sys.exit(int(Sheet.missed))


if __name__ == "__main__":
    main()
