"""Every built-in constraint: in the report, and on the device."""

import sys
from types import SimpleNamespace

import jax
import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.core.registry import CONSTRAINTS
from jaxwake.core.rule import Rule
from tests.support import UTM

SITE = shapely.box(0, 0, 2000, 1000).difference(shapely.box(1500, 400, 1700, 600))
FREE = [[200, 200], [700, 800], [1000, 200]]
SLOPE = [[*np.add(UTM, [x, y]), 20 + x / 100] for x in (-100, 2100) for y in (-100, 1100)]
RAMP = [
    [*np.add(UTM, [x, y]), max(x - 1500, 0)] for x in range(-100, 2200, 100) for y in range(-100, 1200, 100)
]
# Flags, a fourth turbine, and the breaches that they give, worked out by hand; for noise, by PyWake 2.6.20.
CASES = {
    "boundary": [
        ({}, [2030, 1040], {3: 50}),
        ({}, [1520, 500], {3: 20}),
        ({"setback": 100}, [1930, 800], {3: 30}),
        ({"setback": 100}, [2010, 800], {3: 110}),
    ],
    "exclusion": [
        ({"exclude": np.array([[1200, 700], [1400, 700], [1400, 900], [1200, 900]])}, [1260, 790], {3: 60})
    ],
    "spacing": [
        ({"spacing": "5Dx3D@90"}, [1300, 200], {2: 100, 3: 100}),
        ({"spacing": "5Dx3D@90"}, [1000, 400], {2: 40, 3: 40}),
        ({}, [1060, 280], {2: 140, 3: 140}),
        ({"fixed": np.array([[2100, 900]])}, [1900, 900], {3: 40}),
    ],
    "sites": [({"sites": np.array([*FREE, [1900, 900]])}, [1897, 896], {3: 5})],
    "keep_from": [
        ({"keep_from": (100, shapely.Point(np.add(UTM, [1930, 940])))}, [1900, 900], {3: 50}),
        (
            {"keep_from": ("1tip", shapely.LineString(np.add(UTM, [[1800, 0], [1800, 5000]])))},
            [1880, 900],
            {3: 30},
        ),
        (
            {"keep_from": ("1D", shapely.box(*np.add(UTM, [1800, 800]), *np.add(UTM, [1990, 990])))},
            [1820, 900],
            {3: 100},
        ),
    ],
    "max_depth": [({"depth": SLOPE, "max_depth": 36}, [1900, 900], {3: 3})],
    "max_slope": [({"elevation": RAMP, "max_slope": "40deg"}, [1900, 900], {3: 5})],
    "max_tip_height": [
        (
            {"max_tip_height": (109, shapely.box(*np.add(UTM, [1800, 800]), *np.add(UTM, [1990, 990])))},
            [1820, 900],
            {3: 20},
        )
    ],
    "rows": [({"rows": 1, "row_gap": 500, "row_bearing": 90, "row_tolerance": 10}, [1900, 900], {3: 80})],
    "noise": [
        (
            {"noise_limit": (45, [np.add(UTM, [1900, 1100])]), "sound_power": [0, 0, 0, 0, 0, 110, 0, 0]},
            [1900, 900],
            {3: 7.011970},
        )
    ],
    "shadow": [
        (
            {
                "shadow": [np.add(UTM, [2400, 900])],
                "shadow_limit": "30min",
                "shadow_reach": 600,
                "crs": "EPSG:32632",
            },
            [1900, 900],
            {3: 7},  # a rotor of 80 m at 500 m is 9.1° wide, which the sun crosses in 37 minutes
        )
    ],
    "max_capacity": [({"max_capacity": 6.5}, [1900, 900], {None: 1.5})],
    "noise_modes": [],  # a turbine that has modes can stop, and so breaks nothing
    "min_capacity_factor": [({"min_capacity_factor": 0.8}, [1900, 900], {None: 0.8 - 696 / 2000})],
}


def load(flags):
    moved = {key: value + UTM if isinstance(value, np.ndarray) else value for key, value in flags.items()}
    wind = {"direction": 0, "wind_speed": 8, "as_published": True}
    return jaxwake.load(turbine="v80", wind=wind, boundary=shapely.affinity.translate(SITE, *UTM), **moved)


def test_every_constraint_has_a_case():
    assert CASES.keys() == CONSTRAINTS.keys()


@pytest.mark.parametrize(
    ("name", "flags", "point", "expected"), [(n, *one) for n in CASES for one in CASES[n]]
)
def test_breaches_by_turbine_rule_and_amount(name, flags, point, expected):
    problem, layout = load(flags), np.array([*FREE, point]) + UTM
    report = jaxwake.evaluate(problem, layout)
    assert {one["rule"] for one in report.violations} == {name} and not report.feasible
    assert {one["turbine"]: one["amount"] for one in report.violations} == approx(expected)
    unit, worst = report.violations[0]["unit"], max(expected.values())
    assert report.violation_m == approx(worst if unit == "m" else 0)
    masks = [[True] * 4, [True, True, True, False]]
    assert jaxwake.violation(problem, layout, masks) == approx([worst if unit else 0, 0], abs=1e-4)


@pytest.mark.parametrize("name", ["boundary", "exclusion", "spacing", "keep_from", "max_tip_height"])
def test_a_step_against_the_gradient_takes_as_much_off_the_breach(name):
    flags, point, _ = CASES[name][-1]
    problem = load(flags)
    centred, layout = problem.centred(), np.float32(np.array([*FREE, point]) + UTM - problem.origin)
    before, gradient = jax.jit(jax.value_and_grad(lambda xy: jaxwake.violation(centred, xy)))(layout)
    assert jaxwake.violation(centred, layout - 5 * gradient) == approx(float(before) - 5, abs=1e-3)


def test_a_circle_with_a_setback_and_a_coordinate_that_is_no_number():
    problem = jaxwake.load("kusiak-b", setback=50)
    found = jaxwake.violation(problem, [[[0, 0], [300, 400]], [[0, 0], [0, 400]], [[0, 0], [np.nan, 400]]])
    np.testing.assert_allclose(found, [50, 0, np.nan])


@pytest.mark.slow
def test_a_new_one_is_a_file_and_a_line(monkeypatch):
    class Eastern(Rule):
        __module__ = "jaxwake.constraints.eastern"
        name, unit = "eastern", "m"

        @classmethod
        def of(cls, problem):
            return [object.__new__(cls)]

        def __call__(self, xy, mask, turbine_gwh):
            return 500 - xy[:, 0]

    monkeypatch.setitem(sys.modules, Eastern.__module__, SimpleNamespace(Eastern=Eastern))
    monkeypatch.setitem(CONSTRAINTS, "eastern", "eastern.Eastern")
    problem = jaxwake.load("iea37-16", count=6)
    assert jaxwake.optimize(problem, "ga", iterations=5).layout[:, 0].min() >= 500
    assert jaxwake.violation(problem, [[0, 0]]) == jaxwake.evaluate(problem, [[0, 0]]).violation_m == 500
