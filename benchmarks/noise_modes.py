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
    found = {}
    for name, keys in (
        ("at full power", {}),
        ("with modes", {"turbine": with_modes(given.folder.resolve())}),
    ):
        problem = jaxwake.load(given.folder / "case.yaml", **keys)
        found[name] = result = jaxwake.optimize(problem, time_limit=given.seconds, seed=given.seed)
        spare_db = np.min([one["limit_dba"] for one in result.receptors] - result.noise_dba)
        print(
            f"{name}: {result.net_aep_gwh:.3f} GWh net, {spare_db:.4f} dB to spare, "
            f"{result.evaluations:,} evaluations in {result.seconds:.0f} s, modes {result.modes}"
        )
    plain, modal = found.values()
    limits = np.array([(one["limit_day_dba"], one["limit_night_dba"]) for one in modal.receptors]).T
    holds = (np.array([modal.noise_day_dba, modal.noise_night_dba]) <= limits).all()
    return int(not (holds and modal.net_aep_gwh > plain.net_aep_gwh))


if __name__ == "__main__":
    sys.exit(main())
