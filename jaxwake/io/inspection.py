"""`jaxwake inspect`: what kind of input a file is, and the facts that are read from it."""

from typing import Any

from jaxwake.io import builtin, facts
from jaxwake.io.columns import CT, DIRECTION, LATITUDE, LONGITUDE, POWER_KW, WIND_SPEED, X, Y
from jaxwake.io.documents import read_document
from jaxwake.io.formats import windio
from jaxwake.io.formats.gis import read_gis
from jaxwake.io.load import load
from jaxwake.io.points import read_features
from jaxwake.io.schema import Case, Origin, validate
from jaxwake.io.series_columns import series_header
from jaxwake.io.source import Source
from jaxwake.io.table import parse_table
from jaxwake.io.turbines import describe
from jaxwake.io.winds import read_climate
from jaxwake.model.errors import InputError, Remarks, some_of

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


def inspect_file(name: str, flags: dict[str, Any]) -> tuple[dict[str, Any], Remarks]:
    keys, remarks, origin = validate(Case, {}, Origin(), flags), Remarks(), Origin().at("file")
    source = Source.named(name, origin)
    if not source.path.exists() and (own := (builtin.cases() | builtin.turbines()).get(name.lower())):
        name, source = str(own), Source(own)
    kind = _kind(source)
    found: dict[str, Any] = {"file": name, "format": _FORMATS.get(source.format, source.format), "kind": kind}
    if kind == "case":
        problem = load(source.path, **flags)
        return found | facts.of_problem(problem), Remarks(list(problem.warnings), list(problem.notes))
    if kind == "turbine":
        found["turbines"] = [
            facts.of_turbine(t, keys, remarks) for t in describe(name, keys, origin, remarks)
        ]
    elif kind == "wind":
        found |= facts.of_climate(read_climate(name, keys, keys.hub_height, origin, remarks), remarks)
    else:
        features = read_features(name, "layout" if kind == "layout" else "boundaries", origin, remarks)
        found |= facts.of_features(features, keys.crs, remarks)
    return found, remarks


def _kind(source: Source) -> str:
    if source.format in ("wtg", "tab", "wrg", "netcdf"):
        return "turbine" if source.format == "wtg" else "wind"
    if source.format == "yaml":
        root = read_document(source)
        if windio.is_system(root) or "turbine" in root or "wind" in root:
            return "case"
        for kind, keys in _YAML_KINDS.items():
            if any(key in part for part in root.each() for key in keys):
                return kind
        raise InputError(f"{source} is YAML, but no case, FLORIS turbine or windIO part with data. Give one.")
    if source.format != "table":
        picked = [f for f in read_gis(source) if source.matches((*f.names, *f.folders, ""))]
        return "layout" if picked and not any(f.polygons or f.lines for f in picked) else "boundary"
    if series_header(source):
        return "wind"
    columns = (WIND_SPEED, POWER_KW, CT, DIRECTION, X, Y, LONGITUDE, LATITUDE)
    table = parse_table(source.text(), str(source), columns, unnamed=(X, Y))
    for kind, marks in (("wind", [DIRECTION]), ("turbine", [POWER_KW, CT]), ("layout", columns[4:])):
        if any(column in table for column in marks):
            return kind
    raise InputError(
        f"{source} is no table that jaxwake knows (columns: {some_of(table.headers)}). Name its columns x,y; "
        "wind_speed,power_kw,ct; direction,frequency,weibull_a,weibull_k; or time,speed,direction."
    )
