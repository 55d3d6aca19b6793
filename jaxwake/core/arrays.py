"""Types for the functions that take NumPy and JAX arrays alike. JAX is not imported for them."""

from typing import TYPE_CHECKING, TypeVar, Union

import numpy as np

if TYPE_CHECKING:
    from jax import Array

Values = Union[np.ndarray, "Array"]
Numbers = TypeVar("Numbers", np.ndarray, "Array")
"""For a function that returns the kind of array that it is given."""
