"""Resource grids for several heights, and a mast beside them."""

import math

import jax
import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake import InputError
from jaxwake.assessment.power import turbine_power
from jaxwake.core.wind import mean_speed_at
from tests.readers.samples import saved
from tests.support import ROOT

HILLS = ROOT / "examples" / "hills"
LOW, HIGH, MAST = (HILLS / name for name in ("wind_80m.wrg", "wind_140m.wrg", "mast.csv"))
NODE = np.array([521_500.0, 5_601_300])
KEYS = {"turbine": "v80", "layout": HILLS / "layout.csv", "directions": 8}


def load(*wind, **flags):
    return jaxwake.load(wind=list(wind), **KEYS | flags)


def scales(file):
    """Weibull's A [K] at the node, read from the file's own line."""
    (line,) = (one for one in file.read_text().splitlines() if "521500.0 5601300.0" in one)
    return np.array([float(line[start : start + 4]) for start in range(76, len(line), 13)]) / 10


@pytest.mark.parametrize("hub", [80, 110, 140])
def test_each_sector_follows_its_own_power_law_between_the_grids(hub):
    exponent = np.log(scales(HIGH) / scales(LOW)) / math.log(140 / 80)
    problem = load(HIGH, LOW, hub_height=hub, shear=0.4)
    assert problem.wind.scale[6, 5] == approx(scales(LOW) * (hub / 80) ** exponent)


def test_beyond_the_grids_their_mean_shear_carries_the_wind():
    problem = load(LOW, HIGH, hub_height=170)
    assert 0.14 < (shear := problem.wind_record.shear) < 0.24 and "shear" not in problem.assumed
    assert problem.wind.scale[6, 5] == approx(scales(HIGH) * (170 / 140) ** shear)
    assert load(LOW, HIGH, hub_height=60, shear=0.3).wind.scale[6, 5] == approx(scales(LOW) * 0.75**0.3)


def test_one_file_may_hold_the_heights(tmp_path):
    (tmp_path / "both.wrg").write_text(LOW.read_text() + HIGH.read_text().split("\n", 1)[1])
    apart = load(LOW, HIGH, hub_height=100).wind.scale
    assert load(tmp_path / "both.wrg", hub_height=100).wind.scale == approx(apart)
    assert load(tmp_path / "both.wrg", hub_height=80, wind_height=80).wind.levels is None


def test_a_windio_map_is_read_between_its_heights(tmp_path):
    scale = np.multiply.outer(np.ones((2, 2)), [[6.0, 7.0], [9.0, 7.0]])
    resource = {"x": [521e3, 522e3], "y": [5600e3, 5603e3], "height": [50, 200], "wind_direction": [90, 270]}
    resource |= {
        "weibull_a": {"data": scale, "dims": ["x", "y", "height", "wind_direction"]},
        "weibull_k": {"data": [2, 2], "dims": ["wind_direction"]},
        "sector_probability": {"data": [0.5, 0.5], "dims": ["wind_direction"]},
    }
    problem = load(saved(tmp_path, {"wind_resource": resource}, "map.yaml"), hub_height=100)
    assert problem.wind.scale[0, 0] == approx([54**0.5, 7])


@pytest.mark.slow
@pytest.mark.parametrize("thrust", ["local", "free"])
def test_mixed_hubs_each_have_the_energy_that_their_own_grid_gives(thrust):
    towers = [{"file": "v80", "hub_height": height} for height in (80, 140)]
    keys = {"air_density": 1.225, "thrust": thrust}
    mixed = load(LOW, HIGH, turbine=towers, types=[0, 1, 1, 0, 0, 1], **keys)
    net, gross = turbine_power(mixed, mixed.layout)
    alone = [load(file, turbine=tower, **keys) for file, tower in zip((LOW, HIGH), towers, strict=True)]
    low, high = (turbine_power(one, one.layout)[1] for one in alone)
    assert gross == approx(np.where(mixed.types, high, low), rel=1e-9)
    gwh = net * 8760e-6
    assert np.asarray(jaxwake.aep(mixed, mixed.layout, per_turbine=True)) == approx(gwh, rel=1e-4)
    if thrust == "local":
        one_tower = load(LOW, HIGH, hub_height=100, **keys)
        heights = np.where(mixed.types, 140.0, 80.0)
        traced = jax.jit(lambda h: jaxwake.aep(one_tower, mixed.layout, hub_height=h))(heights)
        assert float(traced) == approx(gwh.sum(), rel=1e-4)


def test_a_mast_brings_its_air_and_scales_the_grid_to_its_mean():
    rose = np.loadtxt(MAST, delimiter=",", skiprows=1)
    mean = rose[:, 1] @ rose[:, 2] * math.gamma(1 + 1 / 2.1)
    for grids in ([LOW], [HIGH], [LOW, HIGH]):
        problem = load(*grids, MAST, hub_height=80, mast_position=tuple(NODE))
        assert mean_speed_at(problem.wind, NODE[None]) == approx(mean)
    assert problem.wind_record.shear == 0.17 and problem.turbulence.intensity == approx(0.12)
    assert problem.turbines[0].power_kw.speeds == approx(
        load(LOW, hub_height=80, air_density=1.16).turbines[0].power_kw.speeds
    )
    factor = problem.wind.scale[6, 5] / scales(LOW)
    higher = load(MAST, LOW, HIGH, hub_height=140, mast_position="521500,5601300")
    assert higher.wind.scale[6, 5] == approx(factor * scales(HIGH)) and not problem.assumed.get("air_density")


def test_a_mast_of_unknown_place_scales_nothing_and_that_is_said():
    problem = load(LOW, MAST, hub_height=80)
    assert problem.wind.scale[6, 5] == approx(scales(LOW)) and "is not scaled" in problem.warnings[0]


@pytest.mark.parametrize(
    ("wind", "flags", "words"),
    [
        ([LOW, LOW], {}, "both for 80 m"),
        ([MAST, MAST], {}, "cannot be used together"),
        ([LOW, MAST, MAST], {}, "at most one mast"),
        ([LOW, HIGH], {"wind_height": 100}, "states no height"),
        ([LOW], {"mast_position": "521500,5601300"}, "for a mast beside a resource grid"),
        ([LOW, MAST], {"mast_position": "0,0"}, "the mast reaches .* beyond the resource grid"),
        ([LOW, MAST], {"mast_position": HILLS / "houses.csv"}, "give one point"),
        ([HIGH, MAST], {"mast_position": tuple(NODE), "shear": 0.9}, "too far apart"),
        ([LOW, ROOT / "examples" / "onshore" / "wind.csv"], {}, "which height"),
    ],
)
def test_what_is_refused(wind, flags, words):
    with pytest.raises(InputError, match=words):
        load(*wind, **flags)


def test_grids_on_other_nodes_are_refused(tmp_path):
    (tmp_path / "smaller.wrg").write_text("\n".join(HIGH.read_text().splitlines()[:-13]))
    with pytest.raises(InputError, match="different nodes or sectors"):
        load(LOW, tmp_path / "smaller.wrg")
