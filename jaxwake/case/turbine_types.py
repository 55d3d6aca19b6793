"""Which type each turbine is, and how high its hub: of the layout, and of the fixed turbines."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxwake.case import builtin
from jaxwake.case.schema import Case, FixedKeys
from jaxwake.case.shapes import read_features
from jaxwake.case.turbines import read_turbines
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.problem import Problem
from jaxwake.core.turbine import Turbine
from jaxwake.readers import plausibility
from jaxwake.readers.features import Feature
from jaxwake.readers.parsing.keys import Location, validate
from jaxwake.readers.tables.units import squeeze


class Neighbour(NamedTuple):
    features: list[Feature]
    turbine: object  # None if they are of the farm's own types
    location: Location
    name: str | None
    file: str | None  # with its pick


def read_neighbours(
    given: object, crs: str | None, location: Location, messages: Messages
) -> list[Neighbour]:
    """`fixed` is a layout, `{layout, turbine, name}`, or a list of those."""
    found, several = (
        [],
        isinstance(given, list | tuple) and given and isinstance(given[0], str | Path | Mapping),
    )
    for one in given if isinstance(given, list | tuple) and several else [given]:
        keys = validate(FixedKeys, one if isinstance(one, Mapping) else {"layout": one}, location)
        features = read_features(keys.layout, "layout", crs, location, messages)
        file = str(keys.layout) if isinstance(keys.layout, str | Path) else None
        found.append(Neighbour(features, keys.turbine, location, keys.name, file))
    return found


def farms_of(neighbours: Sequence[Neighbour]) -> tuple[tuple[str, ...], np.ndarray]:
    """The neighbouring farms' names, and each fixed turbine's index into them. One name is one farm."""
    files = [(one.file or "").partition("#") for one in neighbours]
    stems = [Path(path).stem + mark + pick for path, mark, pick in files]
    taken = [stem for one, stem in zip(neighbours, stems, strict=True) if one.name is None]
    each: list[str] = []
    for number, (one, stem) in enumerate(zip(neighbours, stems, strict=True), 1):
        unnamed = stem if stem and taken.count(stem) == 1 else f"{stem or 'neighbour'} {number}"
        for feature in one.features:
            stated = feature.farm_names or [""] * sum(map(len, feature.points))
            each += [one.name or name or unnamed for name in stated]
    indices = {name: index for index, name in enumerate(dict.fromkeys(each))}
    return tuple(indices), np.array([indices[name] for name in each])


def options_of(keys: Case, listed: Sequence[Turbine], messages: Messages) -> Sequence[Turbine]:
    """The turbines that a search chooses among; none if it has no choice."""
    if keys.choose != "type":
        return ()
    names = [turbine.option_name for turbine in listed]
    if len(names) == 1:
        messages.warn(
            f"--choose type has only {names[0]} to choose. Give --turbine once for each type, or several hub "
            "heights, as in --hub-height 100,120."
        )
        return ()
    if twice := [name for name in names if sum(name.casefold() == other.casefold() for other in names) > 1]:
        raise InputError(
            f"--choose type: several turbines are called '{twice[0][:60]}'. Give each a name of its own in "
            "the case, or list one turbine's towers as hub_height: [100, 120]."
        )
    return listed


def own_turbines(
    keys: Case, listed: Sequence[Turbine], layout: list[Feature], location: Location, messages: Messages
) -> list[Turbine]:
    """The turbine in each slot, or just one if nothing tells them apart; none if all are to be chosen."""
    if keys.types and any(feature.types for feature in layout):
        messages.warn(f"{location} is not used, as {layout[0].file} gives the types. Remove one.")
    if keys.types and not any(feature.types for feature in layout):
        indices = _named([*map(str, keys.types)], listed, [np.nan] * len(keys.types))
        if indices is None:
            raise InputError(f"{location}: list each turbine's type, as {_allowed(listed)}.")
        if len(layout) != 1 or len(layout[0].positions) != len(keys.types):
            return [listed[index] for index in indices]
        layout = [replace(layout[0], types=[*map(str, indices)])]
    if keys.choose == "type" and len(listed) > 1 and not says_types(layout, listed):
        return []
    if not layout and len(listed) > 1:
        raise InputError(
            f"there are several turbines ({some_of(t.option_name for t in listed)}). Add --choose type, or "
            "list each turbine's type, in a layout's column 'type' or the case's types."
        )
    return turbines_of(
        layout or [Feature(str(location), points=[np.zeros((1, 2))])], listed, keys, messages, messages.warn
    )


def says_types(layout: Sequence[Feature], listed: Sequence[Turbine]) -> bool:
    """Whether a layout tells its turbines apart: by their types, or by the hub heights of the only type."""
    one_type = len({turbine.name for turbine in listed}) == 1
    return any(one.types or (one_type and one.hub_heights_m is not None) for one in layout)


def fixed_turbines(
    neighbour: Neighbour, listed: Sequence[Turbine], keys: Case, messages: Messages
) -> list[Turbine]:
    air, features = Case(air_density=keys.air_density), neighbour.features  # the other flags describe our own
    names = [*dict.fromkeys(name for feature in features for name in feature.types or ())]
    if neighbour.turbine is not None:
        listed = read_turbines(neighbour.turbine, air, neighbour.location.at("turbine"), messages)
    elif names:
        listed = [_called(name, listed, air, neighbour, messages) for name in names]
        features = [
            replace(
                one, types=[str(names.index(name)) for name in one.types or names[:1] * len(one.positions)]
            )
            for one in features
        ]
    else:
        listed = listed[:1]
        messages.note(f"{features[0].file}: fixed turbines are taken to be {listed[0].name} too.")
    return turbines_of(features, listed, Case(), messages, say=messages.slip)


def _called(
    name: str, listed: Sequence[Turbine], air: Case, neighbour: Neighbour, messages: Messages
) -> Turbine:
    """The type that a neighbour's file names: one of the farm's own, or a built-in one."""
    spelt = squeeze(name)
    for turbine in listed:
        if spelt in (str(turbine.number), squeeze(turbine.name)):
            return turbine
    for key, path in builtin.turbines().items():
        if spelt in (squeeze(key), squeeze(builtin.document(path)[0]["name"])):
            return read_turbines(key, air, neighbour.location, messages)[0]
    if len(alike := [one for one in listed if len(spelt) > 2 and spelt in squeeze(one.name)]) == 1:
        return alike[0]
    messages.slip(
        f"{neighbour.features[0].file} has turbines of the type '{name[:40]}', which is unknown, so they "
        f"would be scored as {listed[0].name}. Give their curves in a case file, as fixed: "
        f"{{layout: FILE, turbine: FILE}}, or name one of {', '.join(builtin.turbines())}."
    )
    return listed[0]


def turbines_of(
    features: Sequence[Feature],
    listed: Sequence[Turbine],
    keys: Case,
    messages: Messages,
    say: Callable[[str], None],
) -> list[Turbine]:
    """The turbine at each point, by the features' types and hub heights.

    `say` gets the message if a file states a diameter that is not that of the turbine.
    """
    found: list[Turbine] = []
    for feature in features:
        own = [listed[index] for index in _indices(feature, listed, messages)]
        if feature.hub_heights_m is not None and keys.hub_height is None:
            heights = [
                t.hub_height_m if np.isnan(h) else h
                for t, h in zip(own, feature.hub_heights_m.tolist(), strict=True)
            ]
            if any(turbine.hub_height_m != height for turbine, height in zip(own, heights, strict=True)):
                messages.note(f"{feature.file}: its hub heights ({some_of(heights)} m) are used.")
            own = [replace(t, hub_height_m=height) for t, height in zip(own, heights, strict=True)]
            for turbine in {one.hub_height_m: one for one in own}.values():
                plausibility.check_hub(turbine.hub_height_m, turbine.diameter_m, feature.file, messages)
        elif feature.hub_heights_m is not None and (feature.hub_heights_m != keys.hub_height).any():
            messages.warn(f"{feature.file} has hub heights of its own. To use them, leave out --hub-height.")
        if feature.diameters_m is not None:
            rotors = np.array([turbine.diameter_m for turbine in own])
            if (differs := np.abs(feature.diameters_m / rotors - 1) > 0.03).any():
                index = int(differs.argmax())
                say(
                    f"{feature.file} has a rotor of {feature.diameters_m[index]:g} m, which is scored as "
                    f"{own[index].name} with {rotors[index]:g} m. Check the turbine."
                )
        found += own
    return found


def _indices(feature: Feature, listed: Sequence[Turbine], messages: Messages) -> list[int]:
    count = sum(map(len, feature.points))
    if len(listed) == 1:
        if len(set(feature.types or ())) > 1:
            messages.slip(
                f"{feature.file} has the types {some_of(feature.types or ())}, but all are scored as "
                f"{listed[0].name}. Give --turbine once for each."
            )
        return [0] * count
    names = feature.types or ([listed[0].name] * count if says_types([feature], listed) else None)
    heights = np.full(count, np.nan) if feature.hub_heights_m is None else feature.hub_heights_m
    if names is None or (found := _named(names, listed, heights.tolist())) is None:
        raise InputError(
            f"{feature.file}: list each turbine's type, in a column 'type' or the case's types: "
            f"{_allowed(listed)}."
        )
    return found


def _named(names: Sequence[str], listed: Sequence[Turbine], heights: Sequence[float]) -> list[int] | None:
    """The indices of these types, or None if one is unknown. A type with several towers needs its height."""
    known = {str(index): index for index in range(len(listed))}
    known |= {one.name_at_height.casefold(): index for index, one in enumerate(listed)}
    known |= {one.option_name.casefold(): index for index, one in enumerate(listed)}
    towers = Counter(one.name for one in listed)
    known |= {one.name.casefold(): index for index, one in enumerate(listed) if towers[one.name] == 1}
    each = zip((name.casefold() for name in names), heights, strict=True)
    found = [known.get(name, known.get(f"{name}@{height:g}", -1)) for name, height in each]
    return None if -1 in found else found


def _allowed(listed: Sequence[Turbine]) -> str:
    return f"a number from 0 to {len(listed) - 1}, or one of {some_of(t.option_name for t in listed)}"


def types_in(layout: Sequence[Feature], problem: Problem, messages: Messages) -> tuple[int, ...]:
    """A layout's own types, as indices into the turbines of a problem that has a choice."""
    known = {(id(one.power_kw), one.hub_height_m): index for index, one in enumerate(problem.turbines)}
    own = turbines_of(layout, problem.listed, Case(), messages, messages.warn)
    if any((id(one.power_kw), one.hub_height_m) not in known for one in own):
        raise InputError(
            f"{layout[0].file} has other hub heights than the problem. Give it to load, as layout."
        )
    return tuple(known[id(one.power_kw), one.hub_height_m] for one in own)


def numbered(*groups: Sequence[Turbine]) -> tuple[tuple[Turbine, ...], list[np.ndarray]]:
    """The distinct types, and each group as indices into them.

    Within a group they go from the lowest hub up, so that the order of a layout's rows changes nothing.
    """
    distinct: dict[tuple[int, float | None], tuple[int, Turbine]] = {}
    for group in groups:
        for t in sorted(group, key=lambda t: (t.hub_height_m or 0, t.number, t.diameter_m, t.name)):
            distinct.setdefault((id(t.power_kw), t.hub_height_m), (len(distinct), t))
    indices = [
        np.array([distinct[id(t.power_kw), t.hub_height_m][0] for t in group], int) for group in groups
    ]
    types = tuple(turbine for _, turbine in distinct.values())
    limits.check(len(types), limits.TYPES, "turbine types and hub heights", "Round the heights.")
    for turbine in types if len(types) > 1 else ():
        if turbine.hub_height_m is None:
            raise InputError(
                f"turbine '{turbine.name}' has no hub_height, which a farm of several types needs."
            )
    return types, indices
