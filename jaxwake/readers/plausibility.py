"""Checks that what was read is plausible. Each message names the likely mistake.

Every format comes through here. The bounds are wide enough for real turbines and sites to pass. What is
unusual draws a warning, and what is nearly impossible is a `Messages.slip`, which `load` refuses.
"""

import numpy as np
import shapely

from jaxwake.core.errors import Messages
from jaxwake.core.turbine import CubicPower, Curve
from jaxwake.core.wind import FrequencyTable, WeibullRose, Wind, mean_speed

MOST_SECTORS = 72  # of a rose; with more rows, one speed each means flow cases and not sector means
_MEAN_SPEED = (2.0, 13.0)  # m/s
_HIGHEST_MEAN_SPEED = 17.0
_SHAPE = (1.0, 5.0)
_WIND_KW = 0.5 * 1.225 / 1000  # the wind's power through 1 m², per (m/s)³
_POWER_COEFFICIENT = (0.15, 0.7)  # the usual range of a curve's highest Cp; Betz's limit is 0.59
_POSSIBLE_POWER_COEFFICIENT = (0.05, 1.2)
_LOWEST_CUT_OUT, _HIGHEST_CUT_IN = 18.0, 6.5  # m/s
_STRAY_M = 20_000
_MOST_APART_M = 30_000  # the largest plausible median distance from a turbine to its nearest neighbour


def check_wind(wind: Wind, file: str, messages: Messages) -> None:
    _check_directions(np.sort(wind.directions_deg), file, messages)
    if isinstance(wind, FrequencyTable):
        speeds = (wind.probability > 0).sum(axis=1)
        if 4 <= len(speeds) <= MOST_SECTORS and speeds.max() == 1 and len(wind.speeds) > 2:
            messages.slip(
                f"{file} has one speed for each direction, so the wind would never vary. If those are mean "
                "speeds, call the column mean_speed, or give weibull_a and weibull_k."
            )
        if len(wind.speeds) > 5:
            check_speed(wind, file, messages)
        return
    shape, scale = (float(np.average(values, weights=wind.frequency)) for values in (wind.shape, wind.scale))
    if shape > _SHAPE[1] and scale < shape:
        messages.slip(f"{file}: A is about {scale:.2g} m/s and k about {shape:.2g}. The two look swapped.")
        return
    if not _SHAPE[0] <= shape <= _SHAPE[1]:
        messages.slip(f"{file}: a Weibull k of about {shape:.3g} is unlikely; wind has 1.5 to 3.5. Check it.")
    elif isinstance(wind, WeibullRose):
        _check_sectors(wind, file, messages)
    check_speed(wind, file, messages)


def check_speed(wind: Wind, file: str, messages: Messages) -> None:
    means = np.ravel(mean_speed(wind))
    mean = float(np.median(means[means > 0])) if means.any() else 0.0
    if not _MEAN_SPEED[0] < mean < _MEAN_SPEED[1]:
        hint = " It may be in knots, mph or km/h." if mean > _MEAN_SPEED[0] else ""
        say = messages.warn if mean < _HIGHEST_MEAN_SPEED else messages.slip
        say(f"{file}: a mean wind speed of {mean:.3g} m/s is unusual.{hint} Check it, and --speed-unit.")


def _check_sectors(rose: WeibullRose, file: str, messages: Messages) -> None:
    for name, values in (("A", rose.scale), ("k", rose.shape)):
        ratio = values / np.median(values[rose.frequency > 0])
        if (outliers := ((ratio > 3.5) | (ratio < 0.15)) & (rose.frequency > 0.01)).any():
            sector = outliers.argmax()
            odd = f"at {rose.directions_deg[sector]:g}°, {name} is {values[sector]:g}"
            messages.slip(f"{file}: {odd}, far from that of the other sectors. Check its decimal mark.")


def _check_directions(directions: np.ndarray, file: str, messages: Messages) -> None:
    count, steps = len(directions), np.diff(directions, append=directions[0] + 360)
    if count < 4:
        return
    if count <= 72 and directions[0] in (0, 1) and (steps[:-1] == 1).all():
        messages.slip(
            f"{file}: the directions run from {directions[0]:g} to {directions[-1]:g}, like the numbers of "
            f"sectors. Give degrees from north: 0, {360 / count:g} and so on."
        )
    elif directions[-1] < 6.3 and directions[-1] > 4:
        messages.slip(f"{file}: the directions stay below 6.3, as radians do. If so, put (rad) in the name.")
    elif steps.min() < 0.75 * (usual := np.median(steps)) and count <= 360:
        at = steps.argmin()
        pair = f"{directions[at]:g} and {directions[(at + 1) % count]:g} only {steps[at]:.3g}°"
        cure = "Every sector is taken to be that narrow. Check for a typing error."
        messages.warn(f"{file}: the directions are about {usual:g}° apart, but {pair}. {cure}")


def check_turbine(
    power: Curve | CubicPower,
    ct: Curve | float | None,
    diameter_m: float | None,
    hub_height_m: float | None,
    file: str,
    messages: Messages,
) -> None:
    check_hub(hub_height_m, diameter_m, file, messages)
    if isinstance(ct, Curve) and len(ct.speeds) > 5 and 0 < ct.peak < 0.55:
        messages.slip(f"{file}: Ct reaches only {ct.peak:.2g}, not about 0.8. Check that it is not Cp.")
    if isinstance(power, Curve):
        _check_curve(power, file, messages)
        strong = (power.values >= 0.2 * power.peak) & (power.speeds > 0)
        speeds, values = power.speeds[strong], power.values[strong]
    else:
        speeds, values = np.array([power.rated_speed]), np.array([power.rated_kw])
    if diameter_m and len(speeds):
        best = (values / (_WIND_KW * np.pi * diameter_m**2 / 4 * np.maximum(speeds, 0.01) ** 3)).max()
        if not (_POWER_COEFFICIENT[0] if len(speeds) > 5 else 0.01) < best < _POWER_COEFFICIENT[1]:
            hint = "Check the diameter (not the radius, nor feet), and the units of speed and power."
            is_possible = _POSSIBLE_POWER_COEFFICIENT[0] < best < _POSSIBLE_POWER_COEFFICIENT[1]
            is_sketch = isinstance(power, Curve) and len(power.speeds) <= 5  # an idealized curve from a study
            say = messages.warn if is_possible or is_sketch else messages.slip
            say(
                f"{file}: a peak of {power.peak:g} kW is unlikely for a rotor of {diameter_m:g} m, which "
                f"would take {100 * best:.3g}% of the wind's power. "
                f"{'If the power is in kW, add --power-unit kW.' if 1e-4 < best < 1e-3 else hint}"
            )


def check_hub(hub_height_m: float | None, diameter_m: float | None, file: str, messages: Messages) -> None:
    if diameter_m and hub_height_m and not diameter_m / 2 < hub_height_m < max(2.2 * diameter_m, 60):
        (messages.warn if hub_height_m > diameter_m / 2 else messages.slip)(
            f"{file}: a hub at {hub_height_m:g} m is unlikely for a rotor of {diameter_m:g} m. "
            "Check that both are in metres, and not swapped."
        )


def _check_curve(power: Curve, file: str, messages: Messages) -> None:
    running = power.speeds[power.values > 0]
    if len(power.speeds) > 3 and running[-1] < _LOWEST_CUT_OUT:
        is_cut_short = power.values[power.values > 0][-1] > 0.9 * power.peak
        (messages.slip if is_cut_short else messages.warn)(
            f"{file}: the curve ends at {running[-1]:g} m/s, so the turbine cuts out there. If it runs on, "
            f"add a row at its cut-out, such as 25 m/s with {power.values[power.values > 0][-1]:g} kW."
        )
    if len(power.speeds) > 5 and running[0] > _HIGHEST_CUT_IN:
        cure = "If the speeds are in km/h, mph or knots, say so in the header."
        messages.slip(f"{file}: the turbine starts only at {running[0]:g} m/s. {cure}")
    before = np.maximum.accumulate(power.values)
    later = np.maximum.accumulate(power.values[::-1])[::-1]
    stops = (power.values < 0.02 * before) & (later > 0) & (power.speeds < _LOWEST_CUT_OUT)
    dips = stops | (power.values < 0.6 * np.minimum(before, later))
    if (dips := dips & (before > 0.05 * power.peak)).any():
        row = dips.argmax()
        messages.slip(
            f"{file}: the power falls from {before[row]:g} to {power.values[row]:g} kW at "
            f"{power.speeds[row]:g} m/s. Check for a thousands separator or a typing error."
        )


def check_places(points: np.ndarray, file: str, messages: Messages) -> tuple[np.ndarray, np.ndarray]:
    """Checks for any set of turbines. Returns those that have a neighbour, and the distance to it."""
    if repeats := len(points) - len(np.unique(points, axis=0)):
        messages.slip(f"{file}: {repeats} turbines stand on the same spot as another. Remove repeated rows.")
    dots = shapely.points(points)
    tree = shapely.STRtree(dots)
    (own, _), apart = tree.query_nearest(dots, exclusive=True, return_distance=True, all_matches=False)
    if len(apart) > 2 and np.median(apart) > _MOST_APART_M:
        messages.slip(
            f"{file}: the turbines stand about {np.median(apart) / 1000:,.0f} km apart. If its numbers are "
            "kilometres and no degrees, add '#x:COLUMN(km),y:COLUMN(km)' to its name."
        )
    return own, apart


def check_layout(points: np.ndarray, diameter_m: float | None, file: str, messages: Messages) -> None:
    own, apart = check_places(points, file, messages)
    if len(apart) and np.median(apart) < 0.5 * (diameter_m or 20):
        messages.slip(
            f"{file}: the turbines stand about {np.median(apart):.3g} m apart, less than a blade's length. "
            "If the coordinates are in km or in diameters, give metres."
        )
    elif len(apart) > 2 and apart.max() > max(_STRAY_M, 20 * np.median(apart)):
        stray = f"turbine {own[apart.argmax()] + 1} stands {apart.max() / 1000:,.0f} km from any other"
        messages.warn(f"{file}: {stray}. Check its coordinates for a typing error.")


def check_outline(outline: shapely.Geometry, file: str, messages: Messages) -> None:
    west, south, east, north = outline.bounds
    if (extent := max(east - west, north - south)) < 50:
        messages.slip(f"{file} spans only {extent:.3g} m. If it is in km, put (km) after the columns' names.")
    corners = shapely.get_coordinates(outline)
    off = np.hypot(*(corners - np.median(corners, axis=0)).T)
    if len(corners) > 5 and off.max() > max(_STRAY_M, 15 * np.median(off)):
        x, y = corners[off.argmax()]
        stray = f"the corner at {x:.0f}, {y:.0f} lies {off.max() / 1000:,.0f} km from the others"
        messages.slip(f"{file}: {stray}. Check it for a typing error.")
