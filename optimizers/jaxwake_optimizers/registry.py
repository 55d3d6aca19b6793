"""The methods by name."""

from collections.abc import Mapping

from jaxwake_optimizers.method import Method, SettingError
from jaxwake_optimizers.methods.aco import Aco
from jaxwake_optimizers.methods.auto import Auto
from jaxwake_optimizers.methods.bbo import Bbo
from jaxwake_optimizers.methods.binary_ga import BinaryGa
from jaxwake_optimizers.methods.ga import Ga
from jaxwake_optimizers.methods.gradient import Gradient
from jaxwake_optimizers.methods.greedy import Greedy
from jaxwake_optimizers.methods.grid_ga import GridGa
from jaxwake_optimizers.methods.hybrid import Hybrid
from jaxwake_optimizers.methods.milp import Milp
from jaxwake_optimizers.methods.nsga2 import Nsga2
from jaxwake_optimizers.methods.pf import Pf
from jaxwake_optimizers.methods.random_search import Random

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (Auto, Bbo, Aco, Pf, Ga, Random, Greedy, BinaryGa, GridGa, Milp, Hybrid, Gradient, Nsga2)
}


DEFAULT = Auto.name


def choose(given: object, settings: Mapping[str, object]) -> Method:
    """The method with these settings. `given` is its name, its class or an object of that class."""
    given = METHODS.get(given.strip().lower(), given) if isinstance(given, str) else given
    given = given() if isinstance(given, type) and issubclass(given, Method) else given
    if not isinstance(given, Method):
        own = "" if isinstance(given, str) else ", or a subclass of jaxwake.methods.Method"
        raise SettingError(f"unknown method {given!r:.60}. Allowed: {', '.join(METHODS)}{own}.")
    return given.configured(settings)
