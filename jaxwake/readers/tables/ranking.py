"""How a column gets its role, in every kind of table: from the user's pick, or else from its name."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.parsing.picks import Roles, places_of
from jaxwake.readers.tables import units
from jaxwake.readers.tables.headings import HARMLESS, Heading, heading, runs
from jaxwake.readers.tables.units import Units

_VAGUE_NAMES = ("wind", "m", "d")  # these need a unit beside them
_HIGHEST_HUB_M = 200  # if the hub height is not known, levels above this are skipped
_SAME_ROLE = {"speed": "wind_speed", "mean_speed": "wind_speed", "power_kw": "power"}
_WORDS_OF_ROLE = {"mean_speed": ("mean",), "power_kw": ("kw",)}
_AIR_DENSITY = re.compile(r"(?<![\d.])[01][.,]\d+|m[3³]")  # the only number allowed in a power column's name
_LAST_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]+[)\]]$")
_PICKED = (-1,)


@dataclass(frozen=True, eq=False)
class Column:
    """A column that a reader looks for."""

    key: str
    names: str
    units: Units | None = None
    """None for text."""
    foreign: frozenset[str] = frozenset()
    """Words that show a column to be about something else."""
    needs: frozenset[str] = frozenset()
    """One of these words must be there too."""
    harmless: frozenset[str] = frozenset()
    """Words that may also be in its name."""
    loose: bool = False
    """Whether an unambiguous name may also contain unknown words, such as a sensor's make."""
    by_height: bool = False
    """Whether a number in its name is the measurement height."""
    gaps: bool = False
    """Whether a cell may be empty, or say that it has no value."""


class Fit(NamedTuple):
    """A heading that matches a `Column`, and how well."""

    heading: Heading
    rank: tuple[int, ...]  # lower is better
    unit: str  # as stated, even if it is unknown; or empty
    height_m: float | None
    place: int = 0

    @property
    def name(self) -> str:
        return self.heading.text

    @property
    def is_picked(self) -> bool:
        return self.heading.role is not None


def key_of(role: str) -> str:
    return _SAME_ROLE.get(role, role)


@lru_cache(16_384)
def fit(column: Column, heading: Heading) -> Fit | None:
    tiers = [names.split() for names in column.names.split("|")]
    joined = list(runs(heading.words))
    named = ((tier, name, rest) for tier, names in enumerate(tiers) for name, rest in joined if name in names)
    tier, name, rest = min(named, key=lambda one: (len(one[2]), one[0]), default=(0, "", [*heading.words]))
    unit, rest = _unit(column, heading, rest)
    height = heading.height_m if column.by_height else None
    if heading.role:
        return Fit(heading, _PICKED, unit, height) if heading.role == column.key else None
    if not name or column.foreign.intersection(rest) or (column.needs and column.needs.isdisjoint(rest)):
        return None
    has_unit = unit in (column.units or ())
    if (unit in units.KNOWN - units.UNUSABLE and not has_unit) or (name in _VAGUE_NAMES and not has_unit):
        return None
    tier = 0 if column.by_height and {"wind", "viento", "vent", "vento"} & {*rest} else tier
    known = HARMLESS | column.harmless | column.needs
    unknown = [word for word in rest if word not in known and not word.isdigit()]
    if column.units is units.POWER:  # a model's name may have the word in it
        is_sure = has_unit and not tier
        unknown += re.findall(r"\d+", _AIR_DENSITY.sub("", heading.text))
    else:
        is_sure = not tier or (len(name) > 2 and (bool(height) or column.units is None))
    if unknown and not (column.loose and is_sure):
        return None
    # `x` ranks above `x_2`, and a mean above a sample. All booms rank the same.
    last = {"avg", "mean", "average"}.isdisjoint(rest) if column.loose else len(rest)
    return Fit(heading, (tier, bool(unknown), last), unit, height)


def _unit(column: Column, heading: Heading, rest: list[str]) -> tuple[str, list[str]]:
    """The heading's unit, and its other words. Two units that disagree are returned as one unknown unit."""
    if column.units is None:
        return "", rest
    own = [unit for unit in heading.stated if unit in column.units]
    for unit, others in runs(rest):
        # A lone N or W beside a sensor's name is its boom.
        if unit in column.units and unit not in ("n", "1"):
            own, rest = [*own, unit], others
            break
    if own:
        return own[0] if len({column.units[unit] for unit in own}) == 1 else " or ".join(own), rest
    other_units = units.UNUSABLE | units.OF_OTHER_THINGS | {"deg", "ms", "percent", "kw", "hpa"}
    for unit, others in runs(rest):
        if unit in other_units:
            return unit, others
    return next((unit for unit in heading.stated if unit not in HARMLESS and unit != "-"), ""), rest


def fits(column: Column, headings: Sequence[Heading]) -> list[Fit]:
    return [one._replace(place=place) for place, h in enumerate(headings) if (one := fit(column, h))]


def with_roles(
    headings: Sequence[Heading], roles: Roles, columns: Sequence[Column], file: object
) -> list[Heading]:
    """The headings, with the roles that `ROLE:COLUMN`, `ROLE:COLUMN(UNIT)` and `ROLE:none` give them."""
    found, names = list(headings), [one.text for one in headings]
    for role, pattern, column in ((r, p, c) for r, p in roles for c in columns if c.key == key_of(r)):
        places, unit = places_of(pattern, names), None
        if not places and (split := re.fullmatch(r"(.+?) ?([(\[][^()\[\]]+[)\]])", pattern)):
            without_units = [_LAST_BRACKETS.sub("", name) for name in names]
            places = places_of(split[1], names) or places_of(split[1], without_units)
            unit = heading(split[2])
        if not places and pattern.lower() != "none":
            raise InputError(f"{file} has no column '{pattern}' for '{role}'.")
        for place in places:
            if found[place].role not in (None, column.key, "none"):
                raise InputError(f"{file}: '{names[place]}' is picked for two roles. Give it one.")
            one = headings[place]._replace(words=(), stated=unit.stated) if unit else headings[place]
            told = () if role == "power_kw" and one.stated else _WORDS_OF_ROLE.get(role, ())
            found[place] = one._replace(role=column.key, words=one.words + told)
        if not places:
            for named in fits(column, found):
                found[named.place] = named.heading._replace(role="none")
    return found


def roles_of_names(
    names: Sequence[str], headings: Sequence[Heading], columns: Sequence[Column], usual: Sequence[Column]
) -> Roles:
    """For a bare `#COLUMN`: the role that its name has, or else the next `usual` one."""
    texts, roles = [one.text for one in headings], dict[str, str]()
    for name in names:
        named = [one for one in headings if one.text in [texts[place] for place in places_of(name, texts)]]
        free = [column for column in usual if column.key not in roles]
        if named and (matching := [column for column in columns if fits(column, named)] or free):
            roles[matching[0].key] = name
    return tuple(roles.items())


def nearest(heights: Iterable[float], hub_m: float | None) -> float:
    """The height nearest the hub by ratio, since wind follows log height; with no hub, the top likely one."""
    levels = sorted(heights, reverse=True)
    if hub_m is None:
        return next((level for level in levels if level <= _HIGHEST_HUB_M), levels[-1])
    return min(levels, key=lambda level: abs(math.log(max(level, 0.1) / hub_m)))


def picked_or_all(found: Sequence[Fit]) -> list[Fit]:
    return [one for one in found if one.is_picked] or [*found]


def best(found: Sequence[Fit], height_m: float | None = None) -> list[Fit]:
    """The fits that tie for first place: picked ones first, then by nearness in height, then by name."""
    found = picked_or_all(found)
    if at_hub := [one for one in found if "hub" in one.heading.words and not one.height_m]:
        return best_named(at_hub)
    if not (heights := {one.height_m for one in found if one.height_m}):
        return best_named(found)
    level = nearest(heights, height_m)
    there = [one for one in found if one.height_m == level]
    # A column without a height may well be nearer the hub than one whose height is far off.
    far = height_m is not None and not 0.7 < level / height_m < 1.4
    rivals = [one for one in found if far and not one.height_m and one.rank <= min(f.rank for f in there)]
    return best_named(there) + best_named(rivals)


def best_named(found: Sequence[Fit]) -> list[Fit]:
    return [one for one in found if one.rank == min(other.rank for other in found)]


def tie(file: object, column: Column, tied: Sequence[Fit]) -> InputError:
    listed = some_of([f"'{one.name[:60]}'" for one in tied[2:]], longest=62)
    first, second, more = tied[0].name[:60], tied[1].name[:60], f", as could {listed}" if tied[2:] else ""
    return InputError(
        f"{file}: both '{first}' and '{second}' could be '{column.key}'{more}. "
        f"Pick one, as with '#{column.key}:{tied[0].place + 1 if first == second else first}'."
    )


def unit_of(one: Fit, column: Column, file: object, messages: Messages) -> str:
    """The column's unit, or empty. A picked column may have other text in brackets, which draws a warning."""
    if not one.unit or one.unit in (column.units or ()):
        return one.unit
    if not one.is_picked or one.unit in units.KNOWN or " or " in one.unit:
        raise units.unknown_unit(file, one.unit, one.name, column.units or {})
    cure = f"To give another, write '#{column.key}:{one.place + 1}(UNIT)'."
    messages.warn(f"{file}: '{one.name[:60]}' states no known unit, so the usual one is assumed. {cure}")
    return ""
