"""A small farm on a made-up series, and its power by hand."""

import numpy as np
import pandas as pd

import jaxwake

SPEEDS, KW, CT = [3, 6, 9, 12, 25], [0, 300, 1200, 2000, 2000], [0.85, 0.8, 0.75, 0.5, 0.1]
MODES = {
    "quiet": {"power_kw": [0.8 * kw for kw in KW], "ct": [0.75 * ct for ct in CT]},
    "slow": {"power_kw": [0.5 * kw for kw in KW], "ct": [0.4 * ct for ct in CT]},
}
TURBINE = {"diameter": 80, "hub_height": 70, "wind_speed": SPEEDS, "power_kw": KW, "ct": CT, "modes": MODES}
LAYOUT = np.array([[640.0, 40], [0, 0], [320, 20], [80, 300], [720, 340], [400, 320]])
OF_MODE = {"full": (1, 1), "quiet": (0.8, 0.75), "slow": (0.5, 0.4), "stop": (0, 0)}
COSTS = {"capital_per_turbine": 2e6, "fixed": 1e6, "yearly_per_turbine": 6e4}
COSTS |= {"discount_rate": 0.06, "life_years": 25}


def series(count=240, start="2024-03-26", step="1h"):
    """By default ten days, in which summer time begins in Europe."""
    random = np.random.default_rng(count)
    speed = (9 * random.weibull(2.2, count)).round(2)
    return pd.DataFrame(
        {
            "time": pd.date_range(start, periods=count, freq=step),
            "wind_speed": speed,
            "direction": (random.normal(260, 60, count) % 360).round(1),
            "temperature_c": random.integers(0, 20, count),
            "price": (90 - 6 * speed + random.normal(0, 15, count)).round(2),
        }
    )


def load(wind, **flags):
    keys = {"turbine": TURBINE, "layout": LAYOUT, "wake": "jensen", "wake_decay": 0.05, "rotor": "centre"}
    return jaxwake.load(**keys | {"wind": wind, "surface": "land"} | flags)


def by_hand(direction, speed, modes=None, layout=LAYOUT):
    """kW [F, N] under Jensen's wake at the hub. `modes` [F, N] are names."""
    direction, speed = np.radians(np.asarray(direction)), np.asarray(speed)
    kw = np.zeros((len(speed), len(layout)))
    for case, (angle, free) in enumerate(zip(direction, speed, strict=True)):
        along, across = layout @ [-np.sin(angle), -np.cos(angle)], layout @ [np.cos(angle), -np.sin(angle)]
        squares = np.zeros(len(layout))
        for one in np.argsort(along):
            of_kw, of_ct = OF_MODE["full" if modes is None else modes[case][one]]
            own = free * (1 - squares[one] ** 0.5)
            kw[case, one] = of_kw * np.interp(own, SPEEDS, KW, 0, 0)
            radius = 40 + 0.05 * np.abs(along - along[one])
            inside = (along > along[one] + 1e-3) & (np.abs(across - across[one]) < radius)
            ct = of_ct * np.interp(own, SPEEDS, CT, 0, 0)
            squares += inside * ((1 - (1 - ct) ** 0.5) * (40 / radius) ** 2) ** 2
    return kw


def gwh(kw):
    """A year's, from the farm's or the turbines' power in steps that count alike."""
    return kw.sum() / len(kw) * 8760 / 1e6


def steps_of(report):
    return {step["name"]: step["aep_gwh"] for step in report.energy_steps}
