"""`jaxwake inspect`: what kind of input a file is, and the facts that are read from it."""

from typing import Any

from jaxwake.case import builtin, describe
from jaxwake.case.points import read_features
from jaxwake.case.schema import Case
from jaxwake.case.turbines import as_described
from jaxwake.case.winds import read_climate
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers import windio
from jaxwake.readers.gis import read_gis
from jaxwake.readers.parsing.columns import CT, DIRECTION, LATITUDE, LONGITUDE, POWER_KW, WIND_SPEED, X, Y
from jaxwake.readers.parsing.documents import read_document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location, validate
from jaxwake.readers.parsing.table import parse_table
from jaxwake.readers.series_columns import series_header

_FORMATS = {
    "wtg": "WAsP .wtg, with power in W",
    "tab": "WAsP .tab",
    "wrg": "WAsP resource file",
    "geojson": "GeoJSON",
    "kml": "KML",
    "zip": "zip archive",
    "netcdf": "windIO netCDF",
    "yaml": "YAML",
}
_YAML_KINDS = {
    "turbine": ("power_thrust_table", "performance", "ct"),
    "wind": ("wind_resource",),
    "boundary": ("boundaries",),
    "layout": ("layouts", "definitions"),
}


def inspect_file(name: str, flags: dict[str, Any]) -> tuple[dict[str, Any], Messages]:
    keys, messages, location = validate(Case, {}, Location(), flags), Messages(), Location().at("file")
    file = InputFile.named(name, location)
    if not file.path.exists() and (own := (builtin.cases() | builtin.turbines()).get(name.lower())):
        name, file = str(own), InputFile(own)
    kind = _kind(file)
    found: dict[str, Any] = {"file": name, "format": _FORMATS.get(file.format, file.format), "kind": kind}
    if kind == "case":
        from jaxwake.case.load import load  # with JAX

        problem = load(file.path, **flags)
        return found | describe.of_problem(problem), Messages(list(problem.warnings), list(problem.notes))
    if kind == "turbine":
        found["turbines"] = [
            describe.of_turbine(t, keys, messages) for t in as_described(name, keys, location, messages)
        ]
    elif kind == "wind":
        found |= describe.of_climate(read_climate(name, keys, keys.hub_height, location, messages), messages)
    else:
        features = read_features(name, "layout" if kind == "layout" else "boundaries", location, messages)
        found |= describe.of_features(features, keys.crs, messages)
    return found, messages


def _kind(file: InputFile) -> str:
    if file.format in ("wtg", "tab", "wrg", "netcdf"):
        return "turbine" if file.format == "wtg" else "wind"
    if file.format == "yaml":
        root = read_document(file)
        if windio.is_system(root) or "turbine" in root or "wind" in root:
            return "case"
        for kind, keys in _YAML_KINDS.items():
            if any(key in part for part in root.each() for key in keys):
                return kind
        raise InputError(f"{file} is YAML, but no case, FLORIS turbine or windIO part with data. Give one.")
    if file.format != "table":
        picked = [f for f in read_gis(file) if file.matches((*f.names, *f.folders, ""))]
        return "layout" if picked and not any(f.polygons or f.lines for f in picked) else "boundary"
    if series_header(file):
        return "wind"
    columns = (WIND_SPEED, POWER_KW, CT, DIRECTION, X, Y, LONGITUDE, LATITUDE)
    table = parse_table(file.text(), str(file), columns, unnamed=(X, Y))
    for kind, marks in (("wind", [DIRECTION]), ("turbine", [POWER_KW, CT]), ("layout", columns[4:])):
        if any(column in table for column in marks):
            return kind
    raise InputError(
        f"{file} is no table that jaxwake knows (columns: {some_of(table.headers)}). Name its columns x,y; "
        "wind_speed,power_kw,ct; direction,frequency,weibull_a,weibull_k; or time,speed,direction."
    )
