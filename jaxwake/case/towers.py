"""Several hub heights for one turbine. Each is an option of its own, called NAME@HEIGHT."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxwake.case.schema import TurbineKeys
from jaxwake.core import limits
from jaxwake.core.errors import InputError
from jaxwake.readers.parsing.documents import Node
from jaxwake.readers.parsing.keys import Location, validate


def is_several(given: object) -> bool:
    """Whether a hub height is a list, or text with commas."""
    is_list = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)
    return is_list or (isinstance(given, str) and "," in given)


def read_heights(given: object, location: Location) -> list[float]:
    listed = given.strip("[] ").split(",") if isinstance(given, str) else np.array(given, object).tolist()
    limits.check(len(listed), limits.TYPES, f"{location}: hub heights", "Keep the towers that are on offer.")
    beside = replace(location, keys=location.keys[:-1])
    heights = [validate(TurbineKeys, {"hub_height": one}, beside).hub_height for one in listed]
    known = [height for height in heights if height is not None]
    if not 0 < len({f"{height:g}" for height in known}) == len(heights):
        raise InputError(f"{location}: give each height once, as in 100,120.")
    return known


def on_towers(turbine: object, heights: list[float], location: Location) -> object:
    """The key `turbine`, with these hub heights for each of its turbines."""
    if isinstance(turbine, list | tuple) and turbine and isinstance(turbine[0], str | Path | Mapping):
        return [on_towers(one, heights, location) for one in turbine]
    if isinstance(turbine, Node):
        raise InputError(
            f"{location}: a windIO system's turbines have their own heights. Add --turbine FILE, or give one "
            "height."
        )
    own = turbine if isinstance(turbine, Mapping) else {"file": turbine}
    return {**own, "hub_height": heights}
