"""The substations, cable types and routes of a windIO system."""

from typing import NamedTuple

import numpy as np

from jaxwake.core.errors import InputError, Messages
from jaxwake.readers.features import Feature
from jaxwake.readers.parsing.documents import Node
from jaxwake.readers.windio.farm import coordinates, features_of

_MOST_CARRIED = 40  # a larger capacity is in amperes or watts


class Electrical(NamedTuple):
    substations: list[Feature]
    capacities: tuple[int, ...] = ()
    """The number of turbines that each cable type carries, in rising order."""
    edges: np.ndarray | None = None
    """Rows of two ends and an index into `capacities`, with the farms numbered as one."""
    turbines: list[Feature] = []  # noqa: RUF012
    """The turbines that the edges join."""
    most_mw: tuple[float, ...] = ()
    cross_sections_mm2: tuple[float, ...] = ()
    """Of each of `capacities`, if the system gives them all."""
    free: int = 0
    """How many substations are left to jaxwake, in place of `substations`."""


def electrical_of(root: Node, messages: Messages) -> Electrical | None:
    """The system's cabling; or None, with a note, if it is unreadable, since energy does not need it."""
    try:
        return _read(root)
    except InputError as error:
        messages.note(f"the system's substations and cables are not used: {error}")
        return None


def _read(root: Node) -> Electrical | None:
    substations, most_mw = list[Feature](), list[float]()
    cross_sections: dict[int, float] = {}
    edges, capacities, turbines, count = [], set[int](), features_of(root, "layout", Messages()), 0
    for farm in root["wind_farm"].each():
        before = len(substations)
        for listed in farm["electrical_substations"].each() if "electrical_substations" in farm else ():
            station = listed.inside("electrical_substation")
            (points, crs), name = coordinates(station["coordinates"]), station.find("name")
            own = {"name": str(name.value)} if name else {}
            most_mw += [station.optional("capacity") or np.inf] * len(points)
            crs = crs or (turbines[0].crs if turbines else None)
            substations += [Feature(str(farm.location.file), own, crs, points=[one[None]]) for one in points]
        array = farm.find("electrical_collection_array")
        carried = _carried(array["cables"]) if array and "cables" in array else {}
        capacities |= {*carried.values()}
        cross_sections |= _cross_sections(array["cables"], carried) if array and carried else {}
        joined = _edges(array["edges"], carried) if array and carried and "edges" in array else []
        edges += [[e + count if e >= 0 else e - before for e in ends] + [most] for *ends, most in joined]
        count += len(joined)
    rising = tuple(sorted(capacities))
    rows = np.array([[*ends, rising.index(capacity)] for *ends, capacity in edges]) if edges else None
    sections = tuple(cross_sections[one] for one in rising) if cross_sections.keys() == capacities else ()
    return Electrical(substations, rising, rows, turbines, tuple(most_mw), sections) if substations else None


def _carried(cables: Node) -> dict[str, int]:
    """The number of turbines that each cable type carries, by its name; empty if the file does not say."""
    key = next((key for key in ("turbines_supplied", "capacity_NrT", "capacity") if key in cables), None)
    values = cables[key].numbers() if key else np.zeros(1)
    if (values % 1).any() or not 1 <= values.min() <= values.max() <= _MOST_CARRIED:
        return {}
    names = np.ravel(cables["cable_type"].value) if "cable_type" in cables else range(len(values))
    return {str(name): int(value) for name, value in zip(names, values, strict=False)}


def _cross_sections(cables: Node, carried: dict[str, int]) -> dict[int, float]:
    """The mm² of each type that states it, by the turbines that it carries."""
    listed = np.ravel(cables["cross_section"].value).tolist() if "cross_section" in cables else []
    pairs = zip(carried.values(), listed, strict=False)
    return {most: mm2 for most, mm2 in pairs if isinstance(mm2, int | float) and 10 <= mm2 <= 5000}


def _edges(node: Node, carried: dict[str, int]) -> list[list[int]]:
    try:
        return [[int(one), int(other), carried[str(kind)]] for one, other, kind in node.value]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(f"{node.location}: each should be two ends and one of the cable types.") from None
