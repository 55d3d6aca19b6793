"""KMZ, and shapefiles in a zip."""

from jaxwake.core import limits
from jaxwake.core.errors import Messages
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing import packed
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.shapes import kml, shapefile
from jaxwake.readers.shapes.picking import reader_of_shapes


def _matches(file: InputFile) -> bool:
    names = packed.names_in(file.data(limits.RESOURCE_BYTES), file)
    return any(name.lower().endswith((".kml", ".shp")) for name in names)


def _features(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    endings = ".kml", ".shp", ".dbf", ".prj", ".cpg"
    members = packed.unzipped(file.data(), file, limits.FILE_BYTES, lambda one: one.lower().endswith(endings))
    features = []
    for name, data in members.items():
        if reader := {".kml": kml, ".shp": shapefile}.get(name.lower()[-4:]):
            member = InputFile(file.path, part=name, content=data, archive=members)
            features += reader.features_of(member, options, messages)
    return features


READER = reader_of_shapes("zip archive", ("zip",), _matches, _features)
