"""From features to a layout or an outline in the problem's own coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.problem import Frame
from jaxwake.readers.features import Feature
from jaxwake.readers.projection import choose_frame, to_frame

_NEARLY_CLOSED = 0.02  # of a line's length


@dataclass(frozen=True, eq=False)
class Projector:
    """A frame, with a point of the site to which inputs that state no system must be near."""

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
        # Where a table has both, its metres are the exact ones if they are of this frame.
        same = feature.metres is not None and np.abs(feature.metres - points).max() < 20
        return feature.metres if same and feature.metres is not None else points

    def outline(self, features: Sequence[Feature]) -> shapely.Geometry:
        """The union of the polygons."""
        vertices = sum(len(feature.positions) for feature in features)
        cure = "Simplify the outline, or pick features with '#PATTERN'."
        limits.check(vertices, limits.VERTICES, f"{features[0].file}: vertices", cure)
        return shapely.union_all([part for feature in features for part in self.polygons(feature)])

    def polygons(self, feature: Feature) -> list[shapely.Geometry]:
        project = to_frame(feature, self.frame, self.centre, self.messages)
        polygons = [[project(ring) for ring in rings if len(ring)] for rings in feature.polygons]
        for line in map(project, filter(len, () if polygons else feature.lines)):
            gap = np.hypot(*(line[0] - line[-1]))
            if gap > _NEARLY_CLOSED * np.hypot(*np.diff(line, axis=0).T).sum():
                raise InputError(
                    f"{feature.label}: the line's ends are {gap:,.0f} m apart. Draw a closed polygon."
                )
            self.messages.note(
                f"{feature.label}: a line was closed into an outline, over a gap of {gap:.3g} m."
            )
            polygons.append([line])
        return [self._polygon(rings, feature) for rings in polygons]

    def _polygon(self, rings: list[np.ndarray], feature: Feature) -> shapely.Geometry:
        if not rings or shapely.multipoints(rings[0]).convex_hull.area == 0:
            raise InputError(
                f"{feature.label}: the points enclose no area. Give at least three corners, not in a line."
            )
        drawn = shapely.Polygon(rings[0], [hole for hole in rings[1:] if len(hole) > 2])
        if drawn.is_valid:
            return drawn
        mended = shapely.make_valid(drawn, method="structure", keep_collapsed=False)
        fault = shapely.is_valid_reason(drawn)
        # A loop turns the other way round, so its area is missing from the drawn polygon's twice.
        if mended.is_empty or (feature.typed and abs(mended.area - drawn.area) > 0.01 * mended.area):
            raise InputError(
                f"{feature.label}: the outline crosses itself ({fault}). List the corners in order around it."
            )
        self.messages.warn(
            f"{feature.label}: the outline touches or crosses itself ({fault}); it was mended."
        )
        return mended


def require_one_site(outline: shapely.Geometry, features: Sequence[Feature]) -> None:
    west, south, east, north = outline.bounds
    if (extent := max(east - west, north - south)) > limits.EXTENT_M:
        names = some_of(feature.names[0] for feature in features if feature.names)
        raise InputError(
            f"{features[0].file} spans {extent / 1000:,.0f} km, past the limit of "
            f"{limits.EXTENT_M / 1000:.0f} for one site. Add '#NAME' to its name to pick a feature ({names})."
        )
