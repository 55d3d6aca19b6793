"""GeoTIFF, with the mask and the settings that may lie beside it."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, missing_extra
from jaxwake.readers.depth.seabed import Grid, Seabed, called, stated_sign, window
from jaxwake.readers.interface import Options, Reader
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.text import decode
from jaxwake.readers.parsing.xml_file import parse_xml
from jaxwake.readers.tables.units import metres_in

# GDAL's cache would keep every block that it reads.
_SETTINGS = {"GDAL_DISABLE_READDIR_ON_OPEN": "TRUE", "GDAL_CACHEMAX": 32}
_NAME = "seabed.tif"


def _served(file: InputFile) -> dict[str, bytes]:
    """The only files that GDAL may see. A sidecar could otherwise send it to any other file or address."""
    found = {_NAME + ending: data for ending in (".aux.xml", ".msk") if (data := file.beside(ending))}
    if InputFile(file.path, content=found.get(f"{_NAME}.msk", b"II*\0")).syntax != "tiff":
        raise InputError(f"{file}: the .msk file beside it is not a GeoTIFF. Export the raster again.")
    if settings := found.get(f"{_NAME}.aux.xml"):
        for one in parse_xml(decode(settings, f"{file}.aux.xml"), f"{file}.aux.xml").iter():
            is_address = one.tag == "srs" and re.match(r"\s*(/|\w+://)", one.text or "")
            if is_address or one.get("key", "").upper() == "OVERVIEW_FILE":
                raise InputError(f"{file}.aux.xml points to another file. Remove that entry.")
    if file.plain_path is None:
        found[_NAME] = file.data(limits.RESOURCE_BYTES)
    return found


@contextmanager
def _opened(file: InputFile, served: dict[str, bytes]) -> Iterator[Any]:
    try:
        import rasterio
    except ImportError:
        raise missing_extra(f"{file} is a GeoTIFF, which", "raster") from None

    def opener(name: str, mode: str = "rb") -> BinaryIO:
        if name not in (*served, _NAME):
            raise FileNotFoundError(name)
        return io.BytesIO(served[name]) if name in served else file.path.open("rb")

    grid = partial(rasterio.open, _NAME, driver="GTiff", opener=opener)
    errors = rasterio.errors
    try:
        with rasterio.Env(**_SETTINGS), warnings.catch_warnings(action="ignore"), grid() as raster:
            yield raster
    except (errors.RasterioError, errors.CRSError, rasterio._err.CPLE_BaseError, UnicodeError):
        raise InputError(f"{file}: the GeoTIFF is damaged or cut short. Export it again.") from None


def _read(file: InputFile, options: Options, messages: Messages) -> Seabed:
    band, served = file.settings("band").get("band"), _served(file)
    with _opened(file, served) as raster:
        if raster.transform.is_identity or raster.transform.is_degenerate:
            raise InputError(f"{file} does not say where it lies. Export it with no world file.")
        if band is None and raster.count > 2 and raster.dtypes[0] == "uint8":
            raise InputError(
                f"{file} is a coloured picture, and holds no depths or heights. Give the grid of values."
            )
        if band not in (None, *raster.indexes):
            raise InputError(f"{file} has the bands 1 to {raster.count}. Pick one of those.")
        if band is None and raster.count > 1:
            messages.note(f"{file}: the first of {raster.count} bands is read; '#band=2' picks another.")
        index, matrix = int(band or 1) - 1, np.reshape(raster.transform, (3, 3))[:2]
        block = np.prod(raster.block_shapes[index])
        limits.check(block, limits.RESOURCE_VALUES, f"{file}: cells in a block", "Tile it.")
        first, steps, shape = matrix @ [0.5, 0.5, 1], matrix[:, :2].T, raster.shape
        unit = metres_in(raster.units[index] or "", file)
        if not raster.units[index] and raster.crs and re.search("(?i)f[oe]{2}t", raster.crs.linear_units):
            messages.slip(
                f"{file} is mapped in feet, and does not give the unit of its values, which would be taken "
                "as metres. State it, as with gdal_edit -units ft."
            )
        scale, offset = unit * raster.scales[index], unit * raster.offsets[index]
        crs, tags = raster.crs.to_wkt() if raster.crs else None, raster.tags(index + 1)
        holds = called(raster.descriptions[index] or ""), stated_sign(tags)

    def within(corners: np.ndarray) -> Grid | None:
        if (found := window(first, steps, shape, corners, file)) is None:
            return None
        with _opened(file, served) as raster:
            cells = raster.read(index + 1, window=tuple((s.start, s.stop) for s in found[:2]), masked=True)
        with np.errstate(invalid="ignore"):  # of a signalling NaN
            return Grid(np.ma.filled(cells.astype(float), np.nan) * scale + offset, found[2], steps)

    ends = first + np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * (np.array(shape[::-1]) - 1) @ steps
    return Seabed(str(file), crs, np.array([ends.min(axis=0), ends.max(axis=0)]), within, *holds)


READER = Reader("GeoTIFF", "depth", ("tiff",), lambda _: True, _read, roles=("positive",))
