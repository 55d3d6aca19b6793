"""The key `spacing`: a circle or an ellipse round each turbine."""

import re
from collections.abc import Sequence

import numpy as np

from jaxwake.case.distances import has_no_unit, read_distance
from jaxwake.core.candidates import Candidates
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.problem import Frame
from jaxwake.core.spacing import Spacing
from jaxwake.core.turbine import Turbine, read
from jaxwake.core.wind import Wind, sector_probabilities
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.keys import Location

_SECTOR_DEG = 30  # a finer rose is summed over this, so that one lucky direction does not decide


def longest(given: object, turbines: Sequence[Turbine], location: Location, **others: float) -> float:
    """A distance for the largest of the turbines."""
    return max(read_distance(given, turbine, location, others) for turbine in turbines)


def read_spacing(
    given: object,
    turbines: Sequence[Turbine],
    candidates: Candidates | None,
    wind: tuple[Wind, Frame | None],
    location: Location,
    messages: Messages,
) -> Spacing:
    lengths, at, bearing = str(given).lower().partition("@")
    parts = re.split("[x×*]", lengths)
    if len(parts) > 2 or (at and len(parts) == 1):
        raise InputError(f"{location}: {given!r:.40} is no spacing. Give 308, 4D, 5Dx3D or 5Dx3D@240.")
    if "g" in lengths and not (candidates and candidates.step_m):
        raise InputError(
            f"{location}: '{given}' counts grid steps, but there is no grid. Add --spacing METRES."
        )
    metres = [
        longest(part.strip(), turbines, location, g=(candidates and candidates.step_m) or 0) for part in parts
    ]
    for part, length in zip(parts, metres, strict=True):
        if has_no_unit(part) and 0 < length < min(max(t.diameter_m for t in turbines) / 2, 20):
            messages.slip(
                f"{location}: {part} is {part} m, less than a blade's length. Did you mean {part}D?"
            )
    if metres[0] == metres[-1]:
        return Spacing(metres[0], metres[0])
    if not min(metres) > max(metres) / 1000:
        raise InputError(f"{location}: '{given}' is a line, not an ellipse. Give two lengths, such as 5Dx3D.")
    degrees = numbers.parse(bearing, ".") if at else _main_wind_deg(*wind, turbines[0])
    if not -360 <= degrees <= 360:
        raise InputError(
            f"{location}: '{bearing[:20]}' is no bearing. Give degrees from north, as in 5Dx3D@240."
        )
    spacing = Spacing(metres[0], metres[1], degrees % 360)
    why = (
        ""
        if at
        else " That is the wind which carries most energy; '@DEGREES' after the spacing sets another."
    )
    messages.note(f"the spacing is {spacing}, with the bearing from grid north.{why}")
    return spacing


def spacing_by_type(
    given: object,
    spacing: Spacing,
    turbines: Sequence[Turbine],
    candidates: Candidates | None,
    location: Location,
) -> np.ndarray:
    """Each turbine's least spacing, in the shape of `spacing`. One such as 3D is more for a larger rotor."""
    parts = re.split("[x×*]", str(given).lower().partition("@")[0])
    step_m = (candidates and candidates.step_m) or 0
    along, across = (
        np.array([longest(part.strip(), [one], location, g=step_m) for one in turbines])
        for part in (parts[0], parts[-1])
    )
    if len(parts) == 1 or not spacing.least_m:
        return across
    along, across = along / spacing.along_m, across / spacing.across_m
    # They differ only if one length is in metres. A larger rotor then goes by the one across the wind.
    return spacing.least_m * np.minimum(np.maximum(along, across), np.maximum(across, 1))


def _main_wind_deg(wind: Wind, frame: Frame | None, turbine: Turbine) -> float:
    speeds = np.arange(0.25, 40, 0.5)
    energy = sector_probabilities(wind, np.arange(0, 40.1, 0.5)) @ read(turbine.power_kw, speeds)
    apart = np.abs((wind.directions_deg[:, None] - wind.directions_deg + 180) % 360 - 180)
    about = np.maximum(1 - apart / (0.7 * _SECTOR_DEG), 0) @ energy
    return round(float(wind.directions_deg[about.argmax()]) + (frame.north_deg if frame else 0), 6)
