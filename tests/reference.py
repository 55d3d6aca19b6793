"""The models of docs/models.md in plain NumPy, sharing no code with the engine."""

import numpy as np


def curve(turbine, key, speeds):
    known = turbine["wind_speed"]
    running = (np.array(speeds) >= known[0] - 1e-4) & (np.array(speeds) <= known[-1] + 1e-4)
    return np.interp(speeds, known, turbine[key]) * running


def lens_share(c, wake, rotor):
    if c >= wake + rotor:
        return 0.0
    if c <= abs(wake - rotor):
        return min(wake, rotor) ** 2 / rotor**2
    a = np.arccos((c**2 + wake**2 - rotor**2) / (2 * c * wake))
    b = np.arccos((c**2 + rotor**2 - wake**2) / (2 * c * rotor))
    return (wake**2 * (a - np.sin(2 * a) / 2) + rotor**2 * (b - np.sin(2 * b) / 2)) / (np.pi * rotor**2)


def deficit(wake, rotor, k, ct, s, c, source_radius, target_radius):
    ct = np.minimum(ct, 1)
    if s <= 1e-9 and rotor != "cone":
        return 0 * ct
    if wake == "gaussian":
        sigma = k * s + 2 * source_radius / np.sqrt(8)
        return (1 - np.sqrt(1 - ct * (2 * source_radius) ** 2 / (8 * sigma**2))) * np.exp(
            -(c**2) / (2 * sigma**2)
        )
    width = source_radius + k * s
    share = lens_share(c, width, target_radius) if rotor == "overlap" else float(c < width)
    return (1 - np.sqrt(1 - ct)) / (1 + k * abs(s) / source_radius) ** 2 * share


def turbine_power(turbines, layout, direction, speeds, wake, wake_decay, rotor, superposition, thrust):
    """kW [N, S] for one direction. `turbines` has the case-file keys of each turbine of the layout."""
    towards = np.array([np.sin(np.radians(direction + 180)), np.cos(np.radians(direction + 180))])
    waked = np.tile(np.array(speeds, float), (len(layout), 1))
    for i in np.argsort(layout @ towards):
        deficits = [np.zeros(len(speeds))]
        for j, source in enumerate(turbines):
            if j != i:
                offset = layout[i] - layout[j]
                s = offset @ towards
                c = np.linalg.norm(
                    [*(offset - s * towards), turbines[i]["hub_height"] - source["hub_height"]]
                )
                ct = curve(source, "ct", waked[j] if thrust == "local" else speeds)
                radii = source["diameter"] / 2, turbines[i]["diameter"] / 2
                deficits.append(deficit(wake, rotor, wake_decay, ct, s, c, *radii))
        total = np.linalg.norm(deficits, {"rss": 2, "linear": 1, "max": np.inf}[superposition], axis=0)
        waked[i] = np.array(speeds) * np.maximum(1 - total, 0)
    return np.array([curve(t, "power_kw", u) for u, t in zip(waked, turbines, strict=True)])


def weibull_aep(turbines, layout, rose, **model):
    """GWh. `rose` has rows of direction, frequency, A and k."""
    low, high = min(t["wind_speed"][0] for t in turbines), max(t["wind_speed"][-1] for t in turbines)
    speeds = np.arange(np.ceil(low), np.floor(high) + 1)
    kw = 0.0
    for direction, frequency, a, k in rose:
        chance = np.exp(-(((speeds - 0.5) / a) ** k)) - np.exp(-(((speeds + 0.5) / a) ** k))
        kw += frequency * turbine_power(turbines, layout, direction, speeds, **model).sum(axis=0) @ chance
    return kw * 8760 / 1e6


def kusiak_c(layouts):
    """GWh of layouts [M, N, 2] in the papers' own angles, and each one's distance from a wake's edge."""
    dx, dy = (layouts[:, :, None, axis] - layouts[:, None, :, axis] for axis in range(2))
    others = ~np.eye(layouts.shape[1], dtype=bool)
    edges = np.arange(3.5, 14.1, 0.5)
    kw, clearance = 0.0, np.inf
    for theta in np.radians(15 * np.arange(24) + 7.5):
        s, c = dx * np.cos(theta) + dy * np.sin(theta), np.abs(dy * np.cos(theta) - dx * np.sin(theta))
        inside = (c < 38.5 + 0.075 * s) & others
        clearance = np.minimum(clearance, np.abs(38.5 + 0.075 * s - c).min(axis=(1, 2)))
        total = np.sqrt(
            ((inside * (1 - np.sqrt(0.2)) / (1 + 0.075 * np.abs(s) / 38.5) ** 2) ** 2).sum(axis=2)
        )
        above = np.exp(-((edges / (13 * np.maximum(1 - total[..., None], 1e-9))) ** 2))
        each = -np.diff(above) @ (140.86 * (edges[:-1] + 0.25) - 500) + 1500 * above[..., -1]
        kw += each.sum(axis=1) / 24
    return kw * 8760 / 1e6, clearance
