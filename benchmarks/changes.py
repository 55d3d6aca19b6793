"""The least change on data/hills after parcel 3 has left: `python -m benchmarks.changes [SECONDS]`.

Only T6 and T7 may move, and the energy must reach 219.6 GWh, which placing them by hand gave.
"""

import sys
from pathlib import Path

import numpy as np

import jaxwake

HILLS = Path(__file__).parents[2] / "shared" / "data" / "hills"
BY_HAND_GWH = 219.6


def main(seconds: float = 60.0) -> bool:
    problem = jaxwake.load(HILLS / "without-parcel-3.yaml", layout=HILLS / "named.csv")
    result = jaxwake.refine(problem, least_change=True, time_limit=seconds)
    differs = np.array(result.turbine_names)[(result.layout != problem.layout).any(axis=1)].tolist()
    print(f"{result.aep_gwh:.4f} GWh, against {BY_HAND_GWH} by hand; moved: {', '.join(differs)}")
    return result.feasible and differs == ["T6", "T7"] and result.aep_gwh >= BY_HAND_GWH


if __name__ == "__main__":
    sys.exit(0 if main(*map(float, sys.argv[1:])) else 1)
