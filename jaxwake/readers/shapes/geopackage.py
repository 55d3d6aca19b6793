"""GeoPackage."""

import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Options, Reader
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.shapes.ogr import read_layer
from jaxwake.readers.shapes.picking import picked
from jaxwake.readers.shapes.turbine_points import ROLES


def _layers(path: Path, file: InputFile) -> dict[str, str]:
    """Each layer's kind of geometry. Views and virtual tables would run the file's SQL, so are refused."""
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
            unstored = "SELECT name FROM sqlite_master WHERE type = 'view' OR type = 'table' AND rootpage < 1"
            programs = {str(name).lower() for (name,) in database.execute(unstored)}
            if any(name.startswith("gpkg") for name in programs):
                raise sqlite3.DatabaseError
            listed = database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns")
            layers = listed.fetchmany(limits.ARCHIVE_MEMBERS + 1)
    except (sqlite3.Error, UnicodeDecodeError):
        raise InputError(f"{file} is damaged, or is not a GeoPackage of shapes. Export it again.") from None
    limits.check(len(layers), limits.ARCHIVE_MEMBERS, f"{file}: layers", "Export fewer.")
    if views := [name for name, _ in layers if str(name).lower() in programs]:
        raise InputError(f"{file}: its layer '{views[0]}' is a view, which is not run. Export it as a table.")
    return {str(name): str(geometry).upper() for name, geometry in layers}


def _chosen(
    layers: dict[str, str], file: InputFile, options: Options, messages: Messages
) -> tuple[list[str], InputFile]:
    """The layers to read, and the file with what is left of its pattern."""
    named, file = file.pick_part({name: [name] for name in layers})
    if named:
        return named, file
    unwanted = {"layout": ("POLYGON", "LINE"), "boundaries": ("POINT", "LINE")}.get(options.role, ())
    suited = [name for name, kind in layers.items() if not any(word in kind for word in unwanted)]
    suited = suited or [*layers]
    if len(suited) > 1 and (unwanted or options.role == "places") and not file.pattern:
        raise InputError(f"{file} has the layers {some_of(suited, 20)}. Pick one, as with '#{suited[0]}'.")
    if len(layers) > 1:
        messages.note(f"{file}: of the layers {some_of(layers, 20)}, read are: {some_of(suited, 20)}.")
    return suited, file


def _read(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    with TemporaryDirectory() as folder:
        path, features = Path(folder, "layers.gpkg"), list[Feature]()
        path.write_bytes(file.data(limits.RESOURCE_BYTES))
        names, file = _chosen(_layers(path, file), file, options, messages)
        for name in names:
            features += read_layer(path, file, (name,), layer=name)
            limits.check(len(features), limits.FEATURES, f"{file}: features", "Pick a layer with '#LAYER'.")
    for feature in features:
        feature.crs = None if "Undefined" in (feature.crs or "")[:40] else feature.crs
    return picked(features, file, options.role, messages)


READER = Reader("GeoPackage", "shapes", ("sqlite",), lambda _: True, _read, roles=ROLES)
