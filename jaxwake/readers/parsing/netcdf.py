"""Opening netCDF files safely, and reading their values, times and coordinate systems."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter
from pathlib import Path
from types import EllipsisType
from typing import TYPE_CHECKING

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, missing_extra
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.text import refusing

if TYPE_CHECKING:
    from netCDF4 import Dataset, Variable

_PARTS = attrgetter("year", "month", "day", "hour", "minute", "second", "microsecond")


@contextmanager
def dataset(file: InputFile, whole: bool = True) -> Iterator["Dataset"]:
    """The open file. With `whole=False` it is read from disk as needed, and may be of any size."""
    try:
        import netCDF4
    except ImportError:
        raise missing_extra(f"{file} is netCDF, which", "windio") from None
    errors = OSError, RuntimeError, ValueError, TypeError, AttributeError, LookupError, SystemError
    with refusing(f"{file}: the netCDF file is damaged. Export it again.", *errors):
        # The library cannot mistake bytes or an absolute path for a network address.
        path = None if whole else file.plain_path
        content = None if path else file.data(limits.RESOURCE_BYTES)
        if file.head.startswith(b"\x89HDF"):
            _refuse_other_files(path or io.BytesIO(content or b""), file)
        with netCDF4.Dataset(path or "memory", memory=content) as opened:
            yield opened


def _refuse_other_files(source: Path | io.BytesIO, file: InputFile) -> None:
    """netCDF-4 is HDF5, where a variable may stand for the content of any other file."""
    import h5py

    def lies_elsewhere(name: str, link: object) -> str | None:
        held = root[name] if isinstance(link, h5py.HardLink) else None
        is_stored_apart = isinstance(held, h5py.Dataset) and (held.external or held.is_virtual)
        return name if is_stored_apart or isinstance(link, h5py.ExternalLink) else None

    with h5py.File(source) as root:
        if name := root.visititems_links(lies_elsewhere):
            raise InputError(f"{file}: '{name[:60]}' is stored in another file. Join them with nccopy.")


def attribute(variable: object, name: str) -> str:
    return str(getattr(variable, name, ""))


def grid_mapping(data: "Dataset", variable: "Variable", file: object) -> str | None:
    """The coordinate system that the variable names, or else the file."""
    import pyproj

    mapping = data.variables.get((attribute(variable, "grid_mapping") or "spatial_ref").split(":")[0])
    for holder in (mapping, data):
        for key in ("crs_wkt", "spatial_ref", "crs", "epsg_code"):
            if holder is not None and key in holder.ncattrs():
                return attribute(holder, key)
    unknown = f"{file}: its grid mapping is unknown. Add crs_wkt to it."
    with refusing(unknown, pyproj.exceptions.CRSError, KeyError):
        return None if mapping is None else pyproj.CRS.from_cf(vars(mapping)).to_wkt()


def is_numeric(variable: "Variable") -> bool:
    return isinstance(variable.dtype, np.dtype) and variable.dtype.kind in "fiu"


def numbers_of(variable: "Variable", index: tuple[int | slice, ...] | EllipsisType = ...) -> np.ndarray:
    """The variable's values as floats, scaled, with NaN where there is no value."""
    with np.errstate(all="ignore"):
        return np.ma.filled(np.ma.asarray(variable[index]).astype(float), np.nan)


def seconds_since_1970(values: np.ndarray, unit: str, calendar: str, file: object) -> np.ndarray:
    """From times in a unit such as `hours since 1900-01-01`. Dates of any calendar are read as Gregorian."""
    import cftime

    if unit.startswith("nano"):  # which xarray writes, and cftime lacks
        values, unit = values / 1000, unit.replace("nano", "micro")
    no_dates = f"{file}: its times in '{unit[:60]}' are not dates. Check their unit."
    with refusing(no_dates, ValueError, OverflowError, AttributeError):
        dates = cftime.num2date(values, unit, calendar or "standard")
        year, month, day, hour, minute, second, micro = np.transpose([*map(_PARTS, dates)])
    first = (12 * (year - 1970) + month - 1).astype("M8[M]").astype("M8[s]").astype(float)
    return first + (day - 1) * 86_400 + hour * 3600 + minute * 60 + np.round(second + micro / 1e6)
