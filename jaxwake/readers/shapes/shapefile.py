"""Shapefiles."""

import codecs
import re
import struct
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.readers.features import Feature
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.text import decode, read_bytes
from jaxwake.readers.shapes.ogr import read_layer
from jaxwake.readers.shapes.picking import reader_of_shapes

PARTS = (".shp", ".dbf", ".prj", ".cpg")
_HEADER_BYTES = 100
# Code pages by the language byte of a .dbf.
_LANGUAGES = {1: 437, 2: 850, 0x13: 932, 0x4D: 936, 0x4E: 949, 0x4F: 950, 0x64: 852, 0x65: 866, 0x78: 950}
_LANGUAGES |= {
    0x79: 949,
    0x7A: 936,
    0x7B: 932,
    0x7C: 874,
    0xC8: 1250,
    0xC9: 1251,
    0xCA: 1254,
    0xCB: 1253,
    0xCC: 1257,
}


def features_in(
    parts: Mapping[str, bytes], file: InputFile, messages: Messages, layer: tuple[str, ...] = ()
) -> list[Feature]:
    index, table = _index(parts[".shp"], file), parts.get(".dbf")
    if table is not None:
        records, start, width = struct.unpack("<IHH", table[4:12].ljust(8))
        if records != (len(index) - _HEADER_BYTES) // 8 or len(table) < start + records * width:
            raise InputError(f"{file}: its .dbf is cut short or belongs to another file. Export it again.")
    encoding = _encoding(parts, file, messages)

    def text(read: str) -> str:
        spelt = read.encode("latin-1", "replace")
        try:
            return spelt.decode(encoding or "utf-8", "replace" if encoding else "strict")
        except UnicodeDecodeError:
            messages.note(
                f"{file} states no code page, so its text is taken as Windows-1252; a .cpg file names "
                "another."
            )
            return spelt.decode("cp1252", "replace")

    with TemporaryDirectory() as folder:
        for suffix, data in {".shp": parts[".shp"], ".shx": index, ".dbf": table}.items():
            if data is not None:
                Path(folder, "layer" + suffix).write_bytes(data)
        features = read_layer(Path(folder, "layer.shp"), file, layer, text, encoding="ISO-8859-1")
    crs = decode(parts[".prj"], file.path.with_suffix(".prj")) if parts.get(".prj", b"").strip() else None
    for feature in features:
        feature.crs = crs
    return features


def _index(shapes: bytes, file: InputFile) -> bytes:
    """The .shx, which is often lost on the way. Making it anew also shows that the .shp is whole."""
    end, at, records = 2 * int.from_bytes(shapes[24:28]), _HEADER_BYTES, []
    while at + 8 <= min(end, len(shapes)):
        records.append((at // 2).to_bytes(4) + shapes[at + 4 : at + 8])
        at += 8 + 2 * int.from_bytes(shapes[at + 4 : at + 8])
        if len(records) > limits.FEATURES:
            limits.check(len(records), limits.FEATURES, f"{file}: features", "Cut it down to the site.")
    if shapes[:4] != b"\0\0\x27\x0a" or not at == end <= len(shapes):
        raise InputError(f"{file}: the shapefile is damaged or cut short. Export it again.")
    return shapes[:24] + (50 + 4 * len(records)).to_bytes(4) + shapes[28:_HEADER_BYTES] + b"".join(records)


def _encoding(parts: Mapping[str, bytes], file: InputFile, messages: Messages) -> str | None:
    page = parts.get(".cpg", b"").decode("ascii", "ignore").strip()[:40]
    page = page or str(_LANGUAGES.get(int.from_bytes(parts.get(".dbf", b"")[29:30]), ""))
    spelt = re.sub(r"^(?:ISO.?)?8859.?(\d+)$", r"iso8859-\1", page.upper())
    spelt = re.sub(r"^(?:ANSI|OEM)? ?(\d+)$", r"cp\1", spelt).replace("cp65001", "utf-8")
    try:
        b"a".decode(codecs.lookup(spelt).name, "replace")
    except (LookupError, ValueError):
        if page:
            messages.note(f"{file}: the code page '{page}' is unknown, so names may be garbled.")
        return None
    return spelt


def _features(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    beside = {
        s: file.path.with_suffix(case)
        for s in PARTS[1:]
        for case in (s.upper(), s)
        if file.path.with_suffix(case).is_file()
    }
    return features_in(
        {s: read_bytes(path) for s, path in beside.items()} | {".shp": file.data()}, file, messages
    )


READER = reader_of_shapes("shapefile", ("shapefile",), lambda _: True, _features)
