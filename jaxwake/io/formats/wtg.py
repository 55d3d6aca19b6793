"""WAsP turbine files, .wtg."""

import math
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from jaxwake.io import numbers
from jaxwake.io.source import Source
from jaxwake.io.xml_file import parse_xml
from jaxwake.model.errors import InputError, Remarks, some_of

_STANDARD_AIR = 1.225


def read_wtg(source: Source, air_density: float | None, remarks: Remarks) -> dict[str, Any]:
    """The keys of a written-out turbine, from the table that is nearest in air density."""
    root = parse_xml(source.text(), source)
    table = _choose(list(root.iter("performancetable")), source, air_density or _STANDARD_AIR, remarks)
    keys = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    rows = [[_number(point, key, source) for key in keys] for point in table.iter("datapoint")]
    if not rows:
        raise InputError(f"{source}: the PerformanceTable has no DataPoint. Export the file again.")
    speeds, watts, ct = np.array(sorted(rows, key=lambda row: row[0])).T
    strategy = table.find("startstopstrategy")
    cut_in = max(_number(strategy, "LowSpeedCutIn", source, 0.0), speeds[0])
    cut_out = _number(strategy, "HighSpeedCutOut", source, 0.0) or speeds[-1]
    if cut_out <= cut_in:
        raise InputError(f"{source}: cut-out ({cut_out:g}) is not above cut-in ({cut_in:g}). Correct it.")
    inner = (speeds > cut_in) & (speeds < cut_out)

    def running(values: np.ndarray) -> list[float]:
        first, last = np.interp([cut_in, cut_out], speeds, values).tolist()
        return [first, *values[inner].tolist(), last]

    return {
        "name": root.get("description") or source.path.stem,
        "diameter": _number(root, "RotorDiameter", source),
        "hub_height": (root.findtext("suggestedheights/height") or "").strip().replace(",", ".") or None,
        "wind_speed": [cut_in, *speeds[inner].tolist(), cut_out],
        "power_kw": running(watts / 1000),
        "ct": running(ct),
        "stationary_ct": _number(table, "StationaryThrustCoEfficient", source, 0.0),
        "air_density": _density(table, source),
        "stall": root.get("controlsystem", "").lower() == "stall",
    }


def _choose(tables: list[Element], source: Source, density: float, remarks: Remarks) -> Element:
    if not tables:
        raise InputError(f"{source} has no PerformanceTable. Export the file again.")
    names = {n: (str(n), table.findtext("comments") or "") for n, table in enumerate(tables, 1)}
    off = {n: abs(_density(tables[n - 1], source) - density) for n in names if source.matches(names[n])}
    if not off:
        listed = some_of(" ".join(pair).strip() for pair in names.values())
        raise InputError(f"{source}: no table is called '{source.pattern}'. Pick one of: {listed}.")
    first, *modes = (n for n in off if off[n] == min(off.values()))
    chosen = f"table {first} of {len(tables)}, for {_density(tables[first - 1], source):g} kg/m³, is used"
    if modes:
        remarks.warn(f"{source}: {chosen}. For another mode at that density, add #{modes[0]} to the name.")
    elif len(tables) > 1:
        densities = sorted({_density(table, source) for table in tables})
        remarks.note(f"{source}: {chosen}; --air-density chooses among {some_of(densities, 30)}.")
    return tables[first - 1]


def _density(table: Element, source: Source) -> float:
    return _number(table, "AirDensity", source, _STANDARD_AIR)


def _number(element: Element | None, name: str, source: Source, default: float = math.nan) -> float:
    text = "" if element is None else element.get(name.lower(), "").strip()
    value = numbers.parse(text.replace(",", "."), ".") if text else default
    if not math.isfinite(value):
        fault = f"'{text[:40]}' is not a number" if text else "it is missing"
        raise InputError(f"{source}, {name}: {fault}. Enter a number.")
    return value
