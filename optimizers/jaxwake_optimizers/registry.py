"""The methods by name."""

from collections.abc import Mapping
from typing import Any

from jaxwake_optimizers.aco import Aco
from jaxwake_optimizers.auto import Auto
from jaxwake_optimizers.bbo import Bbo
from jaxwake_optimizers.binary_ga import BinaryGa
from jaxwake_optimizers.ga import Ga
from jaxwake_optimizers.gradient import Gradient
from jaxwake_optimizers.greedy import Greedy
from jaxwake_optimizers.grid_ga import GridGa
from jaxwake_optimizers.hybrid import Hybrid
from jaxwake_optimizers.method import Method, SettingError
from jaxwake_optimizers.milp import Milp
from jaxwake_optimizers.pf import Pf
from jaxwake_optimizers.random_search import Random

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (Auto, Bbo, Aco, Pf, Ga, Random, Greedy, BinaryGa, GridGa, Milp, Hybrid, Gradient)
}


def choose(name: str, settings: Mapping[str, Any]) -> Method:
    if str(name).lower() not in METHODS:
        raise SettingError(f"unknown method '{name}'. Allowed: {', '.join(METHODS)}.")
    return METHODS[name.lower()].configured(settings)
