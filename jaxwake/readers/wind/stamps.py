"""What a user may say of a table's time stamps: `#zone:Europe/Berlin` and `#stamp:end`."""

import re

import numpy as np

from jaxwake.core import clock
from jaxwake.core.errors import InputError
from jaxwake.readers.parsing.input_file import InputFile

ROLES = ("zone", "stamp")
_PLACES = {"start": 0.0, "middle": 0.5, "end": 1.0}
_WITH_OFFSET = re.compile(r"(?i)(:\d\d(\.\d+)?\s*[-+]\d\d(:?\d\d)?|\d\s*(z|utc|gmt))\s*$")


def place_in_step(file: InputFile) -> float | None:
    """The part of a step that is over at its stamp, if the user has said."""
    if (said := file.said("stamp")) is None:
        return None
    if said.lower() not in _PLACES:
        raise InputError(f"{file}: a stamp marks its step's start, middle or end. Write '#stamp:end'.")
    return _PLACES[said.lower()]


def in_utc(seconds: np.ndarray, example: str, file: InputFile, stated: str | None = None) -> np.ndarray:
    """Stamps like the example, moved from the zone that the user gives or else the file states."""
    if (said := file.said("zone")) and _WITH_OFFSET.search(example):
        raise InputError(f"{file}: stamps such as '{example[:40]}' state their zone. Leave out '#zone:'.")
    if (zone := said or stated) is None or _WITH_OFFSET.search(example):
        return seconds
    try:
        return clock.from_local(seconds, clock.zone_named(zone))
    except ValueError as error:
        raise InputError(f"{file}: '#zone:{zone[:40]}' is not allowed: {error}.") from None
