"""Power curves from what data sheets give: a power coefficient, or a cut-in and cut-out."""

import numpy as np

_STEP = 0.1  # m/s; with this step, linear interpolation gives the energy of a cubic to within 1e-4


def power_kw(
    speeds: np.ndarray, cp: np.ndarray, diameter_m: float, density: float, rated_kw: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Speeds and kW from Cp. Cp is linear between its points and power is not, so points are added."""

    def at(speed: np.ndarray, coefficient: np.ndarray) -> np.ndarray:
        return coefficient * density * np.pi * diameter_m**2 / 8 * speed**3 / 1000

    if (np.diff(speeds) < 0).any():
        order = np.argsort(speeds, kind="stable")
        speeds, cp = speeds[order], cp[order]
    # Above rated speed Cp falls as 1/u³, and a straight line would rise above the rating between points.
    power, cap = at(speeds, cp), rated_kw or np.inf
    level = np.abs(np.diff(power)) <= 0.02 * power[1:]
    between = np.arange(0, min(speeds[-1], 40), _STEP).round(6)
    before = np.searchsorted(speeds, between, "right") - 1
    apart = np.abs(between[:, None] - speeds).min(axis=1, initial=np.inf) > 1e-3
    between = between[(before >= 0) & apart & ~np.append(level | (cp[1:] + cp[:-1] == 0), True)[before]]
    order = np.argsort(np.append(speeds, between), kind="stable")
    power = np.append(power, at(between, np.interp(between, speeds, cp)))[order]
    speeds, power = np.append(speeds, between)[order], np.minimum(power, cap)
    flat = np.pad((power[2:] == cap) & (power[1:-1] == cap) & (power[:-2] == cap), 1)[: len(power)]
    return speeds[~flat], power[~flat]


def running(speeds: np.ndarray, power: np.ndarray, cut_in: float, cut_out: float) -> dict[str, np.ndarray]:
    """The curve from cut-in to cut-out. Tables are rounded, so a point within 0.01 m/s counts as an end."""
    order = np.argsort(speeds, kind="stable")
    kept = order[(speeds[order] > cut_in - 0.01) & (speeds[order] < cut_out + 0.01)]
    ends = [end for end in (cut_in, cut_out) if speeds.min() < end < speeds.max()]
    ends = [end for end in ends if np.abs(speeds - end).min() >= 0.01]
    at_ends = np.interp(ends, speeds[order], power[order])
    joined = np.append(speeds[kept], ends), np.append(power[kept], at_ends)
    rising = np.argsort(joined[0], kind="stable")
    return {"wind_speed": joined[0][rising], "power_kw": joined[1][rising]}
