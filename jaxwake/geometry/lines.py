"""Families of parallel, evenly spaced lines, and finding those on which a layout stands.

Points on such lines are in phase for a wave across them. So the peaks of |Σ exp(2πi k·x)| over wave vectors
k are the candidates, and a linear program then fits each to its points.
"""

from typing import NamedTuple

import numpy as np

from jaxwake.core.siting import Rows
from jaxwake.core.spacing import unit_vector

ROUNDING_M = 0.01
"""A turbine may miss its line by this much more than the tolerance, as files round coordinates."""
MOST_LINES = 300
"""The most lines across a layout. Families with a smaller gap are not looked for."""
LEAST_ANGLE_DEG = 10
"""The smallest angle between two families."""
_STEPS = 5  # samples between two wave vectors that a layout can just tell apart
_PEAKS, _POSSIBLE, _FITTED = 500, 60, 4  # how many candidates each stage of `_family` keeps
_FEW = 24  # points


class Lines(NamedTuple):
    bearing_deg: float
    gap_m: float
    offset_m: float
    """The distance of one of the lines from the origin, along `normal`."""

    @property
    def normal(self) -> np.ndarray:
        return unit_vector(self.bearing_deg + 90)

    def numbers(self, xy: np.ndarray) -> np.ndarray:
        """The number of each point's nearest line."""
        return np.round((xy @ self.normal - self.offset_m) / self.gap_m)

    def off_m(self, xy: np.ndarray) -> np.ndarray:
        """Each point's signed distance from its nearest line, along `normal`."""
        return xy @ self.normal - self.offset_m - self.gap_m * self.numbers(xy)


def onto(families: list[Lines], xy: np.ndarray, tolerance_m: float) -> np.ndarray:
    """Each point moved, along the other family, until it is within the tolerance of a line of each."""
    off = np.column_stack([lines.off_m(xy) for lines in families])
    beyond = off - off.clip(-tolerance_m, tolerance_m)
    return xy - beyond @ np.linalg.pinv([lines.normal for lines in families]).T


def lines_of(xy: np.ndarray, rows: Rows) -> list[Lines]:
    """The lines with the widest gap that satisfy the rule; or else those that miss the fewest turbines."""
    first = _family(xy, rows, rows.bearing_deg, None)
    return [first] if rows.families == 1 else [first, _family(xy, rows, None, first)]


def _family(xy: np.ndarray, rows: Rows, bearing_deg: float | None, crossing: Lines | None) -> Lines:
    centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
    points, allowed = xy - centre, rows.tolerance_m + ROUNDING_M
    extent = max(float(np.ptp(xy, axis=0).max()), rows.least_gap_m)
    waves = _peaks(points, extent, max(rows.least_gap_m, extent / MOST_LINES), bearing_deg, crossing)
    estimates = _regressed(points, waves, rows.least_gap_m, bearing_deg)
    estimates = [one for one in estimates if _crosses(one.bearing_deg, crossing)] or [
        Lines((crossing.bearing_deg if crossing else 0) + 90, rows.least_gap_m, 0.0)
    ]

    def rank(lines: Lines) -> tuple[float, float]:
        """Lower is better. If many points are off the lines, rank by how nearly they are in phase."""
        off = lines.off_m(points)
        broken = int((np.abs(off) > allowed).sum())
        if broken > len(off) / 3:
            return len(off), -np.cos(2 * np.pi * off / lines.gap_m).mean()
        return broken, -lines.gap_m

    # Least squares gives the smallest RMS distance. If that is over the tolerance, no fit can be within it.
    possible = [one for one in estimates if one.off_m(points).std() <= allowed]
    likely = sorted(possible, key=lambda one: -one.gap_m)[:_POSSIBLE]
    likely += sorted(estimates, key=rank)[:_FITTED] + estimates[:_FITTED]  # one outlier spoils a regression
    fitted = []
    for one in dict.fromkeys(likely):
        lines = _fitted(points, one, rows.least_gap_m, allowed - 1e-4, bearing_deg is None)
        if _crosses(lines.bearing_deg, crossing):
            fitted.append(lines)
        elif one.gap_m >= rows.least_gap_m:
            fitted.append(one)
        if fitted and not rank(fitted[-1])[0]:
            break
    best = min(fitted or [estimates[0]._replace(gap_m=max(estimates[0].gap_m, rows.least_gap_m))], key=rank)
    if rank(best)[0]:  # some turbines are off anyway, so fit without the allowance for rounding
        best = min(
            _fitted(points, best, rows.least_gap_m, rows.tolerance_m, bearing_deg is None),
            best,
            key=lambda one: (rank(one)[0], not _crosses(one.bearing_deg, crossing)),
        )
    turns, bearing = divmod(round(best.bearing_deg, 10), 180)
    offset = (best.offset_m + centre @ best.normal) * (-1) ** int(turns)
    return Lines(float(bearing), float(best.gap_m), float(offset))


def _crosses(bearing_deg: np.ndarray | float, other: Lines | None) -> np.ndarray | bool:
    return other is None or np.abs((bearing_deg - other.bearing_deg) % 180 - 90) <= 90 - LEAST_ANGLE_DEG


def _peaks(
    points: np.ndarray, extent: float, gap_m: float, bearing_deg: float | None, crossing: Lines | None
) -> np.ndarray:
    """Wave vectors [K, 2] in cycles a metre, the highest peak first."""
    from scipy.ndimage import maximum_filter

    step = 1 / (_STEPS * extent)
    half = step * np.arange(int(1 / (gap_m * step)) + 3)
    # With a fixed bearing the grid is one line, across the rows.
    axes = np.array([unit_vector((bearing_deg or 0) + 90), unit_vector(bearing_deg or 0)])
    along = np.r_[-half[:0:-1], half] if bearing_deg is None else half[:1]
    first, second = (
        np.exp(2j * np.pi * np.outer(cycles, points @ axis)).astype(np.complex64)
        for cycles, axis in zip((half, along), axes, strict=True)
    )
    height = np.abs(first @ second.T)
    # Few points make broad peaks, whose flanks assign the points to other lines. So try those too.
    is_peak = height >= maximum_filter(height, 3) * (0.8 if len(points) <= _FEW else 1)
    across, down = np.nonzero(is_peak)
    waves, height = np.column_stack([half[across], along[down]]) @ axes, height[is_peak]
    length = np.hypot(*waves.T)
    usable = (length > 0) & (length < half[-1]) & _crosses(np.degrees(np.arctan2(*waves.T)) - 90, crossing)
    # A single row makes no peak, so add a very long wave across the layout's narrowest extent.
    flattest = axes[0] if bearing_deg is not None else np.linalg.eigh(np.cov(points.T, bias=True))[1][:, 0]
    return np.vstack(
        [waves[usable][np.argsort(-height[usable], kind="stable")[:_PEAKS]], flattest * step / 2]
    )


def _regressed(
    points: np.ndarray, waves: np.ndarray, least_gap_m: float, bearing_deg: float | None
) -> list[Lines]:
    """Each wave's lines by least squares on the number of each point's line."""
    axes = np.eye(2) if bearing_deg is None else unit_vector(bearing_deg + 90)[None]
    design = np.column_stack([points @ axes.T, np.ones(len(points))])
    phase = -np.angle(np.exp(2j * np.pi * points @ waves.T).sum(axis=0)) / (2 * np.pi)
    terms, inverse = np.vstack([axes @ waves.T, phase]), np.linalg.pinv(design)
    for _ in range(2):
        numbers = np.round(design @ terms)
        terms = terms + inverse @ (numbers - design @ terms) * np.ptp(numbers, axis=0).astype(bool)
    found = []
    distinct = np.sort(np.unique(numbers - numbers[0], axis=1, return_index=True)[1])
    for *wave, shift in terms.T[distinct if len(points) > 3 else slice(None)]:
        east, north = wave @ axes
        gap, normal = 1 / np.hypot(east, north), np.degrees(np.arctan2(east, north))
        lines = Lines(normal - 90 if bearing_deg is None else bearing_deg, gap, -shift * gap)
        if not np.ptp(lines.numbers(points)):
            lines = lines._replace(gap_m=max(gap, least_gap_m), offset_m=np.median(points @ lines.normal))
        if lines.gap_m > 0.8 * least_gap_m:
            found.append(lines)
    return found


def _fitted(
    points: np.ndarray, lines: Lines, least_gap_m: float, tolerance_m: float, may_turn: bool
) -> Lines:
    """Minimizes the sum of distances beyond the tolerance; and if that is 0, the largest distance."""
    from scipy import sparse
    from scipy.optimize import linprog

    count, numbers = len(points), lines.numbers(points)
    both = sparse.vstack([sparse.identity(count)] * 2)
    # Turns are in milliradians, and linearized. A second, smaller one corrects the error of the first.
    for most_turn in (100, 0.05) if may_turn else (0,):
        off = points @ lines.normal - lines.offset_m - lines.gap_m * numbers
        effects = np.column_stack(
            [-points @ unit_vector(lines.bearing_deg) / 1000, -numbers, -np.ones(count)]
        )
        widen = (least_gap_m - lines.gap_m, None) if np.ptp(numbers) else (0, 0)
        solved = linprog(
            np.r_[0, 0, 0, 0.5, np.ones(count)],
            sparse.hstack([np.vstack([effects, -effects]), -np.ones((2 * count, 1)), -both]),
            np.r_[-off, off],
            bounds=[(-most_turn, most_turn), widen, (None, None), (0, tolerance_m)] + [(0, None)] * count,
        )
        if solved.x is None:
            break
        turn, wider, shift = solved.x[:3]
        gap, offset = np.array([lines.gap_m + wider, lines.offset_m + shift]) / np.hypot(1, turn / 1000)
        lines = Lines(lines.bearing_deg + np.degrees(np.arctan(turn / 1000)), gap, offset)
    return lines._replace(gap_m=max(lines.gap_m, least_gap_m))
