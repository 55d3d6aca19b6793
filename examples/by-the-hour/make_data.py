"""Writes year.csv: a made-up year of hours, whose price falls when the wind blows."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

random, time = np.random.default_rng(4), pd.date_range("2023-01-01", periods=8760, freq="h")
winter, afternoon = (
    np.cos(2 * np.pi * (time.day_of_year - 15) / 365),
    np.cos(2 * np.pi * (time.hour - 14) / 24),
)


def weather(hours: float) -> np.ndarray:
    """Noise with a deviation of 1, which stays alike for about so many hours."""
    kept = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=len(time)))


east, north = 2.4 + 5.2 * weather(18), 1.0 + 4.8 * weather(18)
speed = np.hypot(east, north) * (1 + 0.15 * winter + 0.08 * afternoon)
table = {
    "time": time.strftime("%Y-%m-%dT%H:%MZ"),
    "speed_110m (m/s)": np.round(speed, 1),
    "direction": np.degrees(np.arctan2(-east, -north)).round() % 360,
    "temperature_c": np.round(9 - 8 * winter + 3 * afternoon + 3 * weather(48)),
    "price": np.round(118 + 12 * winter - 5.5 * speed + 16 * weather(8)),
}
pd.DataFrame(table).to_csv(Path(__file__).with_name("year.csv"), index=False, float_format="%g")
