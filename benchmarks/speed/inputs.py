"""Horns Rev 1 with each thing that users vary. The files are made up, in the shapes that real ones have."""

from pathlib import Path
from typing import Any

import numpy as np
import yaml

import jaxwake
from jaxwake.core.turbine import read
from jaxwake.core.wind import WeibullRose

LIKE_PLAIN, HARDER = 1.5, 3.0
"""The most time that an input may take, over that of the plain case."""


def variants(folder: Path) -> dict[str, tuple[dict[str, Any], float]]:
    """For each name, the keywords of `load` and the most time."""
    plain = jaxwake.load("hornsrev1")
    assert isinstance(plain.wind, WeibullRose) and plain.layout is not None
    curves, winds = _curves(plain, folder), _winds(plain.wind, folder)
    air: dict[str, Any] = {
        "Air density 1.15": {"air_density": 1.15},
        "Shear": {"shear": 0.14, "wind_height": 50},
    }
    small = _turbine(plain, np.arange(3.0, 26), 0.9) | {"diameter": 70, "hub_height": 90}
    types = {"turbine": ["v80", small], "types": np.arange(80) % 2, "shear": 0.14, "wind_height": 70}
    harder: dict[str, Any] = {
        "A resource grid": {"wind": _grid(plain.wind, plain.layout)},
        "Two types and hub heights": types,
        "16 of the 80 fixed": {"layout": plain.layout[:64], "fixed": plain.layout[64:]},
        "A floor, and 60 to 80 turbines": {"count": (60, 80), "min_capacity_factor": 0.4},
    }
    alike = {name: (flags, LIKE_PLAIN) for name, flags in (curves | air | winds).items()}
    return alike | {name: (flags, HARDER) for name, flags in harder.items()}


def _turbine(plain: jaxwake.Problem, speeds: np.ndarray, scale: float = 1.0) -> dict[str, Any]:
    """The V80 at other speeds."""
    power, ct = (scale * read(curve, speeds) for curve in (plain.turbines[0].power_kw, plain.turbines[0].ct))
    columns = {"wind_speed": speeds.tolist(), "power_kw": power.tolist(), "ct": ct.tolist()}
    return {"diameter": 80, "hub_height": 70} | columns


def _written(path: Path, content: Any) -> Path:
    path.write_text(content if isinstance(content, str) else yaml.safe_dump(content))
    return path


def _curves(plain: jaxwake.Problem, folder: Path) -> dict[str, dict[str, Any]]:
    random = np.random.default_rng(0)
    uneven = np.sort(np.r_[4, random.uniform(4, 13, 36), random.uniform(13, 25, 12), 25])
    points = zip(*list(_turbine(plain, np.arange(3.5, 25.1, 0.5)).values())[2:], strict=True)
    wtg = (
        '<WindTurbineGenerator RotorDiameter="80"><SuggestedHeights><Height>70</Height></SuggestedHeights>'
        '<PerformanceTable AirDensity="1.225" StationaryThrustCoEfficient="0.04"><DataTable>'
        + "".join(
            f'<DataPoint WindSpeed="{u}" PowerOutput="{1e3 * p}" ThrustCoEfficient="{c}"/>'
            for u, p, c in points
        )
        + "</DataTable></PerformanceTable></WindTurbineGenerator>"
    )
    padded = _turbine(plain, np.r_[0, 3.99, uneven, 25.01, 50])
    padded["power_kw"][1] = padded["ct"][1] = 0.0
    table = {
        "wind_speed": padded["wind_speed"],
        "power": padded["power_kw"],
        "thrust_coefficient": padded["ct"],
    }
    own, size = _turbine(plain, uneven), {"hub_height": 70, "rotor_diameter": 80}
    watts = 1e3 * np.array(own["power_kw"])
    cp = watts / (0.5 * 1.225 * np.pi * 40**2 * uneven**3)

    def windio(name: str, values: np.ndarray) -> Path:
        performance = {
            f"{key}_curve": {
                f"{key}_values": list(map(float, column)),
                f"{key}_wind_speeds": own["wind_speed"],
            }
            for key, column in ((name, values), ("Ct", own["ct"]))
        }
        return _written(folder / f"{name}.yaml", {"name": name, "performance": performance} | size)

    turbines = {
        "A .wtg curve": _written(folder / "turbine.wtg", wtg),
        "A FLORIS curve": _written(folder / "floris.yaml", {"power_thrust_table": table} | size),
        "A windIO curve, at uneven speeds": windio("power", watts),
        "A Cp curve": windio("Cp", cp),
        "A curve every 0.1 m/s": _turbine(plain, np.arange(30, 251) / 10),
        "A curve of 1,000 uneven points": _turbine(plain, np.sort(np.r_[3, random.uniform(3, 25, 998), 25])),
    }
    return {name: {"turbine": turbine} for name, turbine in turbines.items()}


def _winds(rose: WeibullRose, folder: Path) -> dict[str, dict[str, Any]]:
    random, edges = np.random.default_rng(0), np.arange(36.0)
    per_mille = -1000 * np.diff(np.exp(-((edges[:, None] / rose.scale) ** rose.shape)), axis=0)
    rows: list[Any] = [
        [55.5, 7.8, 70],
        [12, 1, 0],
        100 * rose.frequency,
        *np.column_stack([edges[1:], per_mille]),
    ]
    tab = "\n".join(["Made up", *(" ".join(f"{value:.2f}" for value in row) for row in rows)])
    hours = np.arange("2021-01-01T00", "2023-01-01T00", dtype="datetime64[h]")
    sector = random.choice(12, len(hours), p=rose.frequency / rose.frequency.sum())
    speed = rose.scale[sector] * random.weibull(rose.shape[sector])
    direction = (rose.directions_deg[sector] + random.uniform(-15, 15, len(hours))) % 360
    records = (f"{hour}:00,{u:.2f},{d:.0f}" for hour, u, d in zip(hours, speed, direction, strict=True))

    def sectors(count: int) -> np.ndarray:
        at, fields = np.arange(count) * 360 / count, (rose.frequency * 12 / count, rose.scale, rose.shape)
        return np.column_stack([at, *(np.interp(at, rose.directions_deg, f, period=360) for f in fields)])

    winds = {
        "16 Weibull sectors": sectors(16),
        "11 sectors, so 363 directions": sectors(11),
        "A .tab": _written(folder / "wind.tab", tab),
        "A binned series": _written(
            folder / "mast.csv", "\n".join(["time,wind_speed,wind_direction", *records])
        ),
    }
    return {name: {"wind": wind} for name, wind in winds.items()}


def _grid(rose: WeibullRose, layout: np.ndarray) -> dict[str, Any]:
    x, y = (np.arange(axis.min() - 500, axis.max() + 500, 100) for axis in layout.T)
    speed_up = 1 + 0.05 * np.sin(x / 700) * np.cos(y[:, None] / 900)
    keys = "direction", "frequency", "weibull_a", "weibull_k", "x", "y", "speed_up"
    values = rose.directions_deg, rose.frequency, rose.scale, rose.shape, x, y, speed_up
    return {key: value.tolist() for key, value in zip(keys, values, strict=True)}
