"""The columns that readers look for: the names that people give them, and their units."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

LENGTH = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": 0.3048, "feet": 0.3048}
SPEED = {
    **dict.fromkeys(
        ("ms", "mps", "ms1", "msec", "metressecond", "meterssecond", "metrespersecond", "meterspersecond"),
        1.0,
    ),
    **dict.fromkeys(("kmh", "kph", "kmhr", "kmph"), 1 / 3.6),
    **dict.fromkeys(("kn", "kt", "kts", "knots"), 1852 / 3600),
    **dict.fromkeys(("mph", "mileshour", "milesperhour"), 0.44704),
}
POWER = {"w": 1e-3, "kw": 1.0, "mw": 1e3}
ANGLE = dict.fromkeys(("deg", "degree", "degrees", "degn", "n"), 1.0)
FRACTION = {"1": 1.0, "fraction": 1.0, "percent": 0.01, "pct": 0.01}


@dataclass(frozen=True)
class Column:
    key: str
    aliases: str
    """Other names, apart by blanks, each in lower case with only its letters and digits."""
    units: Mapping[str, float] | None = None
    """Factors to our own unit; None for text."""

    def match(self, name: str) -> str | None:
        """The unit, or "" for none, if this squeezed header names the column."""
        for alias in (squeeze(self.key), *self.aliases.split()):
            rest = name.removeprefix(alias)
            if name.startswith(alias) and (not rest or rest in (self.units or ())):
                return rest
        return None


X = Column("x", "easting eastings east xcoord xcoordinate utmx utme utmeasting", LENGTH)
Y = Column("y", "northing northings north ycoord ycoordinate utmy utmn utmnorthing", LENGTH)
LONGITUDE = Column("longitude", "lon long lng", {**ANGLE, "dege": 1.0, "e": 1.0, "wgs84": 1.0})
LATITUDE = Column("latitude", "lat", {**ANGLE, "wgs84": 1.0})
HUB_HEIGHT = Column("hub_height", "hh hub", LENGTH)
HEIGHT = Column("height", "", LENGTH)
TYPE = Column("type", "turbinetype turbinemodel")
NAME = Column("name", "label")
PART = Column("part", "polygon ring")
WIND_SPEED = Column("wind_speed", "ws speed windspeeds velocity", SPEED)
POWER_KW = Column("power", "p poweroutput electricalpower", POWER)
CT = Column("ct", "thrustcoefficient thrustcoeff", FRACTION)
DIRECTION = Column("direction", "wd dir winddirection winddirections directions", ANGLE)
FREQUENCY = Column("frequency", "f freq freqval probability prob weight", FRACTION)
WEIBULL_A = Column("weibull_a", "a scale weibullscale", SPEED)
WEIBULL_K = Column("weibull_k", "k shape weibullshape", FRACTION)


def squeeze(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).lower().replace("%", "percent"))


def identify(header: str, wanted: Iterable[Column]) -> tuple[Column, str] | None:
    """The column that a header cell names, with its unit: `Power [kW]`, `power_kw` or `power`."""
    bracketed = re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]\s*", header[:200])
    name, unit = bracketed.groups() if bracketed else (header[:200], "")
    for column in wanted:
        suffix = column.match(squeeze(name))
        if suffix is not None:
            return column, squeeze(unit) or suffix
    return None
