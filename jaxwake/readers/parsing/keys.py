"""Checking keys and their values, and saying where a wrong one was given."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from jaxwake.core import limits
from jaxwake.core.errors import InputError, some_of, unknown
from jaxwake.readers.parsing.yaml_file import Lines

Word = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Length = Annotated[float, Field(gt=0, le=1000)]
Density = Annotated[float, Field(ge=0.5, le=2)]
Money = Annotated[float, Field(ge=0, le=1e15)]
Number = Annotated[float, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)]
Numbers = list[Number] | Number


def _date_order(value: object) -> str:
    word = str(value).lower()
    return {"day": "dmy", "month": "mdy", "year": "ymd"}.get(word.removesuffix("first").strip("-_ "), word)


SpeedUnit = Annotated[Literal["m/s", "km/h", "mph", "knots"], Word]
DateOrder = Annotated[Literal["dmy", "mdy", "ymd"], BeforeValidator(_date_order)]


class Keys(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


class SeriesKeys(Keys):
    """What a user can state about a wind record, where its file does not."""

    hub_height: Length | None = None
    wind_height: Length | None = None
    speed_unit: SpeedUnit | None = None
    date_order: DateOrder | None = None


@dataclass(frozen=True)
class Location:
    """Where a value was given: under a key of a file, or as a flag or keyword."""

    file: Path | None = None
    lines: Lines = field(default_factory=dict)
    keys: tuple[str, ...] = ()

    def at(self, key: str) -> "Location":
        return replace(self, keys=(*self.keys, key))

    def resolve(self, name: str | Path) -> Path:
        """The path of a file that this value names; relative to the case file, if it was given in one."""
        path = Path(name).expanduser() if str(name).startswith("~/") else Path(name)
        return path if self.file is None else self.file.parent / path

    def __str__(self) -> str:
        if self.file is None:
            return "--" + self.keys[0].replace("_", "-") + "".join(f".{key}" for key in self.keys[1:])
        line = self.lines.get(self.keys) or self.lines.get(self.keys[:-1])
        return ", ".join(filter(None, [str(self.file), f"line {line}" if line else "", ".".join(self.keys)]))


Flags = Mapping[str, object] | None
K = TypeVar("K", bound=Keys)


def validate(model: type[K], data: object, location: Location, flags: Flags = None) -> K:
    """Check a mapping against the model's keys. `flags` override its values."""
    if not isinstance(data, Mapping):
        raise InputError(f"{location}: expected keys with values, such as {some_of(model.model_fields, 6)}.")
    given = {**data, **(flags or {})}
    try:
        return model.model_validate({k: _plain(k, v) for k, v in given.items()})
    except ValidationError as errors:
        error = min(errors.errors(), key=lambda error: error["type"] != "extra_forbidden")
    key = str(error["loc"][0])
    place = (Location() if key in (flags or {}) else location).at(key)
    if error["type"] == "extra_forbidden":
        raise InputError(f"{place}: {unknown('key', key, model.model_fields)}")
    if error["type"] == "missing":
        raise InputError(f"{location}: the key '{key}' is missing. Add it.")
    demand = error["msg"].replace("Input should", "it should").removeprefix("Value error, ")
    demand = demand.split(", unable")[0]
    demand = demand.replace("0" * 40, "e40")  # the limit on any number, which pydantic writes out
    raise InputError(f"{place}: {error['input']!r:.60} is not allowed: {demand}.")


def _plain(key: str, value: Any) -> object:
    """A small array as a number or a list. A table that is given in place of a file stays an array."""
    is_small = hasattr(value, "tolist") and (value.ndim < 2 or key in ("speed_frequency", "speed_up"))
    return value.tolist() if is_small else value
