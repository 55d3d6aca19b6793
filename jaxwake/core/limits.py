"""The largest inputs that are accepted. docs/formats.md lists them for users."""

from jaxwake.core.errors import InputError

FILE_BYTES = 50_000_000
TABLE_ROWS = 1_000_000
SERIES_BYTES = 2_000_000_000
RASTER_BYTES = 1_000_000_000_000
SERIES_ROWS = 10_000_000
PACKED_BYTES = 500_000_000
SHEET_CELLS = 20_000_000
FEATURES = 200_000
LINE_CHARACTERS = 100_000
RESOURCE_BYTES = 300_000_000
RESOURCE_VALUES = 20_000_000
LEVEL_VALUES = 60_000_000
XML_DEPTH = 100
XML_ELEMENTS = 1_000_000
ARCHIVE_MEMBERS = 1_000
INCLUDES = 100
INCLUDE_DEPTH = 10
YAML_BYTES = 5_000_000
YAML_DEPTH = 30
YAML_VALUES = 1_000_000
TURBINES = 5_000
TYPES = 100
MODES = 50
CURTAILMENTS = 200
DIRECTIONS = 3_600
SPEEDS = 1_000
CURVE_POINTS = 10_000
GRID = 70
VERTICES = 100_000
PLACE_VERTICES = 500_000
RECEPTORS = 20_000
MODE_SHARES = 20_000_000  # turbines times modes times receptors
RECEPTOR_HEIGHTS = 20
SHADOW_RECEPTORS = 2_000
SHADOW_RECEPTORS_LIMITED = 400  # within reach of the site, where a search must keep a limit
SUBSTATIONS = 20
MAGNITUDE = 1e40  # of any number in a file, so that products of a few stay finite
COORDINATE_M = 1e8
EXTENT_M = 500_000
RUNS = 1_000_000
PROBLEMS = 1_000
ALTERNATIVES = 40
BATCH = 10_000
SAMPLED_TURBINES = 100_000_000


def check(size: float, limit: float, what: str, cure: str = "Cut it down to the site.") -> None:
    """Refuse a size past its limit."""
    if size > limit:
        raise InputError(f"{what}: {size:,.0f} is past the limit of {limit:,.0f}. {cure}")
