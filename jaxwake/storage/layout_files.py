"""Writing a layout as CSV, and with its cables as GeoJSON and KML."""

import csv
import io
import json
import re
from collections.abc import Sequence
from xml.etree import ElementTree

import numpy as np

from jaxwake.core.problem import Problem
from jaxwake.core.report import Report, numbered_names
from jaxwake.readers.features import DEGREES
from jaxwake.readers.projection import convert

_CONTROL = r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"
_PLAIN_NAME = r"[^\W\d_][\w .@+/()-]*[\w)]"
_DEGREE_DIGITS = 12  # a tenth of a micrometre, so that a feasible layout reads back feasible


def _degrees(problem: Problem, layout: np.ndarray) -> np.ndarray:
    assert problem.crs is not None
    return np.round(convert(layout, problem.crs, DEGREES), _DEGREE_DIGITS)


def layout_csv(
    problem: Problem, layout: np.ndarray, names: Sequence[str] = (), chosen: Sequence[int] | None = None
) -> str:
    """The layout as CSV, in which each number reads back exactly. Names come last, if the user gave any.

    `chosen` has the turbines' types, if the problem has a choice.
    """
    columns = {"x": layout[:, 0], "y": layout[:, 1]}
    if problem.frame and problem.crs:
        columns["longitude"], columns["latitude"] = _degrees(problem, layout).T
        if problem.frame.users:
            columns["input_x"], columns["input_y"] = convert(layout, problem.crs, problem.frame.users).T
    if (types := chosen if problem.choice else problem.types) is not None:
        turbines = [problem.turbines[turbine_type] for turbine_type in types]
        by_name = _writes_type_names(problem)
        columns["type"] = np.array([one.option_name if by_name else one.number for one in turbines])
        columns["hub_height"] = np.array([turbine.hub_height_m for turbine in turbines])
    if not (names and (problem.turbine_names or tuple(names) != numbered_names(len(layout)))):
        names = problem.own_names(len(layout)) or ()
    if names:
        columns["name"] = np.array([as_cell(re.sub(_CONTROL, " ", name)) for name in names], object)
    rows, text = zip(*(values.tolist() for values in columns.values()), strict=True), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue()


def _writes_type_names(problem: Problem) -> bool:
    """Options go by their names if those read back as they are. Any other type goes by its number."""
    names = [turbine.option_name for turbine in problem.listed]
    are_options = problem.choice or any(turbine.named_by_height for turbine in problem.listed)
    are_plain = all(re.fullmatch(_PLAIN_NAME, name) for name in names)
    are_listed = {turbine.option_name for turbine in problem.turbines if turbine.named_by_height} <= {*names}
    return bool(are_options and are_plain and are_listed and len({*map(str.casefold, names)}) == len(names))


def as_cell(text: str) -> str:
    """Text for a CSV cell. What begins like a formula gets an apostrophe, or a spreadsheet would run it."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _turbines(problem: Problem, report: Report) -> list[tuple[list[float], dict[str, object]]]:
    turbines = [problem.turbines[index] for index in problem.type_indices(report.count)]
    found = [
        {"name": name, "turbine": one.option_name, "hub_height_m": one.hub_height_m, "aep_gwh": round(gwh, 4)}
        for name, one, gwh in zip(
            report.turbine_names, turbines, report.turbine_aep_gwh.tolist(), strict=True
        )
    ]
    for facts, parcel in zip(found, report.turbine_parcel or (), strict=False):
        facts["parcel"] = parcel
    return list(zip(_degrees(problem, report.layout).tolist(), found, strict=True))


_Place = list[float] | list[list[float]]  # a point or a line


def _network(problem: Problem, report: Report) -> list[tuple[_Place, dict[str, object]]]:
    """Substations at points, and cables along lines."""
    if problem.collection is None:
        return []
    places = _degrees(problem, problem.collection.at(report.substations).substations).tolist()
    stations = problem.collection.names
    found: list[tuple[_Place, dict[str, object]]] = [
        (place, {"name": name, "kind": "substation"}) for place, name in zip(places, stations, strict=True)
    ]
    names = [*report.turbine_names, *stations[::-1]]
    for cable in report.cables or ():
        facts = {
            "name": f"{names[cable['from']]} to {names[cable['to']]}",
            "kind": "cable",
            "cable_type": cable["type"],
            "turbines": cable["turbines"],
            **({"mw": round(cable["mw"], 3)} if "mw" in cable else {}),
            "length_m": round(cable["length_m"], 1),
        }
        found.append((_degrees(problem, np.array(cable["path"])).tolist(), facts))
    return found


def _kind(place: _Place) -> str:
    return "LineString" if isinstance(place[0], list) else "Point"


def layout_geojson(problem: Problem, report: Report) -> str:
    features = (
        json.dumps(
            {"type": "Feature", "properties": facts, "geometry": {"type": _kind(place), "coordinates": place}}
        )
        for place, facts in _turbines(problem, report) + _network(problem, report)
    )
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def layout_kml(problem: Problem, report: Report) -> str:
    def add(
        parent: ElementTree.Element, tag: str, text: object = None, **attributes: str
    ) -> ElementTree.Element:
        element = ElementTree.SubElement(parent, tag, attributes)
        if text is not None:  # XML has no way to spell control characters
            element.text = re.sub(_CONTROL, " ", str(text))
        return element

    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    add(document, "name", report.name)
    for place, facts in _turbines(problem, report) + _network(problem, report):
        placemark = add(document, "Placemark")
        add(placemark, "name", facts.pop("name"))
        data = add(placemark, "ExtendedData")  # and not a description, which viewers show as HTML
        for key, value in facts.items():
            add(add(data, "Data", name=key), "value", value)
        corners = " ".join(
            f"{longitude},{latitude}" for longitude, latitude in np.reshape(place, (-1, 2)).tolist()
        )
        add(add(placemark, _kind(place)), "coordinates", corners)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
