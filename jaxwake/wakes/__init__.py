"""Wake models: the built-in ones, and what it takes to write one. docs/extending.md has an example.

Give one to `jaxwake.load` or `jaxwake.aep` as `wake`.
"""

from typing import Any

from jaxwake.core.registry import WAKES as _WAKES
from jaxwake.core.wake import Inflow, Pair, Wake
from jaxwake.wakes.rotor import overlap

_BUILT_IN = {home.partition(".")[2]: name for name, home in _WAKES.items()}
__all__ = ["Inflow", "Pair", "Wake", "overlap", *_BUILT_IN]


def __getattr__(name: str) -> Any:
    if name not in _BUILT_IN:
        raise AttributeError(f"module 'jaxwake.wakes' has no attribute '{name}'")
    return _WAKES.load(_BUILT_IN[name])


def __dir__() -> list[str]:
    return list(__all__)
