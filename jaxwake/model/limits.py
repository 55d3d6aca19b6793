"""The largest inputs that are accepted. docs/inputs.md lists them for users."""

from jaxwake.model.errors import InputError

FILE_BYTES = 50_000_000
TABLE_ROWS = 1_000_000
YAML_BYTES = 5_000_000
YAML_DEPTH = 30
YAML_VALUES = 1_000_000
TURBINES = 5_000
DIRECTIONS = 3_600
SPEEDS = 1_000
CURVE_POINTS = 10_000
GRID = 70
VERTICES = 100_000
COORDINATE_M = 1e8


def check(size: float, limit: float, what: str, cure: str) -> None:
    """Refuse a size past its limit."""
    if size > limit:
        raise InputError(f"{what}: {size:,.0f} is past the limit of {limit:,.0f}. {cure}")
