"""The engineering wakes against PyWake 2.6.20. Where it is installed, it is run afresh too."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import yaml
from pytest import approx
from scipy.stats import ncx2

import jaxwake
from benchmarks.pywake_wakes import pywake_model
from jaxwake.engine import blocks
from jaxwake.engine.aep import farm_for
from jaxwake.engine.flow import wind_speeds
from jaxwake.engine.kernels import choose, coupled, listed_wakes
from jaxwake.wakes.rotor import disc_mean
from tests.engine.test_against_pywake import HAVE_PYWAKE, ROSE, SPEEDS, TYPES
from tests.support import exact_aep, slow_where

ROW = [[0, 0], [560, 0], [1120, 0]]
BELLS = "bastankhah", "niayifar", "turbopark"
GWH = {  # of three turbines in a row on 360 directions, and of Horns Rev 1 on 24
    ("park2", None): (27.422002, 662.635932),
    ("bastankhah", None): (27.40784, 674.49693),
    ("niayifar", None): (27.496367, 684.316294),
    ("turbopark", None): (27.354913, 649.936685),
    ("turbopark", "self-similar-mirrored"): (27.351102, 649.478812),
    ("jensen", "self-similar"): (27.374256, 670.065091),
    ("park2", "self-similar"): (27.418868, 662.232475),
    ("bastankhah", "self-similar"): (27.404769, 674.107972),
    ("niayifar", "self-similar"): (27.493428, 683.938237),
    ("turbopark", "self-similar"): (27.351905, 649.626596),
}


def horns_rev(wake, **flags):
    return jaxwake.load("hornsrev1", **{"wake": wake, "turbulence": 0.07, "directions": 24} | flags)


@pytest.mark.parametrize("model", slow_where(lambda model: model[1] == "self-similar", GWH), ids=str)
def test_three_in_a_row(model):
    assert exact_aep(horns_rev(model[0], blockage=model[1], directions=360), ROW) == approx(
        GWH[model][0], rel=1e-7
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", GWH, ids=str)
def test_horns_rev(model, request):
    if model[1] is None or model[0] == "jensen":  # blockage is the same code under every wake
        request.getfixturevalue("optimized")
    problem = horns_rev(model[0], blockage=model[1])
    assert exact_aep(problem, problem.layout) == approx(GWH[model][1], rel=3e-6)
    assert jaxwake.aep(problem, problem.layout) == approx(GWH[model][1], rel=2e-5)


RANDOM = {"park2": 204.533982, "bastankhah": 206.737056, "niayifar": 209.728684, "turbopark": 203.201932}


def random_farm():
    """Two heights in sheared wind, whose turbulence goes by speed and direction."""
    random = np.random.default_rng(5)
    layout = np.mgrid[:6, :5].reshape(2, -1).T * 420.0 + random.uniform(-110, 110, (30, 2))
    intensity = np.outer(random.uniform(0.7, 1.4, 12), 0.05 + 0.3 / SPEEDS)
    # Of equal rotors, since PyWake's overlap is wrong for a wake narrower than the rotor.
    return (
        layout,
        np.r_[0, random.integers(2, size=29)],
        intensity,
        [TYPES[0], TYPES[0] | {"hub_height": 115, "name": "high"}],
    )


def by_pywake(wake):
    import xarray
    from py_wake.site import XRSite
    from py_wake.site.shear import PowerShear
    from py_wake.wind_turbines import WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    layout, kinds, intensity, types = random_farm()
    fields = {
        name: ("wd", one)
        for name, one in zip(("Sector_frequency", "Weibull_A", "Weibull_k"), ROSE[1:], strict=True)
    }
    data = xarray.Dataset(fields | {"TI": (("wd", "ws"), intensity)}, {"wd": ROSE[0], "ws": SPEEDS})
    speeds = [0, 3 - 1.00001e-4, 3 - 1e-4, *SPEEDS, 25 + 1e-4, 25 + 1.00001e-4, 100]

    def padded(values):  # as we read a table: it holds for 0.0001 m/s beyond its ends
        return np.pad(np.pad(values, 1, "edge"), 2)

    curves = [PowerCtTabular(speeds, padded(t["power_kw"]), "kW", padded(t["ct"])) for t in types]
    turbines = WindTurbines(*([t[key] for t in types] for key in ("name", "diameter", "hub_height")), curves)
    model = pywake_model(wake, XRSite(data, shear=PowerShear(70, 0.12)), turbines)
    return float(model.aep(*layout.T, type=kinds, wd=ROSE[0], ws=SPEEDS))


@pytest.mark.slow
@pytest.mark.parametrize("wake", RANDOM)
def test_a_random_farm(wake, tmp_path):
    layout, kinds, intensity, types = random_farm()
    resource = {"wind_direction": ROSE[0].tolist(), "wind_speed": SPEEDS.tolist()}
    for name, values in zip(("sector_probability", "weibull_a", "weibull_k"), ROSE[1:], strict=True):
        resource[name] = {"data": values.tolist(), "dims": ["wind_direction"]}
    resource["turbulence_intensity"] = {"data": intensity.tolist(), "dims": ["wind_direction", "wind_speed"]}
    (wind := tmp_path / "wind.yaml").write_text(yaml.safe_dump({"wind_resource": resource}))
    flags = {"turbine": types, "types": kinds, "shear": 0.12, "wind_height": 70, "directions": 12}
    problem = jaxwake.load(wind=wind, layout=layout, wake=wake, surface="sea", **flags)
    assert exact_aep(problem, layout) == approx(RANDOM[wake], rel=1e-5)
    assert not HAVE_PYWAKE or by_pywake(wake) == approx(RANDOM[wake], rel=1e-7)


def test_the_mean_over_a_rotor_and_its_slopes():
    def exact(rotor, off_axis):
        return ncx2.cdf(2 * rotor, 2, 2 * off_axis) / rotor

    at, step = np.meshgrid([0.01, 0.4, 3.0], [0.05, 1.0, 9.0]), np.eye(2) * 1e-5
    with jax.enable_x64(True):
        assert np.asarray(disc_mean(*map(jnp.asarray, at), 20)) == approx(exact(*at), abs=1e-9)
        slopes = jax.grad(lambda *both: disc_mean(*both, 20).sum(), (0, 1))(*at)
    for slope, (a, b) in zip(slopes, step, strict=True):
        assert np.asarray(slope) == approx(
            (exact(at[0] + a, at[1] + b) - exact(at[0] - a, at[1] - b)) / 2e-5, abs=1e-6
        )


@pytest.mark.slow
@pytest.mark.parametrize("wake", BELLS)
@pytest.mark.parametrize(("count", "pitch", "mixed"), [(49, 170, False), (300, 600, False), (64, 350, True)])
def test_leaving_out_far_wakes_on_tight_large_and_mixed_farms(wake, count, pitch, mixed):
    smooth = [one | {"power_kw": one["power_kw"] * (SPEEDS > 3)} for one in TYPES]  # no jump at cut-in
    random = np.random.default_rng(count)
    layout = np.c_[divmod(np.arange(count), int(count**0.5))] * pitch + random.uniform(
        0, pitch / 4, (count, 2)
    )
    types = (
        {"turbine": smooth, "types": random.integers(2, size=count), "shear": 0.15}
        if mixed
        else {"turbine": smooth[0]}
    )
    problem = jaxwake.load(
        wind=ROSE.T, wind_height=70, wake=wake, turbulence=0.06, directions=24, layout=layout, **types
    ).centred()
    layout, mask = problem.layout, random.random(count) > 0.1
    with jax.enable_x64(True):
        farm = farm_for(problem, np.dtype(float))
        every = farm.planned(general=True)
        kernels = [choose.pick(choose.UPWIND_FIRST, one, count).run for one in (farm, every)]
        assert kernels == [listed_wakes.turbine_power, coupled.turbine_power]
        expected = np.asarray(jax.jit(blocks.turbine_energy)(every, layout[None], mask[None]))[0]
        assert np.asarray(jaxwake.aep(problem, layout, mask, per_turbine=True)) == approx(expected, rel=1e-9)
    fast = np.asarray(jaxwake.aep(problem, layout, mask, per_turbine=True))
    assert fast == approx(expected, rel=1e-4) and fast.sum() == approx(expected.sum(), rel=4e-5)
    if not mixed:  # an empty slot casts no wake
        assert exact_aep(problem, layout[mask]) == approx(expected.sum(), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wake", "blockage"),
    [
        *((wake, None) for wake in ("park2", *BELLS)),
        ("park2", "self-similar"),
        ("niayifar+turbopark", "self-similar"),
    ],
)
def test_the_gradient_against_differences(wake, blockage, request):
    if blockage is None and wake in ("park2", "niayifar"):  # a top-hat and a bell, as users compile them
        request.getfixturevalue("optimized")
    problem, random = horns_rev(wake, blockage=blockage, directions=12).centred(), np.random.default_rng(1)
    layout, way = problem.layout[:10] + random.normal(0, 60, (10, 2)), random.normal(size=(10, 2))
    with jax.enable_x64(True):
        slope = np.vdot(jax.grad(lambda xy: jaxwake.aep(problem, xy))(layout), way)
    ahead, behind = exact_aep(problem, [layout + 1e-4 * way, layout - 1e-4 * way])
    assert slope == approx((ahead - behind) / 2e-4, rel=1e-4)
    assert np.isfinite(jax.grad(lambda xy: jaxwake.aep(problem, xy))(np.float32(problem.layout[:10]))).all()


def test_the_wake_field_shows_blockage():
    points = np.array([[-200.0, 0], [560, 0], [200, 200]])
    plain, blocked = (
        wind_speeds(horns_rev("park2", blockage=rule), np.zeros((1, 2)), points, 270, 8)
        for rule in (None, "self-similar")
    )
    assert plain == approx([8, 8 * (1 - (1 - 0.194**0.5) * (40 / 73.6) ** 2), 8], rel=1e-5)
    assert 7.9 < blocked[0] < 7.99 and blocked[1] == plain[1] and blocked[2] > 8.001


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"turbulence": 7}, "write 0.07 or 7%"),
        ({"turbulence": 0}, "above 0"),
        ({"wake_decay": 0.05}, "has no decay"),
        ({"wake": "park2+jensen", "wake_decay": 0.05}, "exactly one"),
        ({"wake": "park2+nothing"}, "'niayifar'"),
        ({"blockage": "much"}, "self-similar"),
        ({"wake": "turbopark", "turbine": {**TYPES[0], "hub_height": None}}, "hub_height"),
    ],
)
def test_what_is_missing_or_wrong_is_named(flags, words):
    with pytest.raises(jaxwake.InputError, match=words):
        horns_rev(**{"wake": "niayifar"} | flags)
