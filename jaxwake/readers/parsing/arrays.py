"""Arrays that a user gives in place of files."""

import numpy as np

from jaxwake.core.errors import InputError


def as_rows(value: object, file: object, widths: tuple[int, ...], expected: str) -> np.ndarray:
    """The value as a float64 array of one of these widths."""
    try:
        rows = np.array(value, float)
    except (TypeError, ValueError, OverflowError):
        rows = np.zeros(0)
    if rows.ndim != 2 or rows.shape[1] not in widths or not len(rows):
        raise InputError(f"{file}: expected a file name or rows of numbers ({expected}).")
    return rows
