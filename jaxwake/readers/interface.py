"""What a reader is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from jaxwake.core.errors import InputError, Messages
from jaxwake.core.series import Series, Turbulence, WindRecord
from jaxwake.core.wind import Wind
from jaxwake.readers.parsing.input_file import InputFile, Syntax
from jaxwake.readers.tables.header import Form, find_header, with_columns
from jaxwake.readers.tables.table import Table

Height = float | None
Kind = Literal["case", "turbine", "wind", "shapes", "depth", "prices"]
"""In turn, readers return: case keys, `list[Curves]`, `Climate`, `list[Feature]`, `Seabed`, `Prices`."""
Role = Literal["layout", "boundaries", "exclusions", "places", "any"]

TEXT: tuple[Syntax, ...] = ("text", "yaml", "xml")
"""The syntaxes of a text format whose free title line can make it look like YAML or XML."""


@dataclass(frozen=True)
class Options:
    """The user's settings, and what is known from the other inputs."""

    role: Role = "layout"
    crs: str | None = None
    air_density: float | None = None
    power_unit: str | None = None
    hub_height_m: float | None = None
    wind_height_m: float | None = None
    speed_unit: str | None = None
    date_order: str | None = None
    shear: float | None = None
    place: tuple[float, float] | None = None
    """The site's longitude and latitude."""
    as_given: bool = False
    for_rules: bool = False
    """Whether a series' temperature and sun are wanted, by which turbines are curtailed."""

    @property
    def height_m(self) -> float | None:
        """The height that selects among a file's heights."""
        return self.wind_height_m or self.hub_height_m


Matches = Callable[[InputFile], bool]
Content = TypeVar("Content", covariant=True)
Read = Callable[[InputFile, Options, Messages], Content]


@dataclass(frozen=True)
class Reader:
    title: str
    kind: Kind
    syntaxes: tuple[Syntax, ...]
    matches: Matches
    """Whether a file of one of those syntaxes is of this format, by its content."""
    read: Read[Any]
    last_resort: bool = False
    """Whether it also gets the files of its syntax that no reader matches, to say what they lack."""
    roles: tuple[str, ...] = ()
    """The roles that `#ROLE:COLUMN` may give."""


def reader_of_tables(kind: Kind, form: Form, matches: Matches, read: Read[object], *more: str) -> Reader:
    """A reader whose errors list the columns and show how to pick them. `more` are extra roles."""

    def call(function: Callable[..., Any], file: InputFile, *arguments: object) -> Any:
        try:
            return function(file, *arguments)
        except InputError as error:
            raise with_columns(error, find_header(file, form).names, form.example) from None

    roles = ("header", "separator", *more, *form.roles)
    return Reader("table", kind, ("text",), partial(call, matches), partial(call, read), True, roles)


class Offered(partial):
    """A case value that is read only if needed, so that a fault in an unused part of a file is harmless."""


class Curves(NamedTuple):
    """A turbine, as the keys that a case file would give it. A table may take the place of their lists."""

    keys: Mapping[str, object]
    table: Table | None = None


class Climate(NamedTuple):
    """A wind as its file gives it, with whatever else the file says about the air."""

    wind: Wind | Series
    height_m: float | None = None
    shear: float | None = None
    air_density: float | None = None
    as_published: bool = False
    turbulence: Turbulence | None = None
    record: WindRecord = WindRecord()
    elevations: np.ndarray | None = None
    """Rows of x, y and the ground's height above the sea."""
    records: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
    """The speeds, directions and weights from which a series was binned into a table."""
    series: Series | None = None
    """Those records in full."""
