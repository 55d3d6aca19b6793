"""From features to a layout or an outline in the problem's own coordinates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np
import shapely

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.problem import Frame
from jaxwake.readers.features import Feature, is_nearly_closed
from jaxwake.readers.projection import along_edges, choose_frame, convert, system, to_frame
from jaxwake.readers.tables.units import FOOT

_SAME_PLACE_M = 20
_HAIRLINE_M = 1.0
_BENDS_M = 2000  # no shorter edge bends by half a metre in another projection


@dataclass(frozen=True, eq=False)
class Projector:
    """Puts features into the problem's frame. Inputs that state no system must lie near `centre`."""

    frame: Frame | None
    centre: np.ndarray | None
    messages: Messages

    @classmethod
    def of(cls, features: Sequence[Feature], unstated: str | None, messages: Messages) -> "Projector":
        frame = choose_frame(features, unstated, messages)
        for feature in features if frame else ():
            if (feature.crs or (unstated and feature.could_be_degrees)) and len(feature.positions):
                return cls(
                    frame, to_frame(feature, frame, None, Messages())(feature.positions[:1])[0], messages
                )
        return cls(frame, None, messages)

    def points(self, features: Sequence[Feature]) -> np.ndarray:
        """Positions [N, 2]."""
        count = sum(len(points) for feature in features for points in feature.points)
        if not count:
            raise InputError("a layout has no turbines. Add their positions.")
        limits.check(count, limits.TURBINES, f"{features[0].file}: turbines", "Split the farm.")
        return np.concatenate([self._points(feature) for feature in features])

    def _points(self, feature: Feature) -> np.ndarray:
        if feature.metres is not None and not (self.frame and self.frame.crs):
            return feature.metres
        points = to_frame(feature, self.frame, self.centre, self.messages)(np.concatenate(feature.points))
        if feature.metres is None:
            return points
        # Where a table has both, its metres are the exact ones if they are of this frame.
        if np.abs(feature.metres - points).max() < _SAME_PLACE_M:
            return feature.metres
        if (off := self._disagreement(feature.metres, points)) > _SAME_PLACE_M:
            self.messages.warn(
                f"{feature.file}: its x,y and its longitude,latitude disagree by {off:,.0f} m, and the "
                "degrees are used. Remove the pair that is wrong."
            )
        return points

    def _disagreement(self, plane: np.ndarray, points: np.ndarray) -> float:
        """Metres between x, y and the degrees, allowing any origin and bearing if x, y have no system."""
        assert self.frame is not None
        if self.frame.unstated and system(self.frame.unstated).is_projected:
            return float(
                np.nan_to_num(
                    np.abs(convert(plane, self.frame.unstated, self.frame.crs) - points), posinf=1e9
                ).max()
            )
        own, true = ((one - one.mean(axis=0)) @ [1, 1j] for one in (plane, points))
        turned = own * np.exp(1j * np.angle(np.vdot(own, true)))
        off = min(np.abs(turned * unit - true).max() for unit in (1, FOOT))
        return off if off > 0.01 * np.abs(true).max() else 0.0

    def outline(self, features: Sequence[Feature]) -> shapely.Geometry:
        """The union of the polygons."""
        vertices = sum(len(feature.positions) for feature in features)
        cure = "Simplify the outline, or pick features with '#PATTERN'."
        limits.check(vertices, limits.VERTICES, f"{features[0].file}: vertices", cure)
        parts = [part for feature in features for part in self.polygons(feature)]
        joined = shapely.union_all(parts)
        if len(parts) == 1 or shapely.STRtree(parts).query(parts, "dwithin", _HAIRLINE_M).shape[1] == len(
            parts
        ):
            return joined
        # Neighbouring parcels seldom share their corners exactly. The gaps would get a setback of their own.
        mitred = {"join_style": "mitre", "mitre_limit": 100}
        closed = joined.buffer(_HAIRLINE_M / 2, **mitred).buffer(-_HAIRLINE_M / 2, **mitred)
        if joined.length - closed.length < 20 * _HAIRLINE_M or closed.area < joined.area * (1 - 1e-5):
            return joined
        self.messages.note(
            f"{features[0].file}: gaps of under {_HAIRLINE_M:g} m between its polygons were closed."
        )
        return closed

    def shapes(self, features: Sequence[Feature]) -> tuple[np.ndarray, np.ndarray]:
        """Every point, line and polygon [K] in the file's order, and the feature [K] that each is of."""
        found: list[tuple[shapely.Geometry, int]] = []
        for _, group in groupby(enumerate(features), lambda one: (one[1].file, one[1].crs)):
            own = list(group)
            # One check and one call for all, since a file may have a hundred thousand.
            whole = replace(
                own[0][1], polygons=[], lines=[], points=[np.concatenate([f.positions for _, f in own])]
            )
            project, in_degrees = (
                to_frame(whole, self.frame, self.centre, self.messages),
                self._in_degrees(whole),
            )
            metres = [feature.metres for _, feature in own if feature.metres is not None]
            whole.metres = np.concatenate(metres) if len(metres) == len(own) else None
            placed = self._points(whole)
            follow = partial(along_edges, project=project, in_degrees=in_degrees, closed=False)
            start = 0
            for index, feature in own:
                paths, joined = [], [*(ring for rings in feature.polygons for ring in rings), *feature.lines]
                for number, path in enumerate((*joined, *feature.points)):
                    corners, start = placed[start : start + len(path)], start + len(path)
                    bends = (
                        number < len(joined) and np.abs(np.diff(corners, axis=0)).max(initial=0) > _BENDS_M
                    )
                    paths.append(follow(path) if bends else corners)
                found += [(shape, index) for shape in _shapes_of(feature, iter(paths))]
        return np.array([shape for shape, _ in found], object), np.array([index for _, index in found])

    def _in_degrees(self, feature: Feature) -> bool:
        own = feature.crs or (self.frame.unstated if self.frame and feature.could_be_degrees else None)
        return own is not None and system(own).is_geographic

    def polygons(self, feature: Feature) -> list[shapely.Geometry]:
        project = to_frame(feature, self.frame, self.centre, self.messages)
        in_degrees = self._in_degrees(feature)

        def outline(ring: np.ndarray) -> np.ndarray:
            followed = along_edges(ring, project, in_degrees)
            if len(followed) > len(ring):
                self.messages.note(
                    f"{feature.file}: its long edges are straight in its own coordinates, and so bend a "
                    "little here."
                )
            return followed

        polygons = [[outline(ring) for ring in rings if len(ring)] for rings in feature.polygons]
        for drawn in filter(len, () if polygons else feature.lines):
            line = project(drawn)
            gap = np.hypot(*(line[0] - line[-1]))
            if not is_nearly_closed(line):
                raise InputError(
                    f"{feature.label}: the line's ends are {gap:,.0f} m apart. Draw a closed polygon; to "
                    "keep a distance from a line, give it as --keep-from 100:FILE."
                )
            self.messages.note(
                f"{feature.label}: a line was closed into an outline, over a gap of {gap:.3g} m."
            )
            polygons.append([outline(drawn)])
        return [self._polygon(rings, feature) for rings in polygons]

    def _polygon(self, rings: list[np.ndarray], feature: Feature) -> shapely.Geometry:
        if not rings or shapely.multipoints(rings[0]).convex_hull.area == 0:
            raise InputError(
                f"{feature.label}: the points enclose no area. Give at least three corners, not in a line; "
                "to keep a distance from points, give them as --keep-from 500:FILE."
            )
        drawn = shapely.Polygon(rings[0], [hole for hole in rings[1:] if len(hole) > 2])
        if drawn.is_valid:
            return drawn
        mended = shapely.make_valid(drawn, method="structure", keep_collapsed=False)
        fault = shapely.is_valid_reason(drawn)
        # A loop turns the other way round, so its area is missing from the drawn polygon's twice.
        if mended.is_empty or (feature.typed and abs(mended.area - drawn.area) > 0.01 * mended.area):
            raise InputError(
                f"{feature.label}: the outline crosses itself ({fault}). List the corners in order around "
                "it. For several polygons add a column part; to keep a distance from points, "
                "give them as --keep-from 500:FILE."
            )
        self.messages.warn(
            f"{feature.label}: the outline touches or crosses itself ({fault}); it was mended."
        )
        return mended


def _shapes_of(feature: Feature, paths: Iterator[np.ndarray]) -> Iterator[shapely.Geometry]:
    """A feature's shapes, from its projected rings, lines and points. A polygon of no area gives points."""
    for rings in feature.polygons:
        outer, *holes = (next(paths) for _ in rings)
        if len(outer) > 2:
            polygon = shapely.Polygon(outer, [hole for hole in holes if len(hole) > 2])
            yield from (
                [polygon]
                if polygon.is_valid
                else shapely.get_parts(shapely.make_valid(polygon, method="structure"))
            )
        else:
            yield from shapely.points(outer)
    for line in (next(paths) for _ in feature.lines):
        yield from (
            [shapely.LineString(line)]
            if len(line) and np.ptp(line, axis=0).any()
            else shapely.points(line[:1])
        )
    for points in paths:
        yield from shapely.points(points)


def require_one_site(outline: shapely.Geometry, features: Sequence[Feature]) -> None:
    west, south, east, north = outline.bounds
    if (extent := max(east - west, north - south)) > limits.EXTENT_M:
        names = some_of(feature.names[0] for feature in features if feature.names)
        raise InputError(
            f"{features[0].file} spans {extent / 1000:,.0f} km, past the limit of "
            f"{limits.EXTENT_M / 1000:.0f} for one site. Add '#NAME' to its name to pick a feature ({names})."
        )
