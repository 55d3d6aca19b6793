"""Which of a logger's many columns hold the time, the wind speed and its direction."""

import re
from typing import NamedTuple

from jaxwake.core.errors import InputError, some_of
from jaxwake.readers.parsing.columns import SPEED, squeeze
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.table import Header, find_header

_STATISTIC = re.compile(
    r"std|stdev|sd\d*(?![a-z])|dev|max|min(?!ute)|gust|turb|sigma|flag|vert|count|^ti\b|rotor|_ti\b"
)
_ROLES = {
    "direction": re.compile(r"dir|vane|(?<![a-z])wd(?![a-z])"),
    "speed": re.compile(r"spd|speed|anem|velocity|(?<![a-z])ws(?![a-z])|^wind_?(ms|mps|m/s)$"),
    "east": re.compile(r"^u_?\d*m?\b|u_component"),
    "north": re.compile(r"^v_?\d*m?\b|v_component"),
}
_TIME = re.compile(r"(valid|utc|local)?(datetime|timestamp|date|time)(utc|local|gmt|\d+|[ymdhs]+)?")
_CALENDAR = {
    "year": "year",
    "month": "month",
    "mo": "month",
    "day": "day",
    "dy": "day",
    "hour": "hour",
    "hr": "hour",
}
_CALENDAR["minute"] = "minute"


class Chosen(NamedTuple):
    """Indices of columns."""

    time: list[int]  # one stamp; a date and a time; or year, month, day, hour and perhaps minute
    wind: tuple[int, int]  # speed and direction, or the parts towards east and north
    components: bool
    among: int  # columns of speed


def role(header: str) -> str | None:
    name = header[:100].strip().lower()
    bare = squeeze(re.sub(r"[(\[].*", "", name))
    if _TIME.fullmatch(bare):
        return "time"
    if bare in _CALENDAR:
        return _CALENDAR[bare]
    if _STATISTIC.search(name) or re.search("[;\t|]|,.*,", name):
        return None
    return next((role for role, pattern in _ROLES.items() if pattern.search(name)), None)


def series_header(file: InputFile) -> Header | None:
    """The header of a table, if it is that of a series."""
    header = find_header(file.first_lines, role)
    if header is None:
        return None
    roles = {role(name) for name in header.names}
    below = "".join(file.first_lines[header.start : header.start + 3])
    indexed = not header.names[0] and re.search(r"\d\d:\d\d", below)
    return header if roles & {"time", "year"} or indexed else None


def height_m(header: str) -> float | None:
    """From names such as Spd80mN, `Speed 262 ft` and ws_100."""
    name = header.lower()
    match = re.search(r"(\d+(?:\.\d+)?)[ _]?(m(?!/|ph|ps|in)|ft)", name) or re.search(
        r"(\d{2,3})()\s*($|[(\[])", name
    )
    height = float(match[1]) * (0.3048 if match[2] == "ft" else 1) if match else 0
    return height if 2 <= height <= 1000 else None


def speed_unit(header: str) -> str | None:
    """From a name that ends in its unit, or has it in brackets or between underscores."""
    if bracketed := re.search(r"[(\[]([^)\]]*)[)\]]\s*$", header):
        unit = squeeze(bracketed[1])
        if unit in SPEED or "/" in bracketed[1]:
            return unit
    words = re.split(r"[\s_]+", re.sub(r"(?i)(k?m)_([sh])\b", r"\1\2", header))[1:]
    return next((squeeze(word) for word in words if squeeze(word) in SPEED), None)


def choose(headers: list[str], file: InputFile) -> Chosen:
    """The highest anemometer and the vane nearest to it, or those that the source's pattern names."""
    roles = [role(header) for header in headers]

    def columns(wanted: str) -> list[int]:
        return [index for index, found in enumerate(roles) if found == wanted]

    calendar = [index for part in ("year", "month", "day", "hour", "minute") for index in columns(part)[:1]]
    time = columns("time")
    if len(time) > 1:
        dates, clocks = ([i for i in time if word not in headers[i].lower()] for word in ("time", "date"))
        time = [dates[0], clocks[0]] if dates and clocks else time[:1]
    time = time or (calendar if len(calendar) >= 4 else [0] if not headers[0] else [])
    components = not (columns("speed") and columns("direction")) and bool(
        columns("east") and columns("north")
    )
    speeds, vanes = (
        columns(wanted) for wanted in (("east", "north") if components else ("speed", "direction"))
    )
    among = len(speeds)
    for number, pattern in enumerate((file.pattern or "").split(",") if file.pattern else ()):
        named = [
            i for i, header in enumerate(headers) if InputFile(file.path, pattern.strip()).matches([header])
        ]
        if not named:
            raise InputError(f"{file}: no column is called '{pattern}'. Pick from: {some_of(headers, 20)}.")
        own_speeds, own_vanes = ([i for i in named if i in known] for known in (speeds, vanes))
        if not own_speeds and not own_vanes:  # a name that tells nothing: the speed comes first
            own_speeds, own_vanes = ([], named) if number else (named, [])
        speeds, vanes = own_speeds or speeds, own_vanes or vanes
    for found, what in ((time, "time"), (speeds, "wind speed"), (vanes, "wind direction")):
        if not found:
            raise InputError(
                f"{file}: no column for the {what} (found: {some_of(headers, 12)}). Name the columns "
                "time,speed,direction, or add #SPEED,DIRECTION with their names to the file's name."
            )
    # Ties go by name, so that the order of the columns does not matter.
    speed = min(speeds, key=lambda i: (-(height_m(headers[i]) or 0), headers[i].lower()))
    level = height_m(headers[speed]) or 0
    vane = min(vanes, key=lambda i: (abs((height_m(headers[i]) or 0) - level), headers[i].lower()))
    return Chosen(time, (speed, vane), components, among)
