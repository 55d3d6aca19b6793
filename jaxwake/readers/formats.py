"""Every reader, and the choice of one for a file."""

from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers import case_file, floris_input
from jaxwake.readers.depth import esri, geotiff, netcdf_grid, soundings
from jaxwake.readers.interface import Kind, Options, Reader
from jaxwake.readers.parsing import packed, workbook
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.shapes import archive, geojson, geopackage, iea37, kml, osm, point_table, shapefile
from jaxwake.readers.tables.header import Form, find_header, with_columns
from jaxwake.readers.tables.ranking import key_of
from jaxwake.readers.turbines import curve_table, floris, iec, oedb, pow_file, written, wtg
from jaxwake.readers.wind import atlas, matrix, prices, reanalysis, roses, series_table, srw, tab, wrg
from jaxwake.readers.windio import farm, resource, system, turbine

# The first reader that matches reads the file, so the more specific ones come first.
READERS: tuple[Reader, ...] = (
    *(tab.READER, atlas.READER, srw.READER, wrg.READER, wrg.POINTS, wtg.READER, reanalysis.READER),
    *(osm.READER, geojson.READER, kml.READER, shapefile.READER, geopackage.READER, archive.READER),
    *(*floris_input.READERS, system.READER, iec.READER, case_file.READER, floris.READER, written.READER),
    *(iea37.READER, turbine.READER, resource.READER, farm.READER, pow_file.READER, oedb.READER),
    *(geotiff.READER, esri.READER, netcdf_grid.READER, soundings.WINDIO, soundings.TABLE),
    *(
        matrix.READER,
        series_table.READER,
        roses.READER,
        curve_table.READER,
        point_table.READER,
        prices.READER,
    ),
)
_NEEDED = {
    "case": "case. Give YAML with keys such as turbine and wind, a windIO system or a FLORIS input file",
    "turbine": "turbine. Give a .wtg or .pow, a FLORIS, windIO or IEC file, or a table of its curves",
    "wind": "wind. Give a wind rose, .tab, .lib, .wrg, .rsf, windIO file, mast record or reanalysis",
    "depth": "depths or heights. Give a GeoTIFF, an Esri grid, netCDF, a table of x,y,z or a windIO site",
    "prices": "prices. Give a table with the columns time and price",
    "shapes": "positions. Give a table, GeoJSON, KML, a shapefile, a GeoPackage or a windIO file",
}


def read(file: InputFile, kind: Kind, options: Options, messages: Messages) -> tuple[InputFile, Any]:
    """The part of the file that was read, and its content."""
    file, reader = reader_of(file, kind, messages)
    return file, reader.read(file, options, messages)


def reader_of(file: InputFile, kind: Kind | None, messages: Messages) -> tuple[InputFile, Reader]:
    """The reader of a file, or of the one sheet or member that is of this kind. With no kind, any will do."""
    parts = _parts(file)
    found = [(part, reader) for part in parts if (reader := _matching(part, kind, len(parts) > 1))]
    if len(parts) > 1:
        if len(found) != 1:
            listed = [str(part.part) for part in ([part for part, _ in found] or parts)]
            raise InputError(
                f"{file}: {'several' if found else 'none'} of its sheets or files could be meant "
                f"({some_of(listed)}). Add one to its name, as in '#{listed[-1]}'."
            )
        messages.note(f"{file}: of {some_of(part.part for part in parts)}, '{found[0][0].part}' is read.")
    if found:
        return found[0]
    (file,) = parts
    other = _matching(replace(file, roles=()), None, True)
    for reader in _eligible(file, kind):
        # A windIO system matches as a case, but also holds a part of every other kind.
        if kind and reader.last_resort and (other is None or other.title == reader.title or kind == "depth"):
            return file, reader
    if other is not None and kind in (None, other.kind):
        said, roles = some_of(role for role, _ in file.roles), some_of(other.roles, 30)
        raise InputError(f"{file} ({other.title}) has no use for one of the roles {said}. It has: {roles}.")
    if kind is None:
        raise _unknown(file)
    raise InputError(f"{file}{f' ({other.title})' if other else ''} holds no {_NEEDED[kind]}.")


def _eligible(file: InputFile, kind: Kind | None) -> list[Reader]:
    """The readers of this kind that take the file's syntax and the roles that the user has given."""
    roles = {key_of(role) for role, _ in file.roles}
    readers = (one for one in READERS if kind in (None, one.kind) and file.syntax in one.syntaxes)
    return [one for one in readers if roles <= {*one.roles}]


def _matching(file: InputFile, kind: Kind | None, among_others: bool) -> Reader | None:
    try:
        return next((one for one in _eligible(file, kind) if one.matches(file)), None)
    except InputError:
        if among_others:  # an archive may hold a picture or a manual beside the data
            return None
        raise


def _parts(file: InputFile) -> list[InputFile]:
    """A workbook's sheets or an archive's files, as far as the pattern names them; else the file itself."""
    if file.syntax not in ("zip", "xls"):
        return [file]
    if _is_workbook(file):
        data = file.data()
        if file.syntax == "zip":
            packed.unzipped(data, file, limits.PACKED_BYTES, lambda name: "media/" not in name)
        contents = workbook.sheets(data, file)
    elif archive.READER.matches(file):  # KML and shapefiles are read together
        return [file]
    else:
        contents = packed.unzipped(file.data(limits.RESOURCE_BYTES), file, limits.PACKED_BYTES, bool)
    if not contents:
        raise InputError(f"{file} is empty. Check that it was saved.")
    named, file = file.pick_part({n: (n, PurePosixPath(n).name, PurePosixPath(n).stem) for n in contents})
    names = named or [name for name in contents if not name.lower().endswith(".msk")] or contents
    return [replace(file, part=name, content=contents[name], archive=contents) for name in names]


def _is_workbook(file: InputFile) -> bool:
    if file.syntax == "xls":
        return True
    names = packed.names_in(file.data(limits.RESOURCE_BYTES), file)
    return "content.xml" in names or any(name.startswith("xl/workbook.") for name in names)


def _unknown(file: InputFile) -> InputError:
    if file.syntax == "text":
        error = InputError(f"{file} is a table whose column names jaxwake does not know.")
        others = " or '#".join(f"{form.example}'" for form in (point_table.FORM, curve_table.FORM))
        names = find_header(file, Form("", ())).names
        return with_columns(error, names, f"{others} or '#{series_table.FORM.example}")
    held = {
        "yaml": "YAML or JSON, but no case, FLORIS file, GeoJSON or windIO part with data",
        "xml": "XML, but no .wtg, KML or OpenStreetMap file",
        "netcdf": "netCDF, but no reanalysis and no windIO wind resource",
    }
    said = held.get(file.syntax, "of no format that jaxwake reads")
    return InputError(f"{file} is {said}. docs/formats.md lists them.")
