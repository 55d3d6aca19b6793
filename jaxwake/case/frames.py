"""Data frames among `load`'s keywords. Each is read like a CSV file, by its columns' names and units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured

from jaxwake.readers.parsing.input_file import InMemory

_COLUMNS_OF_ARRAYS = {  # by key and width, the tables that only a file's reader knows
    ("turbine", 2): "wind_speed power_kw",
    ("wind", 2): "wind_speed wind_direction",
    ("wind", 6): "x y direction frequency weibull_a weibull_k",
    ("noise_limit", 3): "x y limit",
}


def as_tables(value: Any, key: str, is_table: bool = True) -> object:
    """The value with its frames as files in memory, and its arrays as copies of their own."""
    if isinstance(value, Mapping):  # there an array may be a matrix of frequencies
        return {name: as_tables(one, key, name == "file") for name, one in value.items()}
    if type(value) in (list, tuple):
        return type(value)(as_tables(one, key, is_table) for one in value)
    if key == "price" and hasattr(value, "to_frame"):  # a pandas series, whose index has the times
        value = value.to_frame("price")
    if hasattr(value, "columns"):
        return _from_frame(value, key)
    if not hasattr(value, "__array__") or not np.ndim(value):
        return value
    array = np.array(value)
    if array.dtype.names:
        return _from_frame(array, key)
    if is_table and array.ndim == 2 and (names := _COLUMNS_OF_ARRAYS.get((key, array.shape[1]))):
        return _from_frame(unstructured_to_structured(array, names=names.split()), key)
    return array


def _from_frame(value: Any, key: str) -> object:
    """Of pandas, of another library whose frames have `columns`, or a record array."""
    import pandas as pd

    is_known = isinstance(value, pd.DataFrame | np.ndarray)
    frame = pd.DataFrame(value if is_known else {name: np.asarray(value[name]) for name in value.columns})
    if isinstance(frame.columns, pd.RangeIndex):  # its columns have no names, so their order counts
        return as_tables(frame.to_numpy(), key)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis(frame.index.name or "time")
    elif pd.api.types.is_string_dtype(frame.index):
        frame = frame.rename_axis(frame.index.name or "name")
    is_column = any(name is not None and name not in frame.columns for name in frame.index.names)
    return InMemory(InMemory.OPENING + key, frame.to_csv(index=is_column).encode())
