"""One-dimensional momentum theory."""

from jax import Array

from jaxwake.runtime.numerics import root


def far_wake_deficit(ct: Array) -> Array:
    """Twice the axial induction, 1 − √(1 − Ct)."""
    return 1 - root(1 - ct)
