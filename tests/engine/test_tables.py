"""Curves on the device against `numpy.interp`, however their points lie."""

import jax
import numpy as np
import pytest

import jaxwake
from jaxwake.core.turbine import Curve
from jaxwake.engine.curves import stack_curves
from jaxwake.runtime.numerics import astype
from tests import reference
from tests.engine.test_against_numpy import ROSE
from tests.support import exact_aep

RANDOM = np.random.default_rng(0)
SPEEDS = {
    "whole": np.arange(3.0, 26),
    "tenths": np.arange(30, 251) / 10,
    "thin-air": np.r_[np.arange(3.0, 25) * 1.0213, 25],
    "steps": np.array([3, 7.3, 7.3, 12, 12, 25.0]),
    "1000-uneven": np.sort(RANDOM.uniform(3, 25, 1000)),
    "heaped": np.r_[3, 8 + np.arange(40) * 1e-4, 25],
}


@pytest.mark.parametrize("speeds", SPEEDS.values(), ids=SPEEDS)
def test_power_and_ct_of_two_types(speeds):
    random = np.random.default_rng(1)
    powers = [Curve(at, random.uniform(1, 2, len(at))) for at in (speeds, np.array([2.5, 9.1, 22]))]
    cts = [Curve(curve.speeds, random.random(len(curve.speeds)), outside=0.05) for curve in powers]
    at = np.r_[random.uniform(0, 30, 2000), speeds, speeds - 3e-5, speeds[-1] + [5e-5, 2e-4], 1e3]
    kind = np.arange(len(at)) % 2

    def expected(curves):
        inside = [(at > c.speeds[0] - 1e-4) & (at < c.speeds[-1] + 1e-4) for c in curves]
        both = [
            np.where(i, np.interp(at, c.speeds, c.values), c.outside)
            for i, c in zip(inside, curves, strict=True)
        ]
        return np.choose(kind, both)

    with jax.enable_x64(True):
        read = jax.jit(lambda c: (*c.power_and_ct(at, kind), c.power(at, kind), c.ct(at, kind)))
        found = read(astype(stack_curves(powers, cts), "float64"))
    np.testing.assert_allclose(found, [expected(powers), expected(cts)] * 2, atol=1e-8)


def test_a_turbine_in_a_wake_runs_when_the_free_wind_is_beyond_cut_out():
    turbine = {"diameter": 80, "wind_speed": [4, 12, 25], "power_kw": [0, 2000, 2000], "ct": [0.8] * 3}
    wind, layout = [(270, 26, 0.5), (270, 2, 0.25), (270, 12, 0.25)], [(0, 0), (200, 0)]
    idle, dragging = (
        exact_aep(jaxwake.load(turbine=turbine | {"stationary_ct": ct}, wind=wind), layout) for ct in (0, 0.5)
    )
    assert dragging - idle == pytest.approx(0.5 * 2000 * 8760e-6)


def test_many_turbines_with_an_uneven_curve():
    speeds = np.r_[4, np.sort(RANDOM.uniform(4, 25, 48)), 25]
    turbine = {"diameter": 80, "hub_height": 70, "wind_speed": speeds.tolist()}
    turbine |= {
        "power_kw": np.minimum(speeds**3, 2000).tolist(),
        "ct": np.minimum(80 / speeds**2, 0.8).tolist(),
    }
    rules = {
        "wake": "jensen",
        "wake_decay": 0.05,
        "rotor": "overlap",
        "superposition": "rss",
        "thrust": "local",
    }
    layout = RANDOM.uniform(0, 2500, (49, 2))
    problem = jaxwake.load(turbine=turbine, wind=ROSE, directions=4, **rules)
    expected = reference.weibull_aep([turbine] * 49, layout, ROSE, **rules)
    assert jaxwake.aep(problem, layout) == pytest.approx(expected, rel=2e-5)
