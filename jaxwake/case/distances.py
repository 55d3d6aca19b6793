"""Distances as users write them: 500, 0.5km, 1640ft, 4D or 1.1tip."""

import re
from collections.abc import Mapping

from jaxwake.core.errors import InputError
from jaxwake.core.limits import EXTENT_M
from jaxwake.core.turbine import Turbine
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.tables.units import FOOT

DISTANCE = r"\s*(\d{1,9}\.?\d*|\.\d+)(e[+-]?\d\d?)?\s*([a-z]{0,3})\s*"
_METRES = {"": 1.0, "m": 1.0, "km": 1000.0, "ft": FOOT, "nmi": 1852.0}


def read_distance(
    given: object, turbine: Turbine | None, location: Location, others: Mapping[str, float] | None = None
) -> float:
    """The distance in metres. `D` and `tip` need a turbine; `others` adds units, each with its metres."""
    match = re.fullmatch(DISTANCE, str(given).lower())
    units = _METRES | dict(others or {})
    if turbine is not None:
        units |= {"d": turbine.diameter_m, "tip": (turbine.hub_height_m or 0) + turbine.diameter_m / 2}
    if not match or match[3] not in units:
        also = "; or rotor diameters (4D) or tip heights (1.1tip)" if turbine else ""
        raise InputError(
            f"{location}: {given!r:.40} is no distance. Give metres (308), or end it in km, ft or nmi{also}."
        )
    if match[3] == "tip" and turbine is not None and turbine.hub_height_m is None:
        raise InputError(
            f"{location}: '{given}' counts tip heights, and the hub's is unknown. Add --hub-height METRES."
        )
    if (metres := float(match[1] + (match[2] or "")) * units[match[3]]) > EXTENT_M:
        raise InputError(
            f"{location}: '{given}' is past the limit of {EXTENT_M / 1000:.0f} km. Check its unit."
        )
    return metres


def has_no_unit(given: object) -> bool:
    return not re.search(r"[a-z]\s*$", str(given).lower())
