"""From points and their properties to turbines, by one rule for every format."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache
from itertools import groupby
from pathlib import Path

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.features import Feature
from jaxwake.readers.parsing import numbers
from jaxwake.readers.tables import ranking, units
from jaxwake.readers.tables.columns import DIAMETER, HUB_HEIGHT, NAME, PROPERTIES, STATUS, TYPE
from jaxwake.readers.tables.headings import Heading, heading, words
from jaxwake.readers.tables.ranking import Column

Columns = dict[str, list[str]]
ROLES = tuple(column.key for column in PROPERTIES)
_KINDS = words("type kind category class feature object asset role layer structure typ")
_FARM = re.compile("(wind)?(farm|park)(name)?|project(name)?|pname")
_REMARKS = ("description", "desc", "comment", "comments", "remark", "remarks", "note", "notes")
_SUBSTATION = "sub ?stations?|oss|osp|umspannwerk|switchyard"
_NO_TURBINE = re.compile(
    rf"\b({_SUBSTATION}|transformer|converter|platform|lidars?|sodars?|buoys?"
    r"|met(eo\w*)? ?(masts?|towers?)|messmast)\b"
    r"|\b(masts?|mm|^met|houses?|dwellings?|receptors?|buildings?)( (\d+|[a-z]|north|south|east|west))*$"
)
_TURBINE = re.compile(r"\b(turbines?|wtgs?|wea|wec|wt|t(?= \d))\b")
_GONE = re.compile(
    "decommissioned|dismantled|demolished|removed|retired|cancell?ed|abandoned|refused|rejected|withdrawn|"
    "expired|(?<!gehend)stillgelegt|abgebaut|nedtaget|afmeldt|nedmonter|avslag|inteaktuel|demonte|desmantel"
)
_ENDED = re.compile("decommission|endgultige.?stilllegung|afmeld|nedmonter")  # in a date column's name
_ANY_TURBINE = ("", "turbine", "wind turbine", "wtg", "generator")  # as a type, these name no model


@lru_cache(4096)
def _names_a_turbine(label: str) -> bool | None:
    """True if the label names a turbine, False if it names something else, and None if it does not say."""
    plain = " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200]).lower()))
    turbine, other = _TURBINE.search(plain), _NO_TURBINE.search(plain)
    if turbine and other:  # `Mast near T3` or `OSS1-T03`
        is_first = turbine.start() < other.start() and other.end() < len(plain)
        return is_first or bool(re.match(r"os[sp] \d+ ", plain))
    return True if turbine else False if other else None


def headings_of(features: Sequence[Feature]) -> list[Heading]:
    """The headings of all the features' properties, with the roles that the user has given."""
    keys = dict.fromkeys(key for feature in features for key in feature.properties)
    return ranking.with_roles([*map(heading, keys)], features[0].roles, PROPERTIES, features[0].file)


def _values(feature: Feature, keys: Sequence[str]) -> list[str]:
    return [feature.properties.get(key, "") for key in keys]


def _kinds(headings: Sequence[Heading]) -> list[str]:
    return [one.text for one in headings if _KINDS & {*one.words} and "substation" not in one.text.lower()]


def substations_among(features: Sequence[Feature]) -> list[Feature]:
    """The features that are called substations; also unlabelled ones, unless the file is of other things."""
    headings = headings_of(features)
    kinds, labels = _kinds(headings), [*_ranked(NAME, headings), "power", "substation", *_REMARKS]

    def is_called(*texts: str) -> bool:
        plain = (re.sub(r"[\W\d_]+", " ", text[:200].lower()) for text in texts)
        return any(re.search(rf"\b({_SUBSTATION})\b", text) and not _TURBINE.search(text) for text in plain)

    by_kind = [f for f in features if is_called(*f.folders[-1:], *_values(f, kinds))]
    named = [f for f in features if f in by_kind or is_called(*_values(f, labels))]
    if by_kind or (0 < 2 * len(named) < len(features) and not is_called(Path(features[0].file).name)):
        return named
    in_doubt = [f for f in features if {*map(_names_a_turbine, _values(f, kinds + labels))} == {None}]
    return [f for f in features if f in named or f in in_doubt or not named]


def _standing(features: Sequence[Feature], headings: Sequence[Heading], messages: Messages) -> list[Feature]:
    """The features, less the turbines that a register lists as removed or cancelled, by status or date."""
    if ("status", "none") in features[0].roles:
        return list(features)
    keys = _ranked(STATUS, headings)[:1]
    dated = [one.text for one in headings if _ENDED.search(units.squeeze(one.text))]

    def status(feature: Feature) -> str:
        years = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", " ".join(_values(feature, dated)))
        has_ended = years and int(min(years)) <= date.today().year
        return "decommissioned" if has_ended else "".join(_values(feature, keys))

    file, statuses = features[0].file, [*map(status, features)]
    gone = {one for one in statuses if _GONE.search(units.squeeze(one))}
    if any(statuses):
        counts = (f"{count:,} {one or 'unstated'}" for one, count in Counter(statuses).items())
        messages.note(f"{file}: by status, {some_of(counts, 12)}; left out: {some_of(sorted(gone))}.")
    if gone == {*statuses}:
        raise InputError(f"{file}: every turbine is {some_of(gone)}. To use them, add '#status:none'.")
    return [feature for feature, own in zip(features, statuses, strict=True) if own not in gone]


def _is_turbine(feature: Feature, kinds: Sequence[str], labels: Sequence[str]) -> bool:
    own = feature.properties
    if own.get("power", "").replace("_", "").isalpha():  # OpenStreetMap's tags
        return own["power"] == "generator" and own.get("generator:source", "") in ("", "wind")
    texts = [*_values(feature, [*kinds, *labels, "man_made"]), *feature.folders[::-1]]
    # A remark such as `near the substation` says nothing of the point itself.
    texts += [v for key, v in own.items() if key.lower() in _REMARKS and _NO_TURBINE.fullmatch(v.lower())]
    return next((verdict for text in texts if (verdict := _names_a_turbine(text)) is not None), True)


def turbines_among(features: Sequence[Feature], messages: Messages) -> list[Feature]:
    """The turbines, as one feature with their names, types and sizes; or one for each coordinate system."""
    file = features[0].file
    headings = headings_of(features)
    features = _standing(features, headings, messages)
    kinds, labels = _kinds(headings), _ranked(NAME, headings)
    turbines = [feature for feature in features if _is_turbine(feature, kinds, labels)]
    kept = set(turbines)
    if others := [feature for feature in features if feature not in kept]:
        listed = some_of(next(filter(None, map(f.properties.get, labels + kinds)), "unnamed") for f in others)
        if not turbines:
            raise InputError(f"{file} holds no turbines, but only {listed}. If they are, rename them.")
        messages.warn(f"{file}: left out, as their labels name no turbines: {listed}.")
    rows = [feature.properties for feature in turbines for part in feature.points for _ in part]
    limits.check(len(rows), limits.TURBINES, f"{file}: turbines", "Pick a farm with '#FIELD=VALUE'.")
    columns = {h.text: values for h in headings if any(values := [row.get(h.text, "") for row in rows])}
    headings = [one for one in headings if one.text in columns]
    name, model = _name_and_type(columns, headings)
    hub, hubs = _lengths(HUB_HEIGHT, columns, headings, file, messages)
    rotor, rotors = _lengths(DIAMETER, columns, headings, file, messages)
    farm = next((one.text for one in headings if _FARM.fullmatch(units.squeeze(one.text))), None)
    used = (name, model, farm, hub, rotor, *kinds, "power", "", *_ranked(STATUS, headings))
    _say_unused([one for one in headings if one.text not in used], hub, file, messages)
    found, start = [], 0
    for _, group in groupby(turbines, lambda feature: feature.crs):
        own = list(group)
        points = np.concatenate([part for feature in own for part in feature.points])
        span, start = slice(start, start + len(points)), start + len(points)
        merged = replace(own[0], properties={}, polygons=[], lines=[], points=[points])
        if own[0].metres is not None:
            merged.metres = np.concatenate([feature.metres for feature in own])
        merged.turbine_names = [*map(_without_apostrophe, columns[name][span])] if name else None
        merged.types = columns[model][span] if model else None
        merged.farm_names = columns[farm][span] if farm else None
        merged.hub_heights_m, merged.diameters_m = (None if v is None else v[span] for v in (hubs, rotors))
        found.append(merged)
    return found


def _ranked(column: Column, headings: Sequence[Heading]) -> list[str]:
    found = ranking.picked_or_all(ranking.fits(column, headings))
    return [one.name for one in sorted(found, key=lambda one: one.rank)]


def _name_and_type(columns: Columns, headings: Sequence[Heading]) -> tuple[str | None, str | None]:
    """The name and type columns. A name column that tells most turbines apart is preferred."""
    names = _ranked(NAME, headings)
    telling = [key for key in names if 2 * len({*columns[key]} - {""}) > len(columns[key])]
    name = next(iter(telling or names), None)
    for key in _ranked(TYPE, headings):
        values = {value.lower() for value in columns[key]}
        # jaxwake's own files call the type `turbine`. In other files that is a second turbine number.
        is_number = name != "name" or ("aep_gwh" not in columns and len(values) == len(columns[key]))
        if key != name and values - {*_ANY_TURBINE} and not (key.lower() == "turbine" and is_number):
            return name, key
    return name, None


def _without_apostrophe(name: str) -> str:
    """The name without the leading apostrophe that stops a spreadsheet from running it as a formula."""
    return name[1:] if re.match(r"'\s*[-=+@]", name) else name


def _lengths(
    column: Column, columns: Columns, headings: Sequence[Heading], file: str, messages: Messages
) -> tuple[str | None, np.ndarray | None]:
    """The column's name and its values in metres. A cell may state its unit; 0 or −9999 mean no value."""
    if not (tied := ranking.best_named(ranking.fits(column, headings))):
        return None, None
    if len({tuple(columns[one.name]) for one in tied}) > 1:
        raise ranking.tie(file, column, tied)
    key, stated, values = tied[0].name, ranking.unit_of(tied[0], column, file, messages), []
    for cell in columns[key]:
        number, unit = re.fullmatch(r"(?s)(.*?)\s*([A-Za-z]*)", cell[:40]).groups()  # type: ignore[union-attr]
        unit = (unit.lower() or stated or "m") if re.search(r"\d", number) else "m"
        if unit not in units.LENGTH:
            raise units.unknown_unit(file, unit, key, units.LENGTH)
        values.append(numbers.either(number) * units.LENGTH[unit])
    metres = np.where(np.array(values) > 0, values, np.nan)
    if (wrong := (metres < 1) | (metres > 1000)).any():
        cell = columns[key][wrong.argmax()]
        raise InputError(f"{file}, {key}: {cell[:40]} is not between 1 and 1000 m. Correct it.")
    if column is HUB_HEIGHT and (lacking := np.isnan(metres).sum()):
        messages.warn(f"{file}: {lacking} turbines have no number for '{key}', and get their type's.")
    return key, metres


def _say_unused(unused: Sequence[Heading], hub: str | None, file: str, messages: Messages) -> None:
    for one in unused:
        if hub is None and not one.role and ("hub" in one.words or one.words == ("height",)):
            messages.warn(f"{file}: '{one.text}' is not used. If it is the hub's, add '#hub_height:COLUMN'.")
    if unused:
        messages.note(f"{file}: not used: {some_of(one.text for one in unused)}.")
