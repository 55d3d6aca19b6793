"""Fast wind farm layout optimization in JAX.

The names in `__all__` are the whole public interface. Every other submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from jaxwake.core.version import VERSION

if TYPE_CHECKING:
    from jaxwake import methods, plots, wakes
    from jaxwake._api.loading import load
    from jaxwake._api.scoring import aep, evaluate, repair, sample, violation
    from jaxwake._api.searching import optimize, refine, sweep
    from jaxwake.core.errors import InputError, NoFeasibleLayout
    from jaxwake.core.objective import Constraint, Objective
    from jaxwake.core.problem import Problem
    from jaxwake.core.report import Report, Result, Sweep

__version__ = VERSION
__all__ = [
    "Constraint",
    "InputError",
    "NoFeasibleLayout",
    "Objective",
    "Problem",
    "Report",
    "Result",
    "Sweep",
    "aep",
    "evaluate",
    "load",
    "methods",
    "optimize",
    "plots",
    "refine",
    "repair",
    "sample",
    "sweep",
    "violation",
    "wakes",
]

# Imported on first use, so that `jaxwake --help` does not wait for JAX.
_HOMES = {
    "_api.loading": "load",
    "_api.scoring": "aep evaluate repair sample violation",
    "_api.searching": "optimize refine sweep",
    "core.errors": "InputError NoFeasibleLayout",
    "core.objective": "Constraint Objective",
    "core.problem": "Problem",
    "core.report": "Report Result Sweep",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'jaxwake' has no attribute '{name}'")
    home = next((home for home, names in _HOMES.items() if name in names.split()), None)
    module = importlib.import_module(f"jaxwake.{home or name}")
    value = globals()[name] = getattr(module, name) if home else module
    return value


def __dir__() -> list[str]:
    return list(__all__)
