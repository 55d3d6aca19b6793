"""What every built-in objective promises."""

import sys
from types import ModuleType

import jax
import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.core.objective import Surcharged
from jaxwake.core.registry import OBJECTIVES

COSTS = {"capital_per_turbine": 4e6, "fixed": 1e7, "discount_rate": 0.06, "life_years": 25}
XY, GWH = np.random.default_rng(0).uniform(-400, 400, (5, 2)), np.array([3.0, 4, 5, 6, 0])
MASK = GWH > 0
OF_PLACES = {  # the objectives that do not read the energy, and what they need
    "cable-length": {"substation": (0, 600), "string_size": 4},
    "noise": {"noise_limit": (60, [[0, 900]]), "sound_power": 100, "hub_height": 80},
}


def load(name, **flags):
    flags = OF_PLACES.get(name, {}) | flags
    return jaxwake.load("kusiak-b", objective=name, costs=COSTS, price=900, **flags)


@pytest.mark.parametrize("name", OBJECTIVES)
def test_more_energy_is_better_and_unused_slots_count_for_nothing(name):
    objective = load(name).objective
    value = float(objective(XY, MASK, GWH))
    assert objective.name == name and objective.unit
    more = objective(XY, MASK, 1.1 * GWH)
    assert more == value if name in OF_PLACES else (more > value) == objective.maximize
    assert jax.jit(lambda own: own(XY[:4], MASK[:4], GWH[:4]))(objective) == approx(value, rel=1e-6)


@pytest.mark.parametrize(
    "name", [name for name, one in OBJECTIVES.loaded().items() if getattr(one, "cost", None)]
)
def test_layouts_of_equal_energy_over_cost_are_equally_good(name):
    objective = load(name).objective
    each = [objective(np.zeros((n, 2)), np.ones(n, bool), np.full(n, objective.cost(n) / n)) for n in (3, 40)]
    if isinstance(objective, Surcharged):
        each = np.subtract(each, objective.surcharge(np.array([3, 40])))
    assert each[0] == approx(each[1], rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", OBJECTIVES)
def test_a_search_improves_it_and_reports_the_right_way_up(name):
    result = jaxwake.optimize(load(name, count=(4, 8)), "ga", iterations=40)
    first, last = result.history[0][1], result.history[-1][1]
    assert last != first and (last > first) == result.maximize
    assert last == approx(result.objective, rel=0.2 if name == "cable-length" else 0.01)  # its estimate


@pytest.mark.slow
def test_a_new_one_is_a_file_and_a_line(monkeypatch):
    class Northerly(jaxwake.Objective):
        name, maximize, unit = "northerly", True, "m"

        def __call__(self, xy, mask, turbine_gwh):
            return (xy[:, 1] * mask).sum() / mask.sum()

    file = ModuleType("jaxwake.objectives.northerly")
    file.Northerly = Northerly
    monkeypatch.setitem(sys.modules, file.__name__, file)
    monkeypatch.setitem(OBJECTIVES, "northerly", "northerly.Northerly")
    study = jaxwake.sweep(load("northerly", count=2), ["random", "ga"], iterations=100)
    # Two points 308 m apart on a circle of 500 m.
    assert study.summary.best[1] == approx((500**2 - 154**2) ** 0.5, abs=3)
    assert list(study.summary.place) == [2, 1]
