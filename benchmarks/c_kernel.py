"""Building and calling `kusiak.c`."""

import ctypes
import platform
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from jaxwake.core.wind import WeibullRose

_RADIUS, _DECAY, _STRENGTH = 38.5, 0.075, 1 - 0.2**0.5
_LANES, _MOST_TURBINES, _DEGREE = 64, 128, 10


def compiler() -> str | None:
    return shutil.which("cc")


def _series(wind: WeibullRose) -> np.ndarray:
    """Each sector's GWh a year for one turbine, as a polynomial in the wake total."""
    total, edges = np.linspace(0, 0.999, 400) ** 2, np.arange(3.5, 14.1, 0.5)
    scale = wind.scale[:, None, None] * (1 - total[:, None])
    above = np.exp(-((edges / scale) ** wind.shape[:, None, None]))
    kw = -np.diff(above) @ (140.86 * (edges[:-1] + 0.25) - 500) + 1500 * above[..., -1]
    return np.polyfit(2 * total - 1, kw.T * wind.frequency * 8760e-6, _DEGREE, w=1 / (0.1 + total)).T


def c_kusiak(wind: WeibullRose) -> Callable[[np.ndarray], np.ndarray]:
    """GWh of float32 layouts [M, N, 2], on one core."""
    flags = ["-O3", "-march=native", "-ffast-math", "-fopenmp-simd", "-fPIC"]
    flags += ["-mprefer-vector-width=512"] if platform.machine() == "x86_64" else []
    source, cc = str(Path(__file__).with_name("kusiak.c")), compiler() or "cc"
    with tempfile.TemporaryDirectory() as folder:
        # Linked with -ffast-math, it would change how the whole process treats tiny numbers.
        subprocess.run([cc, *flags, "-c", source], cwd=folder, check=True)
        subprocess.run([cc, "-shared", "kusiak.o", "-o", "kusiak.so"], cwd=folder, check=True)
        library = ctypes.CDLL(f"{folder}/kusiak.so")
    array, whole, real = np.ctypeslib.ndpointer(np.float32, flags="C"), ctypes.c_int, ctypes.c_float
    library.score.argtypes = [array, whole, whole, array, array, whole, array, real, real, real, array]
    angle = np.radians(wind.directions_deg)
    east, north, series = (
        np.ascontiguousarray(values, np.float32) for values in (-np.sin(angle), -np.cos(angle), _series(wind))
    )

    def score(layouts: np.ndarray) -> np.ndarray:
        assert len(layouts) % _LANES == 0 and layouts.shape[1] <= _MOST_TURBINES
        gwh = np.empty(len(layouts), np.float32)
        library.score(
            layouts, *layouts.shape[:2], east, north, len(east), series, _RADIUS, _DECAY, _STRENGTH, gwh
        )
        return gwh

    return score
