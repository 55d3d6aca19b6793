"""A search that may turn turbines down at night, against one that keeps the night's limits at full power.

It takes the folder of a case with the reference turbine of 3.4 MW, and limits by day and by night. The modes
are made up. Exits with 1 if they give no more net energy, or if a limit is exceeded.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import jaxwake

MODES = {
    "NM1": (1.0, 0.99, 0.97),
    "NM2": (2.0, 0.98, 0.93),
    "NM3": (3.5, 0.96, 0.86),
    "NM4": (5.0, 0.93, 0.78),
    "NM5": (6.5, 0.90, 0.68),
}
"""The dB by which each is quieter, and the parts of the power that it keeps below and at its rating."""


def with_modes(folder: Path) -> dict[str, Any]:
    """The case's turbine with the modes."""
    case = yaml.safe_load((folder / "case.yaml").read_text())
    turbine = case["turbine"] | {"file": folder / case["turbine"]["file"]}
    speed, power, ct = np.loadtxt(turbine["file"], delimiter=",", skiprows=1, usecols=(0, 1, 4)).T
    modes = {}
    for name, (quieter_db, below, rated) in MODES.items():
        own = np.minimum(below * power, rated * power.max())
        curves = {"wind_speed": speed, "power_kw": own, "ct": ct * own / power}
        level = case["sound_power"][turbine["name"]] - quieter_db
        modes[name] = {key: values.tolist() for key, values in curves.items()} | {"sound_power": level}
    return turbine | {"modes": modes}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    case, found = given.folder.resolve() / "case.yaml", []
    for problem in (jaxwake.load(case), jaxwake.load(case, turbine=with_modes(case.parent))):
        result = jaxwake.optimize(problem, time_limit=given.seconds, seed=given.seed).to_dict()
        periods = ["_day", "_night"] if result["modes"] else [""]
        spare_db = min(
            receptor[f"limit{period}_dba"] - level
            for period in periods
            for receptor, level in zip(result["receptors"], result[f"noise{period}_dba"], strict=True)
        )
        print(
            f"{result['net_aep_gwh']:.3f} GWh net, {spare_db:.4f} dB to spare, {result['evaluations']:,} "
            f"evaluations in {result['seconds']:.1f} s; modes: {result['modes']}"
        )
        found.append((result["net_aep_gwh"], spare_db))
    (plain_gwh, _), (modal_gwh, spare_db) = found
    return int(spare_db < 0 or modal_gwh <= plain_gwh)


if __name__ == "__main__":
    sys.exit(main())
