"""What a flag does to a case: it replaces a value, adds to a list of rules, or takes other values with it."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from jaxwake.case import models
from jaxwake.case.economics import named_values
from jaxwake.case.schema import KEYS, Case
from jaxwake.case.towers import is_several, on_towers, read_heights
from jaxwake.case.turbines import read_turbines
from jaxwake.core.costs import ByName
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.problem import Problem
from jaxwake.core.turbine import Turbine
from jaxwake.readers.parsing.keys import Location, validate

_OF_THE_TURBINE = ("diameter", "hub_height", "power_unit", "rated_power", "ct")
_NAMED_VALUES = ("cost", "loss", "losses", "uncertainty")


class _InTurn(tuple[object, ...]):
    """The values that a key which adds was given, in one call of `load` after another."""


@dataclass
class Given:
    """A case and the flags that change it, with the messages that reading them gives."""

    data: Mapping[str, object]
    file: Location
    flags: Mapping[str, object]
    objects: dict[str, Any]
    """The user's own wake, objective and constraints, which no case file could hold."""
    keys: Case
    """The values that hold, checked against the schema."""
    messages: Messages

    @classmethod
    def of(
        cls, data: Mapping[str, object], file: Location, flags: Mapping[str, object], messages: Messages
    ) -> Self:
        named, objects = models.set_aside(flags)
        kept = _without_superseded(data, flags)
        if not is_several(heights := (kept | named).get("hub_height")):
            return cls(data, file, flags, objects, validate(Case, kept, file, named), messages)
        kept, named = ({k: v for k, v in one.items() if k != "hub_height"} for one in (kept, named))
        given = cls(data, file, flags, objects, validate(Case, kept, file, named), messages)
        if (turbine := given.keys.turbine) is not None:
            at = given.location("hub_height")
            given.settle("turbine", on_towers(turbine, read_heights(heights, at), at))
        return given

    def location(self, key: str) -> Location:
        return (Location() if key in self.flags else self.file).at(key)

    def case_then_flags(self, *keys: str) -> list[tuple[object, Location]]:
        both = (self.data, self.file), (self.flags, Location())
        return [(values.get(key), at.at(key)) for values, at in both for key in keys]

    def sources(self, key: str) -> list[tuple[object, Location]]:
        """The key's value with where it was given. If a flag adds to the case's value, both."""
        if not KEYS[key].adds:
            value = getattr(self.keys, key)
            return [] if value is None else [(value, self.location(key))]
        found, flag = [(self.data.get(key), self.file.at(key))], self.flags.get(key)
        for more in flag if isinstance(flag, _InTurn) else [flag]:
            if _is_none(more):
                found = []
            elif isinstance(more, list | tuple) and any(map(_is_none, more)):
                rest = [one for one in more if not _is_none(one)]
                found, more = [], rest[0] if len(rest) == 1 else rest or None
            found.append((more, Location().at(key)))
        return [(value, location) for value, location in found if value is not None and not _is_none(value)]

    def settle(self, key: str, value: object) -> None:
        """Go on as if an estimated value had been given."""
        self.keys = self.keys.model_copy(update={key: value})


def one_after_another(earlier: Mapping[str, object], later: Mapping[str, object]) -> dict[str, object]:
    """One set of flags, in which the later ones do to the earlier ones what a flag does to a case."""
    earlier = _without_superseded(earlier, later)
    flags = {key: one for key, one in earlier.items() if key != "cost" or "costs" not in later} | dict(later)
    for key in earlier.keys() & later.keys():
        old, new = earlier[key], later[key]
        if key in KEYS and KEYS[key].adds:
            flags[key] = _InTurn((*old, new) if isinstance(old, _InTurn) else (old, new))
        elif key in _NAMED_VALUES and not (key == "cost" and "costs" in later):
            flags[key] = named_values(old, at := Location().at(key), "") | named_values(new, at, "")
    return flags


def _without_superseded(data: Mapping[str, object], flags: Mapping[str, object]) -> dict[str, object]:
    """Drop the case's values that only made sense beside one that a flag replaces."""
    gone = models.superseded(data, flags)
    if "radius" in flags or "boundary" in flags:
        gone |= {"radius", "boundary"}
    if "grid" in flags or "sites" in flags:
        gone |= {"grid", "sites"}
    if "turbine" in flags:
        gone |= {*_OF_THE_TURBINE, "types"}
    if "wind" in flags:
        gone |= {"wind_height", "mast_position", "speed_unit", "date_order"}
    return {key: value for key, value in data.items() if key not in gone}


def _is_none(given: object) -> bool:
    return isinstance(given, str) and given.strip().lower() == "none"


def check_what_passes_to_another_turbine(given: Given, turbines: Sequence[Turbine], problem: Problem) -> None:
    """A case's prices, cable ratings and sound power are for its own turbine, not for that of a flag."""
    data, flags, costs = given.data, given.flags, problem.costs
    if "turbine" not in flags or "turbine" not in data:
        return
    changed = {name.replace("-", "_") for name in named_values(flags.get("cost"), Location().at("cost"), "")}
    keeps_costs = costs is not None and "costs" in data and "costs" not in flags
    rates_cables = isinstance(costs and costs.cable_per_m, tuple) and (
        "costs" in flags or "cable_per_m" in changed
    )
    kept = {}
    for_one_turbine = (
        costs and costs.capital_per_turbine and not isinstance(costs.capital_per_turbine, ByName)
    )
    if keeps_costs and for_one_turbine and "capital_per_turbine" not in changed:
        kept["prices"] = "--costs FILE"
    in_turbines = problem.collection and problem.collection.capacities  # a rating in MW suits any turbine
    if in_turbines and "string_size" not in flags and not rates_cables:
        kept["cable ratings"] = "--string-size N"
    if problem.noise and "sound_power" not in flags and not isinstance(data.get("sound_power"), Mapping):
        kept["sound power"] = "--sound-power DBA"
    if kept and (theirs := _case_turbines(data, given.file)) and _sizes(theirs) != _sizes(turbines):
        given.messages.slip(
            f"the case's {' and '.join(kept)} belong to its own turbine, {theirs[0].name}, and not to "
            f"{turbines[0].name}. Add {' and '.join(kept.values())}."
        )


def _case_turbines(data: Mapping[str, object], file: Location) -> tuple[Turbine, ...]:
    """The case's own turbines. Empty if they cannot be read, which may be why the flag was given."""
    with contextlib.suppress(InputError):
        keys = validate(Case, {key: data[key] for key in _OF_THE_TURBINE if key in data}, file)
        return read_turbines(data["turbine"], keys, file.at("turbine"), Messages())
    return ()


def _sizes(turbines: Sequence[Turbine]) -> set[tuple[int, int]]:
    """Rotors in metres, and ratings in units of 100 kW."""
    return {(round(one.diameter_m), round(one.power_kw.peak / 100)) for one in turbines}
