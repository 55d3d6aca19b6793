"""Writes the two wind records of this example. They are synthetic, and describe no real place."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

HERE = Path(__file__).parent
random = np.random.default_rng(7)
hours = pd.date_range("2022-01-01", "2023-12-31 23:00", freq="h")


def weather(memory: float) -> np.ndarray:
    """A complex series of unit variance in each part, which keeps this part of itself from hour to hour."""
    noise = random.normal(size=len(hours)) + 1j * random.normal(size=len(hours))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)


# As a complex number, the wind's size is its speed and its angle the compass direction.
winter = 1 + 0.2 * np.cos(2 * np.pi * hours.day_of_year.to_numpy() / 365)
regional = winter * (3.2 * np.exp(1j * np.radians(245)) + 5 * weather(0.95))
local = 1.08 * np.exp(1j * np.radians(6)) * regional + 0.9 * weather(0.6)


def record(wind: np.ndarray, speed: str, direction: str) -> pd.DataFrame:
    columns = {speed: np.abs(wind).round(2), direction: np.degrees(np.angle(wind)).round().astype(int) % 360}
    return pd.DataFrame(columns, hours.strftime("%Y-%m-%d %H:%M").rename("Timestamp"))


record(regional, "ws_100 (m/s)", "wd_100")[::3].to_csv(HERE / "reference.csv")
mast = record(local, "Spd80m (m/s)", "Dir78m")["2023-05-01":"2023-09-01"].copy()
mast.iloc[500:530, 0] = 4.12  # a stuck anemometer
mast.iloc[900:903, 0] = -9999  # the logger's mark for no value
mast.drop(mast.index[1500:1700]).to_csv(HERE / "mast.csv")  # a power cut
