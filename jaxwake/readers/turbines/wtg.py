"""WAsP turbine files, .wtg."""

import math
import re
from xml.etree.ElementTree import Element

import numpy as np

from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.interface import Curves, Options, Reader
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.xml_file import parse_xml

_STANDARD_AIR = 1.225


def _read(file: InputFile, options: Options, messages: Messages) -> list[Curves]:
    """The curves of the table whose air density is nearest the site's."""
    root = parse_xml(file.text(), file)
    if root.find("rotordiameter") is not None:
        maker = "WindFarmer's .trbx" if root.tag == "windturbinegenerator" else "Openwind's .owtg"
        raise InputError(
            f"{file} is {maker}, which jaxwake does not read. Export the turbine as a WAsP .wtg, or put its "
            "curves in a table with the columns wind_speed,power_kw,ct."
        )
    table = _choose(list(root.iter("performancetable")), file, options.air_density or _STANDARD_AIR, messages)
    keys = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    rows = [[_number(point, key, file) for key in keys] for point in table.iter("datapoint")]
    if not rows:
        raise InputError(f"{file}: the PerformanceTable has no DataPoint. Export the file again.")
    speeds, watts, ct = np.array(sorted(rows, key=lambda row: row[0])).T
    strategy = table.find("startstopstrategy")
    cut_in = max(_number(strategy, "LowSpeedCutIn", file, 0.0), speeds[0])
    cut_out = _number(strategy, "HighSpeedCutOut", file, 0.0) or speeds[-1]
    if cut_out <= cut_in:
        raise InputError(f"{file}: cut-out ({cut_out:g}) is not above cut-in ({cut_in:g}). Correct it.")
    inner = (speeds > cut_in) & (speeds < cut_out)

    def running(values: np.ndarray) -> list[float]:
        first, last = np.interp([cut_in, cut_out], speeds, values).tolist()
        return [first, *values[inner].tolist(), last]

    found = {
        "name": root.get("description") or file.path.stem,
        "diameter": _number(root, "RotorDiameter", file),
        "hub_height": (root.findtext("suggestedheights/height") or "").strip().replace(",", ".") or None,
        "wind_speed": [cut_in, *speeds[inner].tolist(), cut_out],
        "power_kw": running(watts / 1000),
        "ct": running(ct),
        "stationary_ct": _number(table, "StationaryThrustCoEfficient", file, 0.0),
        "air_density": _density(table, file),
        "stall": root.get("controlsystem", "").lower() == "stall",
    }
    return [Curves(found)]


def _choose(tables: list[Element], file: InputFile, density: float, messages: Messages) -> Element:
    if not tables:
        raise InputError(f"{file} has no PerformanceTable. Export the file again.")
    names = {n: (str(n), table.findtext("comments") or "") for n, table in enumerate(tables, 1)}
    off = {n: abs(_density(tables[n - 1], file) - density) for n in names if file.matches(names[n])}
    if not off:
        listed = some_of(" ".join(pair).strip() for pair in names.values())
        raise InputError(f"{file}: no table is called '{file.pattern}'. Pick one of: {listed}.")
    first, *modes = (n for n in off if off[n] == min(off.values()))
    chosen = f"table {first} of {len(tables)}, for {_density(tables[first - 1], file):g} kg/m³, is used"
    if modes:
        messages.warn(f"{file}: {chosen}. For another mode at that density, add #{modes[0]} to the name.")
    elif len(tables) > 1:
        densities = sorted({_density(table, file) for table in tables})
        messages.note(f"{file}: {chosen}; --air-density chooses among {some_of(densities, 30)}.")
    return tables[first - 1]


def _density(table: Element, file: InputFile) -> float:
    return _number(table, "AirDensity", file, _STANDARD_AIR)


def _number(element: Element | None, name: str, file: InputFile, default: float = math.nan) -> float:
    text = "" if element is None else element.get(name.lower(), "").strip()
    value = numbers.either(text) if text else default
    if not math.isfinite(value):
        fault = f"'{text[:40]}' is not a number" if text else "it is missing"
        raise InputError(f"{file}, {name}: {fault}. Enter a number.")
    return value


def matches(file: InputFile) -> bool:
    return bool(re.search("<(windturbinegenerator|rotordiameter)", "".join(file.opening).lower()))


READER = Reader("WAsP .wtg, with power in W", "turbine", ("xml",), matches, _read)
