"""Rows as the optimizers' `Parameterization`, on the host.

A pattern is a lattice, whose nodes are where two families of lines cross. Its six genes are the x and y of
one node, the first family's bearing in degrees and its gap, the step between nodes along a line, and the
shear: the fraction of a step by which each line's nodes are ahead of those of the line before.
"""

import math
import threading
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from jaxwake.core.rule import SumLimits
from jaxwake.core.site import segments
from jaxwake.core.siting import Rows
from jaxwake.core.spacing import Spacing, unit_vector
from jaxwake.geometry.filling import filled
from jaxwake.geometry.lines import LEAST_ANGLE_DEG, MOST_LINES, Lines, lines_of, onto
from jaxwake.geometry.on_lines import OnLines
from jaxwake.geometry.region import Disc, Polygons
from jaxwake.runtime.numerics import astype

_MOST_TOLERANCE = 1 / 6  # of a gap; rows that are more ragged could not be told from a scatter
_PLACES_EACH, _FEWEST_PLACES, _MOST_PLACES = 4, 128, 4096  # places in a region: per turbine, and bounds
_MOST_NODES = 40_000  # that are tested against the site
_HALVINGS = 12
_ALONG_AN_EDGE = 0.4  # how often a new family follows an edge of the site
_PREPARED = threading.Lock()  # GEOS builds a prepared shape's index on first use, and not safely for threads


@dataclass(frozen=True, eq=False)
class RowPatterns:
    rows: Rows
    whole: shapely.Geometry
    spacing: Spacing
    budgets: SumLimits | None
    slots: int
    margin_m: float
    vacant: np.ndarray
    """[V, 2]. The crossing nearest to each of these points is left empty, for a substation."""

    @property
    def discrete(self) -> bool:
        return self.rows.families == 2 and self.rows.tolerance_m <= self.margin_m

    @cached_property
    def _area(self) -> shapely.Geometry:
        """The site, inset a little further than the region on the device."""
        area = self.whole.buffer(-1.5 * self.margin_m, join_style="mitre")
        shapely.prepare(area)
        return area

    @cached_property
    def _hull(self) -> shapely.Geometry:
        return self.whole.convex_hull

    @cached_property
    def _edges(self) -> np.ndarray:
        """The site's longest edges [E, 2, 2], moved a little inwards."""
        edges = segments(
            shapely.simplify(self.whole, 1.0).buffer(-1.5 - 2 * self.margin_m, join_style="mitre")
        )
        edges = edges if len(edges) else segments(self._hull)
        return edges[np.argsort(-np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1))[:32]]

    @cached_property
    def _least_gap_m(self) -> float:
        extent = np.ptp(np.reshape(self.whole.bounds, (2, 2)), axis=0).max()
        return max(self.rows.least_gap_m * (1 + 1e-6) + 2 * self.margin_m, 2 * extent / MOST_LINES)

    def sample(self, random: np.random.Generator) -> np.ndarray:
        """Random genes, whose lattice has from one to several nodes in the site for each turbine."""
        pitch = math.sqrt(self.whole.area / self.slots) * 1.15
        closest = max(self._least_gap_m, pitch / 3)
        gap = closest * max(2 * math.sqrt(self._hull.area / self.slots) / closest, 1.2) ** random.random()
        step = pitch**2 / gap / 5 ** random.random()
        point, bearings = (
            random.uniform(self.whole.bounds[:2], self.whole.bounds[2:], 2),
            random.uniform(0, 180, 2),
        )
        on_edges = []
        lengths = np.linalg.norm(self._edges[:, 1] - self._edges[:, 0], axis=1)
        for family in range(self.rows.families):
            if random.random() < _ALONG_AN_EDGE:
                on_edges.append(edge := random.choice(self._edges, p=lengths / lengths.sum()))
                bearings[family], point = np.degrees(np.arctan2(*(edge[1] - edge[0]))), random.choice(edge)
        if self.rows.bearing_deg is not None:
            bearings[0] = self.rows.bearing_deg
        step, shear = max(step, self._least_gap_m), random.uniform(-0.5, 0.5)
        if len(on_edges) == 2 and abs(slant := math.tan(math.radians(bearings[1] - bearings[0]))) > 0.3:
            shear = gap / slant / step
            normals = np.array([unit_vector(bearing + 90) for bearing in bearings])
            point = np.linalg.solve(normals, (normals * np.array(on_edges)[:, 0]).sum(axis=1))
        return self._allowed(np.array([*point, bearings[0], gap, step, shear]))

    def varied(
        self, genes: np.ndarray, xy: np.ndarray, size: float, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Mutated genes, and the turbines moved with them. The lines turn and stretch about one turbine."""
        before = _basis(genes)
        nodes = np.linalg.solve(before.T, (xy - genes[:2]).T).T
        pivot = np.round(random.choice(nodes))
        pitch = math.sqrt(self._hull.area / self.slots)
        change = size * random.normal(size=6) * (random.random(6) < 0.5)
        change[2:] *= 2 / math.sqrt(self.slots)  # so that the farthest turbines move as far as in a shift
        east, north, turn, wider, longer, shear = change
        changed = np.array(
            [
                *(genes[:2] + pivot @ before + pitch * np.array([east, north])),
                genes[2] + math.degrees(turn) * (self.rows.bearing_deg is None),
                genes[3] * math.exp(wider),
                genes[4] * math.exp(longer),
                genes[5] + shear * genes[3] / genes[4],
            ]
        )
        allowed = self._allowed(changed)
        after = _basis(np.r_[allowed[:5], changed[5]])
        return allowed, allowed[:2] + (nodes - pivot) @ after

    def _allowed(self, genes: np.ndarray) -> np.ndarray:
        """The genes with the least shear that gives the same nodes, and with both gaps wide enough."""
        x, y, bearing, gap, step, shear = genes
        shear, gap = (shear + 0.5) % 1 - 0.5, max(gap, self._least_gap_m)
        if self.rows.families == 2:
            gap = max(gap, abs(shear) * step * math.tan(math.radians(2.5 * LEAST_ANGLE_DEG)))
            if (leeway := 1 / self._least_gap_m**2 - (shear / gap) ** 2) > 0:
                step = max(step, leeway**-0.5)
            gap = max(gap, abs(shear) * step * math.tan(math.radians(2.1 * LEAST_ANGLE_DEG)))
        return np.array([x, y, bearing, gap, step, shear])

    def families(self, genes: np.ndarray) -> list[Lines]:
        across = _basis(genes)[1]
        second = Lines(math.degrees(math.atan2(*across)), genes[3] * genes[4] / math.hypot(*across), 0.0)
        both = Lines(genes[2], genes[3], 0.0), second
        return [one._replace(offset_m=genes[:2] @ one.normal) for one in both[: self.rows.families]]

    def genes_of(self, xy: np.ndarray) -> np.ndarray:
        first, *others = lines_of(xy, self.rows)
        point, step, shear = onto([first, *others], xy[:1], 0)[0], first.gap_m, 0.0
        for second in others:
            angle = math.radians(second.bearing_deg - first.bearing_deg)
            step = second.gap_m / abs(math.sin(angle))
            shear = first.gap_m / math.tan(angle) / step
        return self._allowed(np.array([*point, first.bearing_deg, first.gap_m, step, shear]))

    def place(
        self, genes: np.ndarray, xy: np.ndarray, count: int, random: np.random.Generator
    ) -> tuple[np.ndarray, tuple[np.ndarray, int]]:
        """Up to `count` points on the pattern, keeping those of `xy` that fit; and `region`'s places."""
        families = self.families(genes)
        places, on_rim = self._places(genes, families, random)
        given = onto(families, xy, self._tolerance_m(families))
        fits = self._inside(given) & ~self._is_vacant(genes, given)
        if len(places) and not self.discrete:  # a turbine outside the site moves to the nearest place
            given[~fits] = places[np.linalg.norm(given[~fits, None] - places, axis=-1).argmin(axis=1)]
            fits[:] = True
        every, kept = np.vstack([given[fits], places]), int(fits.sum())
        taken = filled(every, count, self.spacing, self.budgets, kept=kept)
        if len(taken) < count <= len(every):
            closely = filled(every, count, self.spacing, self.budgets, every @ random.normal(size=2))
            taken = max(taken, closely, key=len)
        if len(taken) == len(xy) and (taken[:kept] == np.arange(kept)).all():  # keep each one's slot
            taken = taken[np.argsort(np.argsort(~fits, kind="stable"))]
        return every[taken], (places, on_rim)

    def region(self, genes: np.ndarray, listed: tuple[np.ndarray, int], whole: Disc | Polygons) -> OnLines:
        (places, on_rim), families = listed, self.families(genes)
        size = int(np.clip(-(-_PLACES_EACH * self.slots // 64) * 64, _FEWEST_PLACES, _MOST_PLACES))
        if len(places) > size:
            rim = min(on_rim, size // 2)
            places, on_rim = np.vstack([places[:rim], places[len(places) - size + rim :]]), rim
        normals = np.array([one.normal for one in families])
        gaps, offsets = np.array([one[1:] for one in families]).T
        lines = normals, np.linalg.pinv(normals).T, gaps, (offsets + gaps / 2) % gaps - gaps / 2
        tolerances = self._tolerance_m(families), self.margin_m / 4
        points = np.resize(places, (size, 2)).T.copy(), np.int32(on_rim or min(len(places), size))
        vacant = self._vacant_nodes(genes) @ normals.T
        return OnLines(whole, *astype((*lines, *tolerances, *points, vacant), "float32"))

    def _tolerance_m(self, families: list[Lines]) -> float:
        narrowest = min(one.gap_m for one in families)
        return max(min(self.rows.tolerance_m, _MOST_TOLERANCE * narrowest) - self.margin_m, 0)

    def _inside(self, points: np.ndarray) -> np.ndarray:
        with _PREPARED:
            return shapely.contains_xy(self._area, points[..., 0], points[..., 1])  # noqa: TID251

    def _vacant_nodes(self, genes: np.ndarray) -> np.ndarray:
        """For each point of `vacant`, the nearest node in the site."""
        basis, around = _basis(genes), np.mgrid[-4:5, -4:5].reshape(2, -1).T
        nearest = np.round(np.linalg.solve(basis.T, (self.vacant - genes[:2]).T).T)
        nodes = genes[:2] + (nearest[:, None] + around) @ basis
        metres = np.linalg.norm(nodes - self.vacant[:, None], axis=-1) + 1e9 * ~self._inside(nodes)
        return nodes[np.arange(len(nodes)), metres.argmin(axis=1)]

    def _is_vacant(self, genes: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Whether each point [C, 2] belongs to a node that is left empty."""
        if not len(self.vacant):
            return np.zeros(len(points), bool)
        steps = (points[:, None] - self._vacant_nodes(genes)) @ np.linalg.inv(_basis(genes))
        return (np.abs(steps) < 0.5).all(axis=-1).any(axis=-1)

    def _places(
        self, genes: np.ndarray, families: list[Lines], random: np.random.Generator
    ) -> tuple[np.ndarray, int]:
        """The pattern's points in the site, shuffled; and how many, listed first, are on the outline."""
        origin, basis = genes[:2], _basis(genes)
        if self.rows.families == 1:
            along, lines = unit_vector(genes[2]), self._hull.length / 2 / genes[3]
            step = max(
                min(self.spacing.least_m / 4, self.whole.area / genes[3] / (16 * self.slots)),
                self.whole.area / genes[3] / _MOST_PLACES,
                lines * self._hull.length / 2 / _MOST_NODES,
            )
            origin = origin + random.random() * step * along
            basis = np.array([step * along, genes[3] * families[0].normal])
        corners = np.linalg.solve(basis.T, (shapely.get_coordinates(self._hull) - origin).T)
        steps, lines = (np.arange(math.floor(at.min()) - 1, math.ceil(at.max()) + 2) for at in corners)
        nodes = origin + lines[:, None, None] * basis[1] + steps[:, None] * basis[0]
        inside = self._inside(nodes)
        if self.rows.families == 1:
            rim = self._ends(nodes, inside)
        elif reach := self._tolerance_m(families):
            slides = np.linalg.pinv([one.normal for one in families]).T
            shifts = 0.99 * reach * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) @ slides
            options = nodes[~inside][:, None] + shifts
            fits = self._inside(options)
            rim = options[np.arange(len(options)), fits.argmax(axis=1)][fits.any(axis=1)]
        else:
            rim = np.zeros((0, 2))
        inner = nodes[inside][~self._is_vacant(genes, nodes[inside])]
        return np.vstack([random.permutation(rim), random.permutation(inner)]), len(rim)

    def _ends(self, nodes: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """Where the lines leave the site."""
        crosses = inside[:, 1:] != inside[:, :-1]
        first, second, leaves = nodes[:, :-1][crosses], nodes[:, 1:][crosses], inside[:, :-1][crosses, None]
        within, beyond = np.where(leaves, first, second), np.where(leaves, second, first)
        for _ in range(_HALVINGS):
            holds = self._inside(middle := (within + beyond) / 2)[:, None]
            within, beyond = np.where(holds, middle, within), np.where(holds, beyond, middle)
        return within

    def settled(self, xy: np.ndarray) -> np.ndarray:
        """The layout moved exactly onto its lines, which float32 leaves it millimetres away from."""
        loose = replace(self.rows, tolerance_m=max(self.rows.tolerance_m, self.margin_m / 2))
        return onto(lines_of(xy, loose), xy, self.rows.tolerance_m)


def _basis(genes: np.ndarray) -> np.ndarray:
    """The lattice vectors [2, 2]: to the next node along a line, and to a node on the next line."""
    bearing, gap, step, shear = genes[2:6]
    along = step * unit_vector(bearing)
    return np.array([along, shear * along + gap * unit_vector(bearing + 90)])
