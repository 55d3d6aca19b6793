"""KMZ, and shapefiles in a zip."""

from pathlib import PurePosixPath

from jaxwake.core import limits
from jaxwake.core.errors import Messages
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing import packed
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.text import decode
from jaxwake.readers.shapes import kml, shapefile
from jaxwake.readers.shapes.picking import reader_of_shapes


def _matches(file: InputFile) -> bool:
    names = packed.names_in(file.data(limits.RESOURCE_BYTES), file)
    return any(name.lower().endswith((".kml", ".shp")) for name in names)


def _features(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    members = packed.unzipped(
        file.data(), file, limits.FILE_BYTES, lambda name: name.lower().endswith((".kml", *shapefile.PARTS))
    )
    paths, features = {PurePosixPath(name.lower()): data for name, data in members.items()}, []
    for path, data in paths.items():
        if path.suffix == ".kml":
            features += kml.features_in(decode(data, file), file, messages)
        elif path.suffix == ".shp":
            parts = {s: paths[path.with_suffix(s)] for s in shapefile.PARTS if path.with_suffix(s) in paths}
            features += shapefile.features_in(parts, file, messages, (path.stem,))
    return features


READER = reader_of_shapes("zip archive", ("zip",), _matches, _features)
