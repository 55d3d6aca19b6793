"""How a turbine's sound fades with distance: ISO 9613-2, with the air absorption of ISO 9613-1.

Terrain counts only in the slant distance. Screens, valleys, the wind's direction and tones are left out.
"""

import math
from types import ModuleType

import numpy as np

from jaxwake.core.arrays import Numbers
from jaxwake.core.siting import OCTAVES_HZ, Noise

PER_DB = math.log(10) / 10


def air_absorption(noise: Noise) -> np.ndarray:
    """The air's absorption [8] in each octave band, in dB a metre."""
    kelvin, pressure, squared = noise.celsius + 273.15, noise.pascal / 101_325, OCTAVES_HZ**2
    warmth = kelvin / 293.15
    vapour = noise.humidity_percent / pressure * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
    # The frequencies at which oxygen and nitrogen relax.
    oxygen = pressure * (24 + 40_400 * vapour * (0.02 + vapour) / (0.391 + vapour))
    nitrogen = pressure / warmth**0.5 * (9 + 280 * vapour * math.exp(-4.17 * (warmth ** (-1 / 3) - 1)))
    relaxation = 0.01275 * math.exp(-2239.1 / kelvin) / (oxygen + squared / oxygen)
    relaxation += 0.1068 * math.exp(-3352 / kelvin) / (nitrogen + squared / nitrogen)
    return 2 / PER_DB * squared * (1.84e-11 * warmth**0.5 / pressure + warmth**-2.5 * relaxation)


def intensity(
    noise: Noise,
    power_dba: np.ndarray,
    hub_m: np.ndarray,
    receptor_m: np.ndarray,
    squared_m2: Numbers,
    rise_m: Numbers | None = None,
) -> Numbers:
    """10^(L/10) from sources of `power_dba` [..., 8], at a squared distance on the map. In NumPy or JAX.

    `rise_m` is how far the ground under the source lies above that under the receptor.
    """
    xp = squared_m2.__array_namespace__()
    on_map = xp.sqrt(squared_m2 + 1e-6)
    direct_m2 = squared_m2 + (hub_m - receptor_m + (0 if rise_m is None else rise_m)) ** 2 + 1e-6
    between = xp.maximum(0, 1 - 30 * (hub_m + receptor_m) / on_map)  # the part that is near neither end
    ends = zip(*(_soft_ground_db(xp, height, on_map) for height in (hub_m, receptor_m)), strict=True)
    total = 0
    for band, (absorption, (source, receptor)) in enumerate(zip(air_absorption(noise), ends, strict=True)):
        soft = noise.ground if band else 0  # at 63 Hz all ground is hard
        ground_db = -3 + soft * (source + receptor) - 3 * (1 - soft) * between
        level = power_dba[..., band] - 11 - float(absorption) * xp.sqrt(direct_m2) - ground_db
        total = total + xp.exp(PER_DB * level)
    return total / direct_m2


def _soft_ground_db(xp: ModuleType, height: np.ndarray, on_map: Numbers) -> list[Numbers | float]:
    """The dB in each band by which soft ground under a source or a receptor damps more than hard ground."""
    near, far = 1 - xp.exp(-on_map / 50), 1 - xp.exp(-2.8e-6 * on_map**2)
    return [
        0,
        1.5 + 3 * xp.exp(-0.12 * (height - 5) ** 2) * near + 5.7 * xp.exp(-0.09 * height**2) * far,
        1.5 + 8.6 * xp.exp(-0.09 * height**2) * near,
        1.5 + 14 * xp.exp(-0.46 * height**2) * near,
        1.5 + 5 * xp.exp(-0.9 * height**2) * near,
        *[1.5] * 3,
    ]
