"""Factors to jaxwake's units, by each unit's spellings in lower case with only letters and digits."""

import math
import re
import unicodedata
from collections.abc import Mapping

import numpy as np

from jaxwake.core.errors import InputError

Units = Mapping[str, float]


def _by_spelling(*factors: tuple[float, str]) -> dict[str, float]:
    return {spelling: factor for factor, spellings in factors for spelling in spellings.split()}


def _per(lengths: str, times: str) -> str:
    return " ".join(a + per + b for a in lengths.split() for per in ("", "per", "p") for b in times.split())


_METRES, _SECONDS, _HOURS = "m metre metres meter meters м 米", "s s1 sec second с 秒", "h h1 hr hour ч"
FOOT = 0.3048
LENGTH = _by_spelling(
    (1, _METRES + " magl"),
    (1000, "km kilometre kilometres kilometer kilometers"),
    (FOOT, "ft feet foot"),
    (1200 / 3937, "usft ftus usfeet ussurveyfeet ussurveyfoot"),
)
SPEED = _by_spelling(
    (1, _per(_METRES, _SECONDS)),
    (1 / 3.6, "kph " + _per("km kilometres kilometers км", _HOURS)),
    (1852 / 3600, "kn kt kts knot knots knt knoten"),
    (0.44704, "mph " + _per("mi mile miles", _HOURS)),
    (FOOT, "fps " + _per("ft feet", _SECONDS)),
    (0.1, "01ms"),
    (0.01, _per("cm", _SECONDS)),
)
POWER = _by_spelling((1e-3, "w watt watts"), (1, "kw квт kwe kilowatt kilowatts"))
POWER |= _by_spelling((1e3, "mw mwe megawatt megawatts"))
ANGLE = _by_spelling(
    (1, "deg degs degree degrees degn degt n ndegree grad dd decimaldegrees degreetrue degreestrue compass"),
    (1, "gr graus grados degres grader град 度"),
    (180 / math.pi, "rad radian radians"),
    (0.9, "gon"),
    (10, "10sdeg 10sofdegrees tensofdegrees"),
)
FRACTION = _by_spelling((1, "1 fraction"), (0.01, "percent pct percentage"), (0.001, "permille"))
SHARE = FRACTION | _by_spelling((1 / 8760, "h hours ha hyear hyr hoursyear hoursperyear"))
DENSITY = _by_spelling((1, "kgm3"), (1e-3, "gm3"), (16.0185, "lbft3"))
PRESSURE = _by_spelling((1, "pa"), (100, "hpa mb mbar millibar millibars"), (1000, "kpa"), (1e5, "bar"))
PRESSURE |= _by_spelling((101_325, "atm"), (133.322, "mmhg"), (3386.39, "inhg"))
TEMPERATURE = _by_spelling((1, "c degc degreec degreesc celsius celcius degreescelsius k degk kelvin"))
TEMPERATURE |= _by_spelling((5 / 9, "f degf degreef degreesf fahrenheit"))
UNUSABLE = {"bft", "beaufort", "mil", "mils", "yd", "mi", "hp", "tenths"}
"""Units of the right quantities that jaxwake does not convert."""
OF_OTHER_THINGS = {"rpm", "hz", "volt", "volts", "wm2", "wsqm", "mm", "kwh", "mwh", "kvar", "knm", "rads"}
KNOWN = UNUSABLE.union(LENGTH, SPEED, POWER, ANGLE, SHARE, DENSITY, PRESSURE, TEMPERATURE, OF_OTHER_THINGS)
_SIGNS = str.maketrans({"%": " percent ", "‰": " permille ", "°": " deg ", "º": " deg ", "˚": " deg "})


def plain(text: str) -> str:
    """The text without accents, and with signs such as % and ° as words."""
    decomposed = unicodedata.normalize("NFKD", text.replace("Â°", "°").translate(_SIGNS))
    return "".join(letter for letter in decomposed if not unicodedata.combining(letter))


def squeeze(text: str) -> str:
    return re.sub(r"[\W_]+", "", plain(text).lower())


def unknown_unit(file: object, unit: str, column: str, units: Units) -> InputError:
    usual = {factor: spelling for spelling, factor in reversed([*units.items()])}
    written = {"ms": "m/s", "kph": "km/h", "cms": "cm/s", "01ms": "0.1 m/s"}
    spellings = (written.get(one, one) for one in usual.values())
    cure = f"Use one of {', '.join(sorted(spellings))}; in a table, '#ROLE:COLUMN(UNIT)' says which."
    return InputError(f"{file}: the unit '{unit}' of '{column[:60]}' is unknown. {cure}")


def metres_in(unit: str, file: object) -> float:
    if (spelling := squeeze(unit) or "m") not in LENGTH:
        raise unknown_unit(file, unit[:20], "a length", LENGTH)
    return LENGTH[spelling]


def kelvin(values: np.ndarray, unit: str) -> np.ndarray:
    zero = 459.67 if TEMPERATURE[unit] != 1 else 0 if unit in ("k", "degk", "kelvin") else 273.15
    return (values + zero) * TEMPERATURE[unit]
