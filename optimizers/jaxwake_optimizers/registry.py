"""The methods by name."""

from collections.abc import Mapping
from typing import Any

from jaxwake_optimizers.auto import Auto
from jaxwake_optimizers.bbo import Bbo
from jaxwake_optimizers.method import Method, SettingError

METHODS: dict[str, type[Method]] = {method.name: method for method in (Auto, Bbo)}


def choose(name: str, settings: Mapping[str, Any]) -> Method:
    if str(name).lower() not in METHODS:
        raise SettingError(f"unknown method '{name}'. Allowed: {', '.join(METHODS)}.")
    return METHODS[name.lower()].configured(settings)
