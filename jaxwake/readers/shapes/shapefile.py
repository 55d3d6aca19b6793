"""Shapefiles."""

import struct
from pathlib import Path
from tempfile import TemporaryDirectory

from jaxwake.core.errors import InputError, Messages
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.text import encoding_of
from jaxwake.readers.shapes.ogr import read_layer
from jaxwake.readers.shapes.picking import reader_of_shapes

_NO_CODE_PAGE = (b"\0", b"\x57")  # values of a .dbf's language byte that do not tell its encoding


def features_of(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    import pyogrio

    shapes, table, page, crs = file.data(), file.beside(".dbf"), file.beside(".cpg"), file.projection()
    if len(shapes) < 2 * int.from_bytes(shapes[24:28]):  # GDAL would give the features that are left
        raise InputError(f"{file}: the shapefile is damaged or cut short. Export it again.")
    records, start, width = struct.unpack("<IHH", (table or b"")[4:12].ljust(8, b"\0"))
    is_unstated = table and not page and table[29:30] in _NO_CODE_PAGE
    encoding = encoding_of(b"\n".join(table[start:].split(b"  "))) if table and is_unstated else None
    with TemporaryDirectory() as folder:
        for suffix, data in {".shp": shapes, ".dbf": table, ".cpg": page}.items():
            if data:
                Path(folder, "layer" + suffix).write_bytes(data)
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})  # the .shx index is often missing
        layer = (Path(file.part).stem.lower(),) if file.part else ()
        features = read_layer(Path(folder, "layer.shp"), file.path, layer, encoding=encoding)
        count = (Path(folder, "layer.shx").stat().st_size - 100) // 8
    if table and (records != count or len(table) < start + records * width):
        raise InputError(f"{file}: its .dbf is cut short or belongs to another file. Export it again.")
    for feature in features:
        feature.crs = crs
    return features


READER = reader_of_shapes("shapefile", ("shapefile",), lambda _: True, features_of)
