"""What a flag does to a case: it replaces a value, adds to a list of rules, or takes other values with it."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

from jaxwake.case import models
from jaxwake.case.economics import named_values
from jaxwake.case.schema import Case
from jaxwake.case.turbines import read_turbines
from jaxwake.core.costs import Costs
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.turbine import Turbine
from jaxwake.readers.parsing.keys import Location, validate

_OF_THE_TURBINE = ("diameter", "hub_height", "power_unit", "rated_power", "ct")


def without_superseded(data: Mapping[str, Any], flags: Mapping[str, Any]) -> dict[str, Any]:
    """Drop the case's values that only made sense beside one that a flag replaces."""
    gone = models.superseded(data, flags)
    if "radius" in flags or "boundary" in flags:
        gone |= {"radius", "boundary"}
    if "grid" in flags or "sites" in flags:
        gone |= {"grid", "sites"}
    if "turbine" in flags:
        gone |= {*_OF_THE_TURBINE, "types"}
    if "wind" in flags:
        gone |= {"wind_height", "speed_unit", "date_order"}
    return {key: value for key, value in data.items() if key not in gone}


def added(
    key: str, data: Mapping[str, Any], file: Location, flags: Mapping[str, Any]
) -> list[tuple[Any, Location]]:
    """The case's rules or neighbours and then the flag's, each with its source. `none` clears the case's."""
    own, more = data.get(key), flags.get(key)
    if _is_none(more):
        own = more = None
    elif isinstance(more, list | tuple) and any(map(_is_none, more)):
        rest = [one for one in more if not _is_none(one)]
        own, more = None, rest[0] if len(rest) == 1 else rest or None
    sources = (own, file.at(key)), (more, Location().at(key))
    return [(given, location) for given, location in sources if given is not None and not _is_none(given)]


def _is_none(given: Any) -> bool:
    return isinstance(given, str) and given.strip().lower() == "none"


def check_what_passes_to_another_turbine(
    data: Mapping[str, Any],
    file: Location,
    flags: Mapping[str, Any],
    turbines: Sequence[Turbine],
    *,
    costs: Costs | None,
    has_cables: bool,
    has_noise: bool,
    messages: Messages,
) -> None:
    """A case's prices, cable ratings and sound power are for its own turbine, not for that of a flag."""
    if "turbine" not in flags or "turbine" not in data:
        return
    changed = {name.replace("-", "_") for name in named_values(flags.get("cost"), Location().at("cost"), "")}
    keeps_costs = costs is not None and "costs" in data and "costs" not in flags
    rates_cables = isinstance(costs and costs.cable_per_m, tuple) and (
        "costs" in flags or "cable_per_m" in changed
    )
    kept = {}
    if keeps_costs and "capital_per_turbine" not in changed:
        kept["prices"] = "--costs FILE"
    if has_cables and "string_size" not in flags and not rates_cables:
        kept["cable ratings"] = "--string-size N"
    if has_noise and "sound_power" not in flags and not isinstance(data.get("sound_power"), Mapping):
        kept["sound power"] = "--sound-power DBA"
    if kept and (theirs := _case_turbines(data, file)) and _sizes(theirs) != _sizes(turbines):
        messages.slip(
            f"the case's {' and '.join(kept)} belong to its own turbine, {theirs[0].name}, and not to "
            f"{turbines[0].name}. Add {' and '.join(kept.values())}."
        )


def _case_turbines(data: Mapping[str, Any], file: Location) -> tuple[Turbine, ...]:
    """The case's own turbines. Empty if they cannot be read, which may be why the flag was given."""
    with contextlib.suppress(InputError):
        keys = validate(Case, {key: data[key] for key in _OF_THE_TURBINE if key in data}, file)
        return read_turbines(data["turbine"], keys, file.at("turbine"), Messages())
    return ()


def _sizes(turbines: Sequence[Turbine]) -> set[tuple[int, int]]:
    """Rotors in metres, and ratings in units of 100 kW."""
    return {(round(one.diameter_m), round(one.power_kw.peak / 100)) for one in turbines}
