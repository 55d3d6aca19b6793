"""Bringing inputs in degrees and in different projections into one metric system."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.problem import Frame
from jaxwake.readers.features import DEGREES, Feature

if TYPE_CHECKING:
    import pyproj

Project = Callable[[np.ndarray], np.ndarray]
_TRUE_TO_SCALE = 0.005  # a projection that is further off at the site would distort spacing and wakes
_NEAR_M = 100_000
SWAPPED = "The columns look swapped: x or longitude is east, and y or latitude north."
_STRAIGHT_M, _FOLLOWED_M = 0.5, 0.05  # an edge that bends more than the first is split to within the second
_NAMES_A_FILE = re.compile(r"""(?i)(grids|init|file)\s*=\s*\S*[/\\]|(PARAMETERFILE|GRIDS")[^\]]*[/\\]""")
_MOST_PIECES = 100
_ADD_CRS = "Add --crs with the code of its system, such as EPSG:32632, or EPSG:4326 for degrees."


@cache
def system(text: str, file: str = "--crs") -> "pyproj.CRS":
    import pyproj

    if _NAMES_A_FILE.search(text):
        raise InputError(f"{file}: its coordinate system names a file or an address. Give an EPSG code.")
    try:
        crs = pyproj.CRS(text.strip()).to_2d()
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{file}: '{text[:60]}' is not a coordinate system. Give one like EPSG:32632.")
    return crs


def name_of(text: str) -> str:
    """An EPSG code where one fits, or else the whole WKT."""
    import pyproj

    crs = system(text)
    if (code := crs.to_epsg()) is not None:
        return f"EPSG:{code}"
    # A .prj lists east first, and so is no exact match for a code that lists north first.
    for match in crs.list_authority("EPSG", min_confidence=25)[:3]:
        east_first = pyproj.CRS.from_epsg(match.code).to_wkt("WKT1_ESRI")
        if east_first and crs.equals(east_first, ignore_axis_order=True):
            return f"EPSG:{match.code}"
    return DEGREES if crs.equals(DEGREES, ignore_axis_order=True) else crs.to_wkt()


@cache
def _transformer(source: str, target: str) -> "pyproj.Transformer | None":
    import pyproj

    if system(source).equals(system(target), ignore_axis_order=True) or name_of(source) == name_of(target):
        return None
    try:
        with _offline():
            return pyproj.Transformer.from_crs(system(source), system(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"'{source[:60]}' cannot be converted to '{target[:60]}'. Check --crs.") from None


@contextmanager
def _offline() -> Iterator[None]:
    """Keep PROJ off the network. It may be configured to download a datum's grid while it converts."""
    import pyproj

    was_online = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        yield
    finally:
        pyproj.network.set_network_enabled(was_online)


def convert(points: np.ndarray, source: str, target: str) -> np.ndarray:
    """Points [n, 2] converted from one coordinate system to another."""
    if (transformer := _transformer(source, target)) is None:
        return points
    with _offline():
        return np.stack(transformer.transform(*points.T.tolist()), axis=1)


def _own_system(feature: Feature, unstated: str | None) -> str | None:
    """The feature's coordinate system: the file's, or else `unstated` (--crs) if its numbers fit that."""
    positions = feature.positions
    if not (np.abs(positions) <= limits.COORDINATE_M).all():
        raise InputError(f"{feature.label}: a coordinate is not a number, or is far too large. Correct it.")
    if feature.crs is not None:
        if system(feature.crs, feature.file).is_geographic and not feature.could_be_degrees:
            raise InputError(f"{feature.label}: these are not degrees, with longitude first. Check them.")
        return feature.crs
    in_degrees = unstated is not None and system(unstated).is_geographic
    if in_degrees and feature.could_be_degrees:
        return unstated
    if feature.could_be_degrees and len(positions) and 0 < np.ptp(positions, axis=0).max() < 2:
        cure = "If they are, name the columns longitude,latitude or add --crs EPSG:4326."
        raise InputError(f"{feature.file}: the points span under 2 m and look like degrees. {cure}")
    return None if in_degrees else unstated


def place_of(features: Sequence[Feature], unstated: str | None) -> np.ndarray | None:
    """The longitude and latitude [1, 2] of the first feature that says where it is."""
    known = ((f, crs) for f in features if len(f.positions) and (crs := _own_system(f, unstated)))
    feature, crs = next(known, (None, ""))
    if feature is None:
        return None
    middle = (feature.positions.min(axis=0) + feature.positions.max(axis=0)) / 2
    spans_date_line = system(crs).is_geographic and np.ptp(feature.positions[:, 0]) >= 180
    place = convert(feature.positions[:1] if spans_date_line else middle[None], crs, DEGREES)
    if not np.isfinite(place).all():
        raise InputError(f"{feature.label} lies outside its coordinate system. {_ADD_CRS}")
    return place


def choose_frame(features: Sequence[Feature], unstated: str | None, messages: Messages) -> Frame | None:
    """The system to work in: the user's, else the first that a file states, else the site's UTM zone.

    The features come in order of priority, the boundary first. Returns None if none has a known system.
    """
    if unstated is not None:
        system(unstated)  # refuses an unknown code, even if no feature needs it
    known = [(f, crs) for f in features if len(f.positions) and (crs := _own_system(f, unstated))]
    if (place := place_of(features, unstated)) is None:
        return None
    projections = [one for one in (unstated, *(crs for _, crs in known)) if one and system(one).is_projected]
    users = projections[0] if projections else None
    if users is not None and _is_true_to_scale(users, place):
        crs, users = name_of(users), None
    else:
        (longitude, latitude), why = place[0], "degrees" if users is None else f"'{system(users).name}'"
        crs = f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}"
        messages.note(f"coordinates in {why} are not true metres, so the work is in {crs}.")
    return Frame(crs, round(north_deg(crs, place), 6) + 0.0, unstated, users)


def _steps(crs: str, place: np.ndarray) -> np.ndarray:
    """The vectors [2, 2] in this system of one metre east and one metre north."""
    earth, (longitude, latitude) = system(DEGREES).get_geod(), place[0]
    assert earth is not None
    ends = [earth.fwd(longitude, latitude, bearing, 10)[:2] for bearing in (90, 0, 270, 180)]
    points = convert(np.array(ends), DEGREES, crs)
    return (points[:2] - points[2:]) / 20


def _is_true_to_scale(crs: str, place: np.ndarray) -> bool:
    steps = _steps(crs, place)
    if not np.isfinite(steps).all() or np.linalg.det(steps) <= 0:
        return False
    return bool(np.abs(np.linalg.svd(steps, compute_uv=False) - 1).max() < _TRUE_TO_SCALE)


def area_scale(crs: str, point: np.ndarray) -> float:
    """The area, in this system's units, of a square metre of ground at a point [1, 2]."""
    return float(np.linalg.det(_steps(crs, convert(point, crs, DEGREES))))


def north_deg(crs: str, place: np.ndarray) -> float:
    """The bearing of true north on a system's grid, at a longitude and latitude [1, 2]."""
    across, along = _steps(crs, place)[1]
    if system(crs).is_geographic:  # with a rotated pole
        across *= np.cos(np.radians(convert(place, DEGREES, crs)[0, 1]))
    return float(np.degrees(np.arctan2(across, along)))


def to_frame(feature: Feature, frame: Frame | None, centre: np.ndarray | None, messages: Messages) -> Project:
    """A function that projects the feature's arrays into the frame. `centre` is a point at the site."""
    crs = _own_system(feature, frame.unstated if frame else None)
    if frame is None or not frame.crs:
        if crs is not None:
            cure = "Give load the file as its layout, or a crs."
            raise InputError(f"{feature.file} says where on earth it is, but the problem does not. {cure}")
        return lambda points: points
    if crs is None:
        unstated, name = f"{feature.file} states no coordinate system", frame.crs[:40]
        if centre is not None and np.abs(feature.positions - centre).max(axis=1).min() > _NEAR_M:
            if np.abs(feature.positions[:, ::-1] - centre).max(axis=1).min() < _NEAR_M:
                raise InputError(f"{feature.file} lies far from the other inputs. {SWAPPED}")
            raise InputError(f"{unstated}, and in {name} it lies far from the other inputs. {_ADD_CRS}")
        messages.warn(f"{unstated}, so {name} is assumed; --crs sets it.")

    def project(points: np.ndarray) -> np.ndarray:
        projected = convert(points, crs or frame.crs, frame.crs)
        if not np.isfinite(projected).all():
            raise InputError(f"{feature.label} lies too far from the site to be projected. Check --crs.")
        return projected

    return project


def along_edges(ring: np.ndarray, project: Project, in_degrees: bool, closed: bool = True) -> np.ndarray:
    """A ring or line, projected. Long edges are split, as they are straight only in their own system."""
    corners, step = project(ring), np.roll(ring, -1, axis=0) - ring
    if corners is ring:
        return corners
    step[-1] *= closed
    if in_degrees:  # the short way across the date line
        step[:, 0] -= 360 * np.round(step[:, 0] / 360)
    chord, off = np.roll(corners, -1, axis=0) - corners, project(ring + step / 2) - corners
    bend = np.abs(chord[:, 0] * off[:, 1] - chord[:, 1] * off[:, 0]) / np.maximum(np.hypot(*chord.T), 1e-9)
    if bend.max() <= _STRAIGHT_M:
        return corners
    needed = np.ceil(np.sqrt(bend / _FOLLOWED_M)).clip(1, _MOST_PIECES)
    pieces = np.where(bend > _STRAIGHT_M, needed, 1).astype(int)
    edge = np.repeat(np.arange(len(ring)), pieces)
    part = (np.arange(len(edge)) - np.repeat(np.cumsum(pieces) - pieces, pieces)) / pieces[edge]
    return project(ring[edge] + part[:, None] * step[edge])
