"""The columns in which `jaxwake climate` writes a rose's periods, as YYYYMMDD, and its correlation."""

import re

from jaxwake.core.series import WindRecord
from jaxwake.readers.parsing import numbers
from jaxwake.readers.tables.table import Table

_PERIOD, _LONG_TERM = ("record_start", "record_end"), ("long_term_start", "long_term_end")
_CORRELATION = "long_term_r"


def as_columns(record: WindRecord) -> dict[str, float | None]:
    periods = (_PERIOD, record.period), (_LONG_TERM, record.long_term_period)
    dates = (pair for names, period in periods for pair in zip(names, period or (), strict=False))
    found: dict[str, float | None] = {name: int(date.replace("-", "")) for name, date in dates}
    return found | {_CORRELATION: record.long_term_correlation}


def read_record(table: Table) -> WindRecord:
    """The record, from the first row. A column whose value cannot be read is left among the unused ones."""
    places, first = {name: place for place, name in table.unused.items()}, table.rows[0][1]
    cells = {name: first[place].strip() for name, place in places.items() if place < len(first)}

    def take(*names: str) -> None:
        table.headers = ["" if header in names else header for header in table.headers]

    def period(names: tuple[str, str]) -> tuple[str, str] | None:
        start, end = (re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:[.,]0*)?", cells.get(name, "")) for name in names)
        if not (start and end):
            return None
        take(*names)
        return "-".join(start.groups()), "-".join(end.groups())

    correlation = numbers.either(cells.get(_CORRELATION, ""))
    if is_known := abs(correlation) <= 1:
        take(_CORRELATION)
    return WindRecord(period(_PERIOD), period(_LONG_TERM), correlation if is_known else None)
