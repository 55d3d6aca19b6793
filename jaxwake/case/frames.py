"""Data frames among `load`'s keywords. Each is read like a CSV file, by its columns' names and units."""

from collections.abc import Mapping

import numpy as np

from jaxwake.readers.parsing.input_file import InMemory


def as_tables(value: object, key: str) -> object:
    """The value with its frames as files in memory, and its arrays as copies of their own."""
    if isinstance(value, Mapping):
        return {name: as_tables(one, key) for name, one in value.items()}
    if type(value) in (list, tuple):
        return type(value)(as_tables(one, key) for one in value)  # type: ignore[attr-defined, call-arg]
    if hasattr(value, "columns") or (isinstance(value, np.ndarray) and value.dtype.names):
        return _as_table(value, key)
    return np.array(value) if hasattr(value, "__array__") and np.ndim(value) else value  # type: ignore[arg-type]


def _as_table(value: object, key: str) -> InMemory | np.ndarray:
    import pandas as pd

    frame = (
        pd.DataFrame(value)
        if isinstance(value, pd.DataFrame | np.ndarray)
        else pd.DataFrame({name: np.asarray(value[name]) for name in value.columns})
    )
    if isinstance(frame.columns, pd.RangeIndex):  # its columns have no names, so their order counts
        return frame.to_numpy(copy=True)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis(frame.index.name or "time")
    elif pd.api.types.is_string_dtype(frame.index):
        frame = frame.rename_axis(frame.index.name or "name")
    is_column = any(name is not None and name not in frame.columns for name in frame.index.names)
    return InMemory(f"the data frame of {key}", frame.to_csv(index=is_column).encode())
