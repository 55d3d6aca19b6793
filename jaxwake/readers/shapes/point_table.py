"""Layouts and outlines as tables."""

import re
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import shapely

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.site import points_inside
from jaxwake.readers.features import DEGREES, Feature
from jaxwake.readers.interface import Options, reader_of_tables
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.numbers import is_number
from jaxwake.readers.parsing.picks import is_named, places_of
from jaxwake.readers.projection import system
from jaxwake.readers.shapes.picking import NEEDS_A_DISTANCE, picked, roles_of
from jaxwake.readers.shapes.turbine_points import ROLES
from jaxwake.readers.tables import units
from jaxwake.readers.tables.columns import GEOMETRY, LATITUDE, LONGITUDE, NAME, PART, X, Y
from jaxwake.readers.tables.header import Form, header_of
from jaxwake.readers.tables.headings import heading, words
from jaxwake.readers.tables.ranking import Column
from jaxwake.readers.tables.table import Table, read_table

FORM = Form("x:COLUMN,y:COLUMN", (X, Y, LONGITUDE, LATITUDE, GEOMETRY), unnamed=(X, Y))
_PARTS_OF_AN_ANGLE = words("min mins minute minutes sec secs second seconds hemisphere hem")
_OF_POLYGONS = words("id fid name zone area parcel lot feature shape shapeid object objectid part exclusion")
_MEASURES = words("z height elevation altitude depth")
_CORNERS = words("p pt point corner vertex v c b bp node boundary ecke punkt")


def _matches(file: InputFile) -> bool:
    header = header_of(file, FORM)
    if {"NE", "SW"} <= {*header.names}:  # then E and N are sectors of a wind rose
        return False
    return any(all(map(header.has, pair)) for pair in ((X, Y), (LONGITUDE, LATITUDE), (GEOMETRY,)))


def _read(file: InputFile, options: Options, messages: Messages) -> list[Feature]:
    is_outline = options.role in ("boundaries", "exclusions")
    if is_outline and not file.pattern:
        limits.check(file.data().count(b"\n") - 1, 1.1 * limits.VERTICES, f"{file}: rows", "Simplify it.")
    labels = (PART, NAME) if is_outline else (PART,) if options.role == "places" else ()
    table = read_table(file, replace(FORM, optional=labels), messages)
    limits.check(len(table.rows), limits.FEATURES, f"{file}: rows", "Pick some with '#FIELD=VALUE'.")
    left = _left_to_pick(file, table, has_properties=not is_outline and PART not in table)
    if GEOMETRY in table and not (X in table or LONGITUDE in table):
        return picked(_in_wkt(table), left, options.role, messages)
    whole = coordinates(table, options.crs)
    table.note_columns(messages, unused=is_outline)
    unnamed = [p + 1 for p, name in table.unused.items() if name == f"column {p + 1}" and not file.roles]
    if more := some_of(p for p in unnamed if is_number(table.cells(p - 1)[0])).removeprefix("none"):
        messages.warn(f"{file} has no header, and column {more} is not used. '#hub_height:N' picks one.")
    if is_outline:
        features = _polygons(table, whole, options, messages)
        limits.check(len(features), limits.VERTICES / 4, f"{file}: parts", "Give fewer.")
    elif PART in table:
        features = _paths(table, whole, messages)
    else:
        features = [replace(whole, properties=own) for own in _properties(table)]
        for row, feature in enumerate(features):
            feature.points = [whole.points[0][row : row + 1]]
            feature.metres = None if whole.metres is None else whole.metres[row : row + 1]
        if options.role == "places":
            _warn_if_corners(features, messages)
    return picked(features, left, options.role, messages)


def _left_to_pick(file: InputFile, table: Table, has_properties: bool) -> InputFile:
    """The file with only the picks that remain once rows and coordinates are chosen, with roles by name."""
    columns = [one.name for one in table.chosen.values() if one.is_picked]
    is_column = any(is_named(name, columns) for name in file.column_patterns(table.headers))
    roles = [(role, name) for role, name in roles_of(file) if role in ROLES and has_properties]
    named = {name: table.headers[p] for _, name in roles for p in places_of(name, table.headers)[:1]}
    roles = [(role, named.get(name, name)) for role, name in roles]
    return replace(file, pattern=None if is_column else file.names, roles=tuple(roles))


def _properties(table: Table) -> list[dict[str, str]]:
    others = table.unused
    return [{name: row[p] for p, name in others.items() if p < len(row)} for _, row in table.rows]


def _in_wkt(table: Table) -> list[Feature]:
    flat = ["" if wkt.count("(") > 9_999 or "COLLECTION" in wkt.upper() else wkt for wkt in table[GEOMETRY]]
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(flat, on_invalid="ignore")
    if (missing := shapely.is_missing(shapes)).any():
        place = table.where(missing.argmax(), GEOMETRY.key)
        raise InputError(f"{place}: this is not a point, line or polygon. Correct it.")
    rows = zip(shapes, _properties(table), strict=True)
    return [Feature(table.file, own).add(None if s.is_empty else s.__geo_interface__) for s, own in rows]


def coordinates(table: Table, unstated: str | None) -> Feature:
    """All rows, as the points of one feature."""
    picked_plane = {key for key, one in table.chosen.items() if one.is_picked} & {"x", "longitude"} == {"x"}
    has_plane = X in table and Y in table
    plane = np.stack([_in_units_of(table, axis, unstated) for axis in (X, Y)], axis=1) if has_plane else None
    if picked_plane or LONGITUDE not in table or LATITUDE not in table:
        table.require([X, Y], "Positions need x,y in metres east and north, or longitude,latitude.")
        assert plane is not None
        return Feature(table.file, typed=True, points=[plane])
    parts = [name for name in table.unused.values() if re.match("(?i)lat|lon|min|sec|hem", name)]
    if parts := [name for name in parts if _PARTS_OF_AN_ANGLE & {*heading(name).words}]:
        cure = """Write each in one cell, as 55°30'15"N or 55.50417."""
        raise InputError(f"{table.file}: angles are spread over several columns ({some_of(parts)}). {cure}")
    if np.abs(table[LATITUDE]).max() > 90 and np.abs(table[LONGITUDE]).max() <= 90:
        table.within(LATITUDE, -90, 90, "The columns look swapped.")
    points = np.stack([table.within(LONGITUDE, -180, 360), table.within(LATITUDE, -90, 90)], axis=1)
    return Feature(table.file, crs=DEGREES, typed=True, points=[points], metres=plane)


def _in_units_of(table: Table, axis: Column, unstated: str | None) -> np.ndarray:
    """A coordinate in the units of the user's system, which may be feet. The table holds it in metres."""
    metres = table.within(axis, -limits.COORDINATE_M, limits.COORDINATE_M)
    if not table.units[axis.key] or unstated is None or not system(unstated).is_projected:
        return metres
    own, stated = system(unstated).axis_info[0].unit_conversion_factor, units.LENGTH[table.units[axis.key]]
    # `ft` is whichever foot the system has: the two are 4 m apart at 2,000 km from its origin.
    return metres / (stated if abs(stated / own - 1) < 1e-4 else own)


def _polygons(table: Table, whole: Feature, options: Options, messages: Messages) -> list[Feature]:
    """The polygons, as separated by a column `part`, by names, by blank rows, or where a ring closes."""
    (points,) = whole.points
    rows, blanks, features = _rows_by_label(_labels(table, messages)), set(table.after_blank), []
    for label, own_rows in rows.items():
        cuts = sorted(blanks) if len(rows) == 1 else []
        blocks = _blocks(points[own_rows], cuts, table.file, options.role, messages)
        polygons = _nested([ring for block in blocks for ring in _rings(block)], table.file, messages)
        features.append(replace(whole, properties={"name": label}, points=[], metres=None, polygons=polygons))
    if options.role == "exclusions" and len(rows) == 1 and not blanks:
        _warn_if_places(table, points, messages)
    return features


def _rows_by_label(labels: list[str]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows.setdefault(label, []).append(row)
    return rows


def _paths(table: Table, whole: Feature, messages: Messages) -> list[Feature]:
    """A line for each part, or a polygon if it ends where it began."""
    features = []
    for label, own in _rows_by_label(_filled_down(table[PART].tolist())).items():
        corners = whole.points[0][own]
        feature = replace(whole, properties={"name": label}, metres=None, points=[])
        if len(own) > 3 and (corners[0] == corners[-1]).all():
            feature.polygons = [[corners]]
        else:
            feature.lines, feature.points = ([corners], []) if len(own) > 1 else ([], [corners])
        features.append(feature)
    messages.note(f"{table.file}: each part is a line, or a polygon if it ends where it began.")
    return features


def _warn_if_corners(features: list[Feature], messages: Messages) -> None:
    names = ["".join(v for k, v in one.properties.items() if "name" in k.lower()) for one in features]
    closes = len(features) > 3 and (features[0].points[0] == features[-1].points[0]).all()
    if closes or 2 * sum(a == b != "" for a, b in pairwise(names)) >= len(names):
        cure = "If they are the corners of roads or areas, add a column part."
        messages.warn(f"{features[0].file}: its {len(features):,} rows are taken as single points. {cure}")


def _labels(table: Table, messages: Messages) -> list[str]:
    """Each row's polygon. Corners may have names too, so a name must repeat for three rows to count."""
    if PART in table:
        return _filled_down(table[PART].tolist())
    named = {table.chosen[NAME.key].place: table.header_of(NAME)} if NAME in table else {}
    for place, name in [*(named | table.unused).items()][:20]:
        labels = _filled_down(table.cells(place))
        runs = [len(list(run)) for _, run in groupby(labels)]
        if len(runs) < 2 or max(runs) < 3 or _MEASURES & {*heading(name).words}:
            continue
        if min(runs) >= 3 and (place in named or _OF_POLYGONS & {*heading(name).words}):
            return labels
        if min(runs) >= 3 or place in named:
            cure = f"If it does, add '#part:{name}', and spell each value one way."
            messages.warn(f"{table.file}: '{name}' is not taken to tell polygons apart. {cure}")
    return table[NAME].tolist() if NAME in table and len({*table[NAME]}) == 1 else [""] * len(table.rows)


def _filled_down(labels: list[str]) -> list[str]:
    """The labels, with blanks filled from the row above and variants given their first spelling."""
    first: dict[str, str] = {}
    for row, label in enumerate(labels):
        same = first.setdefault(units.plain(label).casefold().rstrip(". ").removesuffix(".0"), label)
        labels[row] = same if label or not row else labels[row - 1]
    return labels


def _blocks(
    points: np.ndarray, cuts: list[int], file: str, role: str, messages: Messages
) -> list[np.ndarray]:
    blocks = np.split(points, cuts)
    if len(blocks) == 1 or min(map(len, blocks)) < 3:
        return [points]
    are_closed = all((block[0] == block[-1]).all() for block in blocks)
    if are_closed or not shapely.Polygon(points).is_valid:
        messages.note(f"{file}: its blank rows separate {len(blocks)} polygons.")
        return blocks
    if min(map(len, blocks)) < 4 and role == "boundaries":
        messages.warn(f"{file} is taken as one outline, despite a blank row. For several, add a column part.")
        return [points]
    messages.warn(f"{file}: blank rows split it into {len(blocks)} polygons. If it is one, remove them.")
    return blocks


def _rings(points: np.ndarray) -> list[np.ndarray]:
    """The points split into rings. A ring ends where it returns to its first corner."""
    ends, listed = [0], points.tolist()
    for row, point in enumerate(listed):
        if row >= ends[-1] + 3 and point == listed[ends[-1]] and len(listed) - row > 3:
            ends.append(row + 1)
    return [points[start:end] for start, end in pairwise([*ends, len(points)])]


def _nested(rings: list[np.ndarray], file: str, messages: Messages) -> list[list[np.ndarray]]:
    """A ring inside the outline before it is a hole."""
    polygons = [[rings[0]]]
    for ring in rings[1:]:
        if points_inside(shapely.Polygon(polygons[-1][0]), *ring.T).all():
            messages.note(f"{file}: a ring inside another is taken as its hole.")
            polygons[-1].append(ring)
        else:
            polygons.append([ring])
    return polygons


def _warn_if_places(table: Table, points: np.ndarray, messages: Messages) -> None:
    """Warn if the rows look like separate places: each has its own name, or there are just three."""
    names = table[NAME].tolist() if NAME in table else []
    own_words = {word for name in names[:100] for word in heading(name).words if not word.isdigit()}
    are_letters = len(own_words) > 2 and all(len(word) <= 2 for word in own_words)
    are_named = len({*names}) == len(points) and own_words - _CORNERS and not are_letters
    if (points[0] != points[-1]).any() and (are_named or len(points) == 3):
        messages.warn(
            f"{table.file}: its {len(points)} rows are taken as the corners of one polygon. If they are "
            f"houses or other places, that is wrong. {NEEDS_A_DISTANCE}"
        )


READER = reader_of_tables("shapes", FORM, _matches, _read, PART.key, *ROLES)
