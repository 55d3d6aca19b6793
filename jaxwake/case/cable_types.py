"""The keys `cables` and `voltage_kv`: cable types with their ratings, prices and resistances."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from pydantic import Field

from jaxwake.case.builtin import document
from jaxwake.case.economics import named_values
from jaxwake.core.errors import InputError, Messages
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Keys, Location, Money, validate
from jaxwake.readers.tables.header import Form
from jaxwake.readers.tables.ranking import Column
from jaxwake.readers.tables.table import read_table

_MOST_TYPES = 20
_EXAMPLE = "mw=60,per_m=500,ohm_per_km=0.1"
_MW = Column("mw", "mw", {"mw": 1, "mva": 1, "kw": 1e-3})
_PRICE = Column("per_m", "perm", dict.fromkeys(("m", "perm", "eurm", "usdm", "gbpm"), 1))
_RESISTANCE = Column("ohm_per_km", "ohmperkm", dict.fromkeys(("km", "ohmkm", "ohmperkm", "ωkm"), 1))
_LOOKS_LIKE = {"per_m": "(?i)per.?m|price|cost", "ohm_per_km": "(?i)ohm|ω|resist"}
_TABLE = Form("mw:COLUMN", (_MW, _PRICE, _RESISTANCE))
_CABLE_LOSS = r"(?i)(electric(al)?|(array.|inter.?array.)?cables?|collection)(.loss(es)?)?"


class CableType(Keys):
    mw: Annotated[float, Field(gt=0, le=2000)]
    per_m: Money | None = None
    ohm_per_km: Annotated[float, Field(ge=0, le=10)] | None = None


def read_cable_types(given: object, location: Location, messages: Messages) -> list[CableType]:
    """In rising order. Each is a mapping, or text as a flag gives it; or they are in a file."""
    if given is None:
        return []
    listed = given if isinstance(given, list | tuple) else [given]
    types = [one for entry in listed for one in _types_of(entry, location, messages)]
    if not 1 <= len(types) <= _MOST_TYPES:
        raise InputError(f"{location}: give from 1 to {_MOST_TYPES} types, such as {_EXAMPLE}.")
    if len({one.mw for one in types}) < len(types):
        raise InputError(f"{location}: two types have the same mw. Give each rating once.")
    for key in ("per_m", "ohm_per_km"):
        if len({getattr(one, key) is None for one in types}) > 1:
            raise InputError(f"{location}: only some types have {key}. Give it for all of them, or for none.")
    return sorted(types, key=lambda one: one.mw)


def _types_of(entry: object, location: Location, messages: Messages) -> list[CableType]:
    if isinstance(entry, str) and re.match(r"\s*[\w-]+\s*=", entry):
        values = named_values(entry.split(","), location, _EXAMPLE)
        entry = {name.replace("-", "_"): value for name, value in values.items()}
    if not isinstance(entry, str | Path):
        return [validate(CableType, entry, location)]
    file = InputFile.named(entry, location)
    if file.syntax == "yaml":
        file.data()  # so that it counts among the inputs
        rows, location = document(file.path)
        if isinstance(rows, Mapping) and list(rows) == ["cables"]:
            rows, location = rows["cables"], location.at("cables")
        return [validate(CableType, row, location) for row in (rows if isinstance(rows, list) else [rows])]
    table = read_table(file, _TABLE, messages)
    table.require([_MW], "Name the columns mw, per_m and ohm_per_km.")
    for key, words in _LOOKS_LIKE.items():
        if key not in table.values and (names := [n for n in table.unused.values() if re.search(words, n)]):
            raise InputError(
                f"{file}: the column '{names[0][:60]}' is not understood. If it holds {key}, give it that "
                "name and no other unit; if not, remove it."
            )
    table.note_columns(messages)
    rows = (dict(zip(table.values, row, strict=True)) for row in zip(*table.values.values(), strict=True))
    return [validate(CableType, row, Location(file.path)) for row in rows]


def without_cable_loss(losses: dict[str, float] | None, messages: Messages) -> dict[str, float] | None:
    """The given losses, less those that the cables' own loss stands in for."""
    kept = {}
    for name, loss in (losses or {}).items():
        if re.fullmatch(_CABLE_LOSS, name):
            messages.warn(
                f"the loss '{name}' of {100 * loss:g}% is replaced by the one that is worked out for the "
                "cables. If it also stood for transformers or an export cable, give those under their own "
                "names, as in --loss transformers=1%."
            )
        else:
            kept[name] = loss
    return kept or None
