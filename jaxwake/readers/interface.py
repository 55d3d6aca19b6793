"""What a reader is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from jaxwake.core.errors import InputError, Messages
from jaxwake.core.series import Series, Turbulence, WindRecord
from jaxwake.core.wind import Wind
from jaxwake.readers.parsing.input_file import InputFile, Syntax
from jaxwake.readers.tables.header import Form, find_header, with_way_in
from jaxwake.readers.tables.table import Table

Height = float | None
Kind = Literal["case", "turbine", "wind", "shapes", "depth"]
"""Their readers give a case's keys, a list of `Curves`, a `Climate`, a list of `Feature` and a `Seabed`."""
Role = Literal["layout", "boundaries", "exclusions", "places", "any"]

TEXT: tuple[Syntax, ...] = ("text", "yaml", "xml")
"""For a format whose title line may look like anything."""


@dataclass(frozen=True)
class Options:
    """What the user has said, and what is known of the other inputs."""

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

    @property
    def height_m(self) -> float | None:
        """That which chooses among a file's heights."""
        return self.wind_height_m or self.hub_height_m


Matches = Callable[[InputFile], bool]
Read = Callable[[InputFile, Options, Messages], Any]


@dataclass(frozen=True)
class Reader:
    title: str
    kind: Kind
    syntaxes: tuple[Syntax, ...]
    matches: Matches
    """Whether a file of one of those syntaxes is of this format, by its content."""
    read: Read
    last_resort: bool = False
    """It also gets the files of its syntax that no reader matches, and says what they lack."""
    roles: tuple[str, ...] = ()
    """Those that `#ROLE:COLUMN` may give."""


def reader_of_tables(kind: Kind, form: Form, matches: Matches, read: Read, *more: str) -> Reader:
    """One whose every refusal lists the columns, and shows how to pick them. It has `more` roles."""

    def call(function: Callable[..., Any], file: InputFile, *arguments: Any) -> Any:
        try:
            return function(file, *arguments)
        except InputError as error:
            raise with_way_in(error, find_header(file, form).names, form.example) from None

    roles = ("header", "separator", *more, *form.roles)
    return Reader("table", kind, ("text",), partial(call, matches), partial(call, read), True, roles)


class Offered(partial):
    """A call that gives a case's value. A system has it even if it is not needed, so it may be unreadable."""


class Curves(NamedTuple):
    """A turbine, as the keys of a written-out one. A table may stand in for their lists."""

    keys: dict[str, Any]
    table: Table | None = None


class Climate(NamedTuple):
    """A wind as its file has it, and what else the file says of the air."""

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
    """The speeds, directions and weights that a series' table was counted from."""
