"""The columns that readers look for: the names that people give them, and their units."""

from dataclasses import replace
from functools import partial

from jaxwake.readers.tables import units
from jaxwake.readers.tables.headings import OTHER_THINGS, STATISTICS, words
from jaxwake.readers.tables.ranking import Column
from jaxwake.readers.tables.units import Units

# In lower case, with only letters and digits. Names before a `|` rank higher than those after it.
_NAMES = {
    "x": "x easting eastings east xcoord xcoordinate utmx utme utmeasting rechtswert ostwert | e",
    "y": "y northing northings north ycoord ycoordinate utmy utmn utmnorthing hochwert nordwert | n",
    "longitude": "longitude lon long lng xlong longitud langengrad",
    "latitude": "latitude lat ylat latitud breitengrad",
    "geometry": "wkt geometry geom wktgeom",
    "hub_height": "hubheight hh hub thh heighthub hubht hubhgt hubheigh hubheig nabenhohe nabenhoehe "
    "navhojd navhøjde",
    "diameter": "diameter rotordiameter rotordiam rotordia trd rd rotordurchmesser",
    "height": "height measurementheight mathojd",
    "type": "type turbinetype turbinemodel wtgtype turbinety | model tmodel | turbine",
    "name": "name turbinename wtgname | label turbineid wtgid ref title bezeichnung | turbine wtg wea "
    "turbineno turbinenumber tag | id identifier no nr number caseid | osmid",
    "part": "part polygon ring partid polygonid ringid",
    "depth": "depth waterdepth tiefe wassertiefe profondeur diepte dybde | bathymetry elevation elev seabed "
    "z | height",
    "limit": "night day evening nacht tag abend limit noiselimit limitdba limitdb richtwert grenzwert | dba "
    "db maxdba maxdb",
    "receptor_height": "receptorheight receiverheight",
    "status": "status betriebsstatus",
    "wind_speed": "windspeed windspeeds ws wspd wsp wspeed windgeschwindigkeit sknt vindhastighet | speed "
    "speeds spd velocity vel anem anemometer ff vitesse velocidad velocidade | wind m",
    "direction": "winddirection winddirections windbearing wd wdir windrichtung drct vindriktning | "
    "direction directions dir dd direccion direcao richtung | vane | wind d",
    "east": "u eastward zonal ugrd uwnd uas",
    "north": "v northward meridional vgrd vwnd vas",
    "turbulence": "ti turbulenceintensity turbulenceintensities turbint turbulence",
    "temperature": "temperature temp airtc airt tair atmp temperatur | t",
    "pressure": "pressure pres press baro barometer bp luftdruck | p ps sp pre",
    "air_density": "airdensity rho density",
    "shear": "shear shearexponent shearexp",
    "time": "datetime timestamp validtime dateandtime zeitstempel messdatum | time date datum zeit fecha "
    "uhrzeit yyyymmdd yyyymmddhh aaaammjjhh | valid",
    "frequency": "frequency frequencies freq probability prob weight haufigkeit | f occurrence share percent "
    "percentage fraction | count counts hours",
    "weibull_a": "weibulla a scale weibullscale weibullc | c lambda",
    "weibull_k": "weibullk k shape weibullshape",
    "power": "power poweroutput electricalpower activepower leistung puissance potencia | p output pel",
    "ct": "ct thrustcoefficient thrustcoeff thrustcoef schubbeiwert",
}


def _column(key: str, unit: Units | None = None, beside: str = "", never: str = "", **flags: bool) -> Column:
    """A column whose name may also contain the words of `beside`, but none of `never`."""
    return Column(key, _NAMES[key], unit, words(never), frozenset(), words(beside), **flags)


_at_height = partial(_column, by_height=True)
_STATISTIC, _OTHER = " ".join(STATISTICS), " ".join(STATISTICS | OTHER_THINGS)
_NOT_HERE = f"{_OTHER} substation station false origin sec seconds minutes"
_NOT_WIND = f"{_OTHER} power limit cut rated frequency distribution class"
_NOT_SPEED = f"{_NOT_WIND} u v x y z eastward northward zonal meridional component dir direction wd temp "
_NOT_SPEED += "temperature weibull"
_NOT_TIME = "zone offset status lead step elapsed sunrise sunset gust percent"
_NOT_POWER = f"{_STATISTIC} coefficient coeff coef cp density reactive apparent rated sound noise factor "
_NOT_POWER += "aero aerodynamic mechanical rotor"

X = _column("x", units.LENGTH, "grid local", never="y n north")
Y = _column("y", units.LENGTH, "grid local", never="x e east")
LONGITUDE = _column("longitude", units.ANGLE | {"dege": 1.0, "degreeseast": 1.0}, "x", never=_NOT_HERE)
LATITUDE = _column("latitude", units.ANGLE | {"degreesnorth": 1.0}, "y", never=_NOT_HERE)
GEOMETRY, PART, TYPE = map(_column, ("geometry", "part", "type"))
HUB_HEIGHT, DIAMETER = _column("hub_height", units.LENGTH), _column("diameter", units.LENGTH)
HEIGHT = _column("height", units.LENGTH, never="hub")
NAME = _column("name", beside="no nr number id")
_SEABED = "water sea seabed floor below lat msl cd chart datum"
DEPTH = _column("depth", units.LENGTH, _SEABED, never=f"{_STATISTIC} hub", gaps=True)
NOISE_LIMIT = _column("limit", None, "night day evening nacht tag abend limit noise sound level db dba a max")
RECEPTOR_HEIGHT = _column("receptor_height", units.LENGTH)
STATUS = _column("status", beside="einheit development operating operational current short")
PROPERTIES = (NAME, TYPE, HUB_HEIGHT, DIAMETER, STATUS, NOISE_LIMIT, RECEPTOR_HEIGHT)
"""The properties that a point may have in a table or a GIS file."""

WIND_SPEED = _at_height("wind_speed", units.SPEED, "a b", never=_NOT_SPEED, loose=True)
DIRECTION = _at_height("direction", units.ANGLE, "a b", never=f"{_NOT_WIND} speed spd ws", loose=True)
EASTWARD = _at_height("east", units.SPEED, "component speed velocity metre", never=f"{_NOT_WIND} v")
NORTHWARD = _at_height("north", units.SPEED, "component speed velocity metre", never=f"{_NOT_WIND} u")
_SPREAD = words("std stdev stddev sd dev deviation sigma")
SPEED_SPREAD = replace(WIND_SPEED, key="speed_sd", foreign=WIND_SPEED.foreign - _SPREAD, needs=_SPREAD)
TURBULENCE = _at_height("turbulence", units.FRACTION, "speed spd ws a b", never=_OTHER)
TEMPERATURE = _at_height("temperature", units.TEMPERATURE, "outdoor outside external metre", never=_OTHER)
PRESSURE = _at_height("pressure", units.PRESSURE, "surface station barometric atmospheric", never=_OTHER)
AIR_DENSITY = _at_height("air_density", units.DENSITY, "surface", never=_STATISTIC)
SHEAR = _column("shear", units.FRACTION)
TIME = _column("time", beside="utc gmt local", never=_NOT_TIME, loose=True)

FREQUENCY = _at_height("frequency", units.SHARE, "rel relative occurrence direction time")
WEIBULL_A = _at_height("weibull_a", units.SPEED, "weibull weib parameter param factor scale a c")
WEIBULL_K = _at_height("weibull_k", units.FRACTION, "weibull weib parameter param factor shape k")
SECTOR = replace(DIRECTION, names=DIRECTION.names + " | angle bearing | sector")
BIN_SPEED = replace(WIND_SPEED, names=WIND_SPEED.names + " | v u vhub")
SECTOR_SHARE = replace(FREQUENCY, key="sector_frequency", needs=words("sector"))

CURVE_SPEED = replace(BIN_SPEED, by_height=False, foreign=BIN_SPEED.foreign - {"v"}, harmless=words("v"))
POWER_KW = _column("power", units.POWER, "electrical electric el curve net output", _NOT_POWER, loose=True)
CT = _column("ct", units.FRACTION, "thrust coefficient coeff ct curve kg m rho")
