"""The built-in models by name. The first of a list is its default.

A model's file is imported when it is first used, so that `--help` can name them all without waiting for JAX.
"""

import importlib
from pathlib import Path
from typing import Any

from jaxwake.core.keys import Key, declared_in


class Registry(dict[str, str]):
    """Names, each with its module and attribute in one of jaxwake's folders."""

    def __init__(self, folder: str, homes: dict[str, str]) -> None:
        super().__init__(homes)
        self._folder, self.default = folder, next(iter(homes))

    def load(self, name: str) -> Any:
        module, attribute = self[name].split(".")
        return getattr(importlib.import_module(f"jaxwake.{self._folder}.{module}"), attribute)

    def loaded(self) -> dict[str, Any]:
        return {name: self.load(name) for name in self}

    def declared_keys(self) -> dict[str, Key]:
        """The keys of a case that the models' files declare. None of the files is imported."""
        folder = Path(__file__).parents[1] / self._folder
        files = dict.fromkeys(folder / f"{home.partition('.')[0]}.py" for home in self.values())
        return {name: key for file in files for name, key in declared_in(file.read_text("utf-8")).items()}


WAKES = Registry(
    "wakes",
    {
        "jensen": "jensen.Jensen",
        "gaussian": "gaussian.Gaussian",
        "park2": "park2.Park2",
        "bastankhah": "bastankhah.Bastankhah",
        "niayifar": "niayifar.Niayifar",
        "turbopark": "turbopark.TurbOPark",
    },
)
BLOCKAGES = Registry(
    "wakes", {"self-similar": "blockage.SelfSimilar", "self-similar-mirrored": "blockage.Mirrored"}
)
ROTORS = Registry(
    "wakes",
    {
        "overlap": "jensen.Jensen",
        "centre": "jensen.AtHub",
        "cone": "literature.Cone",
        "sector": "literature.Sector",
    },
)
SUPERPOSITIONS = Registry(
    "wakes", {"rss": "superposition.RSS", "linear": "superposition.LINEAR", "max": "superposition.MAX"}
)
OBJECTIVES = Registry(
    "objectives",
    {
        "aep": "aep.Aep",
        "cost-per-power": "cost_per_power.CostPerPower",
        "lcoe": "lcoe.Lcoe",
        "revenue": "revenue.Revenue",
        "npv": "npv.Npv",
        "cable-length": "cable_length.CableLength",
        "noise": "noise.NoiseMargin",
        "windflo-cost": "windflo_cost.WindfloCost",
    },
)
CONSTRAINTS = Registry(
    "constraints",
    {
        "boundary": "outline.Boundary",
        "exclusion": "outline.Exclusion",
        "spacing": "spacing.Spacing",
        "sites": "sites.OnSites",
        "keep_from": "keep_from.KeepFrom",
        "max_depth": "max_depth.MaxDepth",
        "max_slope": "max_slope.MaxSlope",
        "max_tip_height": "max_tip_height.MaxTipHeight",
        "rows": "rows.InRows",
        "noise": "noise.Noise",
        "noise_modes": "noise_modes.NoiseModes",
        "max_capacity": "max_capacity.MaxCapacity",
        "shadow": "shadow.ShadowFlicker",
        "min_capacity_factor": "capacity_factor.CapacityFactor",
    },
)
