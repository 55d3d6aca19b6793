"""What users write after `#` to say which part of a file is meant."""

import fnmatch
import re
from collections.abc import Iterable, Sequence

from jaxwake.readers.parsing import numbers

Roles = tuple[tuple[str, str], ...]
"""Each `ROLE:COLUMN`, in the order written."""

TIME_PARTS = ("year", "month", "day", "date", "time", "hour", "minute")
_ROLE = (
    "x|y|longitude|latitude|geometry|part|name|type|hub_height|diameter|status|limit|receptor_height|depth|"
    "(?:wind_|mean_)?speed|direction|east|north|speed_sd|turbulence|temperature|pressure|air_density|shear|"
    "height|(?:sector_)?frequency|weibull_[ak]|power(?:_kw)?|ct|header|separator|positive|"
    "mw|per_m|ohm_per_km|sun_elevation|price|zone|stamp|"
) + "|".join(TIME_PARTS)
# OpenStreetMap has fields such as `name:en`, so a term with `=` is a field and no role.
_NEXT_ROLE = re.compile(rf"(?:^|,)\s*({_ROLE})\s*:(?![^,=]*=)", re.I)
_NEXT_FIELD = re.compile(r"(?=,[^,=]+=)")


def split_roles(pattern: str) -> tuple[str | None, Roles]:
    """The pattern without its roles, and the roles. A column's name may itself contain commas and colons."""
    rest, *terms = _NEXT_ROLE.split(pattern)
    roles = []
    for role, text in zip(terms[::2], terms[1::2], strict=True):
        column, *fields = _NEXT_FIELD.split(text)
        roles.append((role.lower(), column.strip() or column))
        rest += "".join(fields)
    return rest.strip(" ,") or None, tuple(roles)


def is_named(pattern: str, names: Iterable[str]) -> bool:
    """Whether a pattern, with `*` and `?` and in any letter case, fits one of the names."""
    pattern = pattern.strip().casefold()
    return any(n == pattern or fnmatch.fnmatchcase(n, pattern) for n in (n.strip().casefold() for n in names))


def places_of(pattern: str, names: Sequence[str]) -> list[int]:
    """The indices of the columns that have this name; failing that, of the one with this number."""
    exact = [place for place, name in enumerate(names) if name == pattern]
    named = [place for place, name in enumerate(names) if is_named(pattern, [name])]
    numbered = [place for place in range(len(names)) if pattern.removeprefix("column ") == str(place + 1)]
    return exact or named or numbered


def same_values(wanted: Sequence[str], values: set[str]) -> set[str]:
    """The values that equal a wanted one: exactly, or failing that, ignoring case or as numbers."""
    found = set()
    for one in wanted:
        number = numbers.parse(one, ".")
        alike = (v for v in values if v.casefold() == one.casefold() or numbers.parse(v, ".") == number)
        found |= {one} & values or set(alike)
    return found
