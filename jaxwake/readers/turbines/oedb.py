"""The turbine library of the Open Energy Database, and windpowerlib's copy of it: a row for each type."""

import json

import numpy as np

from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.interface import Curves, Options, Reader
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables.header import cells_of, rows_of


def _header(file: InputFile) -> tuple[int, str, list[str]] | None:
    for index, line in enumerate(file.first_lines[:10]):
        for delimiter, names in ((one, cells_of(line.lower(), one)) for one in ";\t,"):
            has_curves = "power_curve_values" in names or sum(map(numbers.is_number, names)) > 5
            if "turbine_type" in names and has_curves:
                return index, delimiter, names
    return None


def _read(file: InputFile, options: Options, messages: Messages) -> list[Curves]:
    index, delimiter, names = _header(file) or (0, ",", [])
    rows = rows_of(file.text().split("\n"), index + 1, delimiter, file)
    listed = [{"turbine_type": ""} | dict(zip(names, cells, strict=False)) for _, cells in rows]
    if len(found := [row for row in listed if file.matches([row["turbine_type"]])]) != 1:
        types = [row["turbine_type"] for row in found or listed]
        raise InputError(f"{file} has the types {some_of(types, 20)}. Add '#TYPE' to its name to pick one.")
    (row,) = found
    try:
        keys = _of_library(row) if "power_curve_values" in row else _of_columns(row)
    except (ValueError, RecursionError):
        raise InputError(f"{file} has no power curve for '{row['turbine_type']}'. Pick another.") from None
    return [Curves(keys | {"name": row["turbine_type"]})]


def _of_library(row: dict[str, str]) -> dict[str, object]:
    """From a row whose cells hold whole curves as lists, in kW."""
    lists = {"wind_speed": "power_curve_wind_speeds", "power_kw": "power_curve_values"}
    if row.get("thrust_coefficient_curve_values"):
        lists["ct_wind_speed"] = "thrust_coefficient_curve_wind_speeds"
        lists["ct"] = "thrust_coefficient_curve_values"
    keys = {key: json.loads(row.get(name, "")) for key, name in lists.items()}
    return keys | {"diameter": row.get("rotor_diameter") or None}


def _of_columns(row: dict[str, str]) -> dict[str, object]:
    """From a row with a column for each speed, in W. A table of Cp looks the same, and is refused."""
    pairs = [(name, cell) for name, cell in row.items() if cell and numbers.is_number(name)]
    mark = "," if "," in "".join(name for name, _ in pairs) else "."
    speeds, watts = np.transpose([numbers.parse_all(pair, mark) for pair in pairs])
    if not watts.max() >= 1:
        raise ValueError
    return {"wind_speed": speeds, "power_kw": watts / 1000}


READER = Reader("OEDB turbine library", "turbine", ("text",), lambda file: bool(_header(file)), _read)
