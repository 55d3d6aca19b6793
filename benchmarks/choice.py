"""A search that chooses types and towers, against each option searched alone for as long.

Exits with 1 if it is worse than the best of them. The site is `hills` of the reference data, under a cap of
60 MW and its limit on the tip height. The prices and sound powers are made up.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from benchmarks.measure import machine
from benchmarks.minute import ran

TURBINES: dict[str, dict[str, Any]] = {
    "V112": {"file": "V112.wtg", "hub_height": [94, 119]},
    "IEA130": {"file": "IEA_Reference_3.4MW_130.csv", "diameter": 130, "hub_height": [110, 135]},
    "N170": {"file": "2023NREL_Bespoke_6MW_170.csv", "diameter": 170, "hub_height": [95, 125]},
}
KEYS = {
    "max_capacity": 60,
    "max_tip_height": "180:tip_limit_180m.shp",
    "sound_power": {"V112": 105.5, "IEA130": 106, "N170": 107, "Vestas V80": 104},
    "costs": {
        "capital_per_turbine": {"V112": 3.0e6, "IEA130": 3.7e6, "N170": 6.6e6},
        "tower_per_m": {"V112": 8000, "IEA130": 9000, "N170": 14000},
        "capital_per_mw": 1.5e5,
        "yearly_per_mw": 40000,
        "fixed": 12e6,
        "discount_rate": 0.06,
        "life_years": 25,
        "currency": "EUR",
    },
}


def cases(hills: Path, folder: Path) -> dict[str, Path]:
    """A case file for the choice and one for each option, beside links to the site's files."""
    for file in hills.resolve().iterdir():
        (folder / file.name).symlink_to(file)
    common = yaml.safe_load((hills / "case.yaml").read_text()) | KEYS | {"count": None}
    listed = [{"name": name} | keys for name, keys in TURBINES.items()]
    own: dict[str, dict[str, Any]] = {"choice": {"turbine": listed, "choose": "type"}}
    for turbine in listed:
        for height in turbine["hub_height"]:
            own[f"{turbine['name']}@{height}"] = {"turbine": turbine | {"hub_height": height}}
    for name, keys in own.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(common | keys))
    return {name: folder / f"{name}.yaml" for name in own}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hills", type=Path, help="The folder of the site.")
    parser.add_argument("--objective", default="lcoe")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", help="Of the single options, such as N170@125.")
    asked, worth = parser.parse_args(), {}
    print(machine())
    with TemporaryDirectory() as folder:
        for name, case in cases(asked.hills, Path(folder)).items():
            if asked.only and name not in ("choice", *asked.only):
                continue
            flags = "--objective", asked.objective, "--time-limit", asked.seconds, "--seed", asked.seed
            result, seconds, *_ = ran("optimize", case, *flags)
            worth[name] = result["objective"] * (1 if result["maximize"] else -1)
            fleet = ", ".join(f"{count} × {one}" for one, count in Counter(result["turbine_types"]).items())
            effort = f"{result['evaluations']:,} evaluations, {seconds:.0f} s"
            print(
                f"{name}: {result['objective']:.4f} {result['objective_unit']}; {fleet}; {effort}", flush=True
            )
    sys.exit(worth["choice"] < max(worth.values()))


if __name__ == "__main__":
    main()
