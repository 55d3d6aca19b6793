"""The keys of costs, losses and uncertainties."""

from collections.abc import Mapping, Sequence

import numpy as np

from jaxwake.case.key_files import value_of
from jaxwake.case.schema import CostKeys
from jaxwake.core import limits
from jaxwake.core.costs import BY_TYPE, ByName, Costs, Pairs
from jaxwake.core.errors import InputError, Messages, unknown
from jaxwake.core.turbine import Turbine
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.keys import Location, validate

UNCERTAINTIES = ("wind_speed", "yearly_wind", "energy")
_LARGE, _MORE_LOST_THAN_LEFT = 0.3, 0.5
_MOST_NAMES = 50


def named_values(given: object, location: Location, example: str) -> dict[str, object]:
    """Names with their values, from a mapping, from `NAME=VALUE`, or from a list of those."""
    pairs: list[tuple[object, object]] = []
    for one in [] if given is None else given if isinstance(given, list | tuple) else [given]:
        name, equals, value = str(one).partition("=")
        if not isinstance(one, Mapping) and not (name.strip() and equals):
            raise InputError(f"{location}: {one!r:.40} has no name. Write it as {example}.")
        pairs += one.items() if isinstance(one, Mapping) else [(name, value.strip())]
    found = {str(name).strip(): value for name, value in pairs}
    if len(found) < len(pairs) or len(found) > _MOST_NAMES:
        raise InputError(f"{location}: give each name once, and at most {_MOST_NAMES} of them.")
    return found


def _fraction(given: object, where: str, messages: Messages) -> float:
    text = str(given).strip()
    number = numbers.parse(text.replace(",", "."), ".")
    if number >= 1 and not text.endswith("%"):
        raise InputError(
            f"{where}: {text[:20]} could be per cent or a fraction. Write {number:g}% or {number / 100:g}."
        )
    if not 0 <= (fraction := number / (100 if text.endswith("%") else 1)) < 1:
        raise InputError(
            f"{where}: {given!r:.40} is not allowed. Give from 0 to under 100%, such as 3% or 0.03."
        )
    if fraction > _LARGE:
        say = messages.slip if fraction > _MORE_LOST_THAN_LEFT else messages.warn
        say(f"{where}: {100 * fraction:g}% is a great deal. Give what is lost, not what is left.")
    return fraction


def read_fractions(
    sources: list[tuple[object, Location]], example: str, messages: Messages
) -> dict[str, float] | None:
    """A later source adds to an earlier one, and replaces what has the same name."""
    found = {
        name: _fraction(value, f"{location} {name}", messages)
        for given, location in sources
        for name, value in named_values(given, location, example).items()
    }
    return found or None


def read_losses(sources: list[tuple[object, Location]], messages: Messages) -> dict[str, float] | None:
    losses = read_fractions(sources, "availability=3%", messages)
    of_wakes = [name for name in losses or () if name.lower().rstrip("s") in ("wake", "wake_los", "wake los")]
    for name in of_wakes:
        messages.warn(
            f"the loss '{name}' is taken off besides the wakes that are computed. Remove it if it is those."
        )
    return losses


def read_uncertainty(sources: list[tuple[object, Location]], messages: Messages) -> dict[str, float] | None:
    found = {
        name.replace("-", "_"): value
        for name, value in (read_fractions(sources, "energy=3%", messages) or {}).items()
    }
    if strays := [name for name in found if name not in UNCERTAINTIES]:
        raise InputError(f"--uncertainty: {unknown('uncertainty', strays[0], UNCERTAINTIES)}")
    if found and (lacking := [name for name in UNCERTAINTIES if name not in found]):
        messages.note(f"no uncertainty is given for {' and '.join(lacking)}, so P75 and P90 leave that out.")
    return found or None


def read_costs(given: object, location: Location, changes: object, changes_at: Location) -> Costs | None:
    """`given` is a mapping or a YAML file of one. `changes` replace single values of it."""
    changed = named_values(changes, changes_at, "cable_per_m=800")
    if given is None and not changed:
        return None
    given, location = value_of("costs", given, location)
    if changed and (not given or isinstance(given, Mapping)):
        location = location if given else changes_at
        given = {
            **(given if isinstance(given, Mapping) else {}),
            **{name.replace("-", "_"): value for name, value in changed.items()},
        }
    checked = validate(CostKeys, given, location)
    keys = checked.model_dump()
    for key, least in (("cable_per_m", 1), ("foundation_by_depth", 2)):
        if isinstance(keys[key], Mapping | list) or (keys[key] is not None and least > 1):
            keys[key] = _pairs(keys[key], least, location.at(key))
        elif keys[key] is not None:
            keys[key] = _cost(keys[key], location.at(key))
    if isinstance(prices := keys["cable_per_m"], tuple) and any(
        carried % 1 or not carried for carried, _ in prices
    ):
        raise InputError(
            f"{location.at('cable_per_m')}: its keys are the turbines that a cable carries, such as 3."
        )
    keys |= {key: _price(keys[key], location.at(key)) for key in BY_TYPE}
    if not checked.model_fields_set & {"capital_per_turbine", "capital_per_mw"}:
        raise InputError(
            f"{location}: the turbines have no price. Give capital_per_turbine or capital_per_mw."
        )
    return Costs(**keys)


def check_prices(costs: Costs, turbines: Sequence[Turbine], location: Location, messages: Messages) -> None:
    """That each of the turbines has its prices, and that none is missed through a slip in a height."""
    prices = costs.of_turbines(turbines)
    for turbine, total in zip(turbines, np.sum(prices, axis=0), strict=True):
        if not total:
            raise InputError(f"{location}: '{turbine.option_name[:60]}' costs nothing. Give it a price.")
    types = {one.name.casefold() for one in turbines if one.named_by_height}
    towers = {one.name_at_height.casefold() for one in turbines}
    for key in BY_TYPE:
        given = getattr(costs, key)
        for name, _ in given.prices if isinstance(given, ByName) else ():
            if name.casefold().rpartition("@")[0] in types and name.casefold() not in towers:
                messages.warn(f"{location.at(key)}: '{name[:60]}' is not used, as no hub has that height.")


def _price(given: object, location: Location) -> float | ByName:
    """One number, or a mapping of them by turbine type."""
    if not isinstance(given, Mapping):
        return _cost(given, location)
    names = [str(name).strip() for name in given]
    if not 0 < len({name.casefold() for name in names}) == len(names) <= limits.TYPES:
        raise InputError(f"{location}: give each type's name once, and from 1 to {limits.TYPES} of them.")
    prices = (_cost(price, location.at(name)) for name, price in zip(names, given.values(), strict=True))
    return ByName(tuple(sorted(zip(names, prices, strict=True))))


def _cost(given: object, location: Location) -> float:
    if not 0 <= (number := numbers.parse(str(given), ".")) <= 1e15:
        raise InputError(f"{location}: {given!r:.40} is not allowed: it should be a number from 0 up.")
    return number


def _pairs(given: object, fewest: int, location: Location) -> Pairs:
    if not isinstance(given, Mapping) or not fewest <= len(given) <= _MOST_NAMES:
        example = "{3: 400, 7: 800}" if fewest == 1 else "{15: 6e6, 40: 10e6}"
        raise InputError(f"{location}: give from {fewest} to {_MOST_NAMES} pairs, such as {example}.")
    pairs = {_cost(key, location): _cost(value, location) for key, value in given.items()}
    if len(pairs) < len(given):
        raise InputError(f"{location}: a key stands twice. Give each once.")
    return tuple(sorted(pairs.items()))
