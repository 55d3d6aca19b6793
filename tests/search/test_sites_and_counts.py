"""Candidate sites, ranges of counts, objectives and the capacity-factor floor."""

import itertools

import numpy as np
import pytest

import jaxwake
from tests.support import EXAMPLE, closest_pair, exact_aep

COSTS = {"capital_per_turbine": 3e6, "fixed": 2e7, "yearly": 1e5, "yearly_per_turbine": 5e4}
COSTS |= {"discount_rate": 0.06, "life_years": 25}
STEADY = {"diameter": 100, "wind_speed": [0, 30], "power_kw": [0, 3000], "ct": 0.75}
SQUARE = [(0, 0), (750, 0), (750, 750), (0, 750)]
THREE_WINDS = {
    "direction": [270, 200, 130],
    "wind_speed": 9,
    "frequency": [0.5, 0.3, 0.2],
    "as_published": True,
}


def small_grid(**flags):
    """With `max`, one speed and linear power, the MILP's model is the true one."""
    keys = {"turbine": STEADY, "wind": THREE_WINDS, "boundary": SQUARE, "grid": 4, "spacing": 260}
    return jaxwake.load(**keys | {"superposition": "max", "wake_decay": 0.15} | flags)


def brute_force(problem):
    """The count and the GWh of every feasible subset of the sites."""
    sites = problem.candidates.points
    masks = np.array(list(itertools.product([False, True], repeat=len(sites))))[1:]
    near = np.triu(np.linalg.norm(sites[:, None] - sites, axis=-1) < problem.spacing_m, 1)
    masks = masks[~((masks @ near) & masks).any(axis=1)]
    return masks.sum(axis=1), exact_aep(problem, sites, masks)


@pytest.mark.slow
def test_milp_finds_what_brute_force_does():
    problem = small_grid(count=6)
    counts, gwh = brute_force(problem)
    result = jaxwake.optimize(problem, "milp")
    assert (result.aep_gwh, result.stopped_by) == (pytest.approx(gwh[counts == 6].max()), "converged")
    assert result.details["bound_objective"] == pytest.approx(result.aep_gwh, rel=1e-4)
    assert result.details["gap_percent"] < 1e-3


@pytest.mark.slow
def test_milp_chooses_the_count_by_cost_and_by_floor():
    counts, gwh = brute_force(small_grid())
    costs = COSTS | {"fixed": 1e6, "yearly": 0}
    lcoe = ((1e6 + 3e6 * counts) / (1.06 ** -np.arange(1.0, 26)).sum() + 5e4 * counts) / (gwh * 1e3)
    cheapest = jaxwake.optimize(small_grid(count=(1, 8), objective="lcoe", costs=costs), "milp")
    assert cheapest.objective == pytest.approx(lcoe.min())
    assert 1 < cheapest.count == counts[lcoe.argmin()] < 8

    allowed = gwh / 8760e-6 / (3000 * counts) >= 0.295
    fullest = jaxwake.optimize(small_grid(count=(1, 8), min_capacity_factor=0.295), "milp")
    assert fullest.aep_gwh == pytest.approx(gwh[allowed].max())
    assert fullest.aep_gwh < gwh.max()


@pytest.mark.parametrize("rank", ["gross", "net"])
@pytest.mark.slow
def test_greedy_against_a_plain_loop(rank):
    problem = jaxwake.load("mittal", directions=12, count=(1, 12))
    sites, chosen, free = problem.candidates.points, [], np.ones(49, bool)
    gross = exact_aep(problem, sites[:, None])
    while free.any():
        trials = np.array([np.resize([*chosen, site], (12, 2)) for site in sites])
        net = exact_aep(problem, trials, np.arange(12) <= len(chosen))
        site = np.where(free, gross if rank == "gross" else net, -1).argmax()
        if net[site] * 1e6 / 8766 / (850 * (len(chosen) + 1)) < 0.2:
            break
        chosen.append(sites[site])
        free &= np.linalg.norm(sites - sites[site], axis=1) >= 156
    assert free.any()  # the floor, not the spacing, ended it
    result = jaxwake.optimize(problem, "greedy", settings={"rank": rank})
    assert sorted(result.layout.tolist()) == sorted(np.array(chosen).tolist())


@pytest.mark.slow
@pytest.mark.parametrize("method", ["greedy", "grid-ga"])
def test_a_default_grid_on_a_concave_site_with_a_hole(method):
    problem = jaxwake.load(EXAMPLE / "case.yaml", directions=24, count=8)
    result = jaxwake.optimize(problem, method, iterations=2)
    assert result.count == 8
    assert problem.site.breach_m(result.layout).max() <= 1e-6
    assert closest_pair(result.layout) >= 330


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "ga", "binary-ga"])
def test_the_floor_limits_the_count(method):
    iterations = {"ga": 60, "auto": 12}.get(method, 2)
    result = jaxwake.optimize(jaxwake.load("mittal", directions=12, grid=4), method, iterations=iterations)
    assert result.capacity_factor >= 0.2
    assert 5 <= result.count < 16


@pytest.mark.slow
@pytest.mark.usefixtures("optimized")
def test_binary_ga_reaches_the_optimum_of_mosettis_grid():
    result = jaxwake.optimize(jaxwake.load("mosetti-a"), "binary-ga", iterations=3_000)
    assert result.objective == pytest.approx(0.00154340, abs=5e-9)


@pytest.mark.slow
@pytest.mark.usefixtures("optimized")
def test_hybrid_passes_mittals_figure():
    assert jaxwake.optimize(jaxwake.load("mosetti-a"), "hybrid").objective < 0.0014386


def test_lcoe_is_discounted_cost_over_discounted_energy():
    report = jaxwake.evaluate(small_grid(objective="lcoe", costs=COSTS), [(0, 0)])
    discount = (1.06 ** -np.arange(1.0, 26)).sum()
    assert report.objective == pytest.approx((2.3e7 + 1.5e5 * discount) / (900 * 8.76 * discount))


def test_a_layout_below_the_floor_is_infeasible():
    assert [jaxwake.evaluate(small_grid(min_capacity_factor=f), [(0, 0)]).feasible for f in (0.29, 0.31)] == [
        True,
        False,
    ]


def test_grids():
    assert jaxwake.load("mosetti-a").candidates.points[[0, -1]].tolist() == [[100, 100], [1900, 1900]]
    assert [jaxwake.load("yousefbeigi", grid=n).count[0] for n in range(5, 11)] == [9, 9, 16, 16, 25, 25]
    assert jaxwake.load("yousefbeigi", grid=5).spacing_m == 810
    assert (jaxwake.load("kusiak-a", grid=3).candidates.cells >= 0).tolist() == [
        [0, 1, 0],
        [1, 1, 1],
        [0, 1, 0],
    ]


def test_sites_outside_are_dropped_with_a_warning():
    problem = jaxwake.load("mosetti-a", sites=[(0, 0), (500, 500), (500, 500), (2001, 0)])
    assert problem.candidates.points.tolist() == [[0, 0], [500, 500]]
    assert "1 of 3" in problem.warnings[0]


@pytest.mark.parametrize(
    ("flags", "method", "settings", "words"),
    [
        ({}, "aco", {}, "needs a fixed count.*auto, bbo, ga, greedy"),
        ({"count": 2, "sites": [(0, 0), (900, 0)]}, "grid-ga", {}, "needs a grid"),
        ({"count": 5, "grid": 2}, "greedy", {}, "4 candidate sites"),
        ({"grid": 30}, "milp", {}, "up to 500"),
        ({}, "greedy", {"rank": "best"}, "one of gross, net"),
        ({"count": "9:3"}, "ga", {}, "rising range"),
        ({"objective": "lcoe"}, "ga", {}, "needs costs"),
        ({"min_capacity_factor": 20}, "ga", {}, "less than or equal to 1"),
        ({"case": "mittal", "radius": 300}, "ga", {}, "300.0 m beyond the resource grid"),
    ],
)
def test_what_cannot_be_searched(flags, method, settings, words):
    with pytest.raises(jaxwake.InputError, match=words):
        jaxwake.optimize(jaxwake.load(**{"case": "mosetti-a"} | flags), method, settings=settings)
