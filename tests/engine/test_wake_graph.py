"""The graph of wakes, which large farms are scored on, made to serve a small one among neighbours."""

import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.assessment import power
from jaxwake.engine.wake_graph import edges, graph, problems, sweep
from tests import reference
from tests.engine.test_against_pywake import LAYOUT, ROSE, TYPES

# Ours stand between two farms and round a third, so that wakes go from them to us and back again.
FARMS = {"west": LAYOUT[:8] - [1500, 0], "east": LAYOUT[:6] - [-2600, -300], "within": LAYOUT[[9, 10]]}
FARMS["beyond"] = LAYOUT[:4] - [2000, 0]  # which changes the thrust of those in the west
OURS = np.delete(LAYOUT, [9, 10], axis=0)
KINDS = {"west": TYPES[1], "east": TYPES[0], "within": TYPES[1], "beyond": TYPES[0]}


def load(farms=FARMS, **flags):
    fixed = [{"layout": FARMS[name], "turbine": KINDS[name], "name": name} for name in farms]
    keys = {"turbine": TYPES[0], "wind": ROSE.T, "directions": 12, "fixed": fixed, "layout": OURS}
    return jaxwake.load(**keys | {"shear": 0, "wake": "jensen", "turbulence": 0.07} | flags)


@pytest.fixture
def on_graph(monkeypatch):
    """Returns the sweeps that are made, so that a test can see that there are some."""
    made, swept = [], sweep.swept
    monkeypatch.setattr(problems, "_LEAST_WORK", 0)
    monkeypatch.setattr(sweep, "swept", lambda *arguments: made.append(1) or swept(*arguments))
    return made


def by_numpy(farms, ours=True, superposition="rss"):
    """The GWh of each farm, with only these there."""
    members = {name: FARMS[name] for name in farms} | ({"ours": OURS} if ours else {})
    names = np.repeat([*members], [len(xy) for xy in members.values()])
    turbines, layout = [KINDS.get(name, TYPES[0]) for name in names], np.vstack([*members.values()])
    speeds, kw = np.arange(3.0, 26), 0
    for direction, frequency, a, k in ROSE.T[::3]:
        chance = np.exp(-(((speeds - 0.5) / a) ** k)) - np.exp(-(((speeds + 0.5) / a) ** k))
        model = "jensen", 0.075, "overlap", superposition, "local"
        kw += frequency * reference.turbine_power(turbines, layout, direction, speeds, *model) @ chance
    return {name: kw[names == name].sum() * 8760e-6 / ROSE[1, ::3].sum() for name in members}


def four_winds(**flags):
    return load(wind=ROSE.T[::3] / [1, ROSE[1, ::3].sum(), 1, 1], directions=4, wake_decay=0.075, **flags)


@pytest.mark.parametrize("served", [False, True])
def test_what_each_farm_takes_and_loses(served, request):
    sweeps = request.getfixturevalue("on_graph") if served else []
    report, together, without_us = jaxwake.evaluate(four_winds()), by_numpy(FARMS), by_numpy(FARMS, False)
    assert bool(sweeps) == served
    assert report.aep_gwh == approx(together["ours"], rel=1e-9)
    assert report.neighbours["aep_without_them_gwh"] == approx(by_numpy([])["ours"], rel=1e-9)
    assert report.neighbours["their_aep_alone_gwh"] == approx(sum(without_us.values()), rel=1e-9)
    assert [farm["name"] for farm in report.neighbours_by_farm] == [*FARMS]
    for farm in report.neighbours_by_farm:
        name = farm["name"]
        gained = by_numpy([other for other in FARMS if other != name])["ours"] - together["ours"]
        assert farm["loss_gwh"] == approx(gained, rel=1e-6) and gained > 0.01
        assert farm["their_loss_gwh"] == approx(without_us[name] - together[name], rel=1e-6)
        assert farm["their_loss_percent"] == approx(100 * (1 - together[name] / without_us[name]), rel=1e-6)


def test_the_largest_wake_alone_may_count(on_graph):
    found = jaxwake.evaluate(four_winds(superposition="max")).aep_gwh
    assert on_graph and found == approx(by_numpy(FARMS, superposition="max")["ours"], rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        {"wake": "turbopark", "shear": 0.12, "wind_height": 70, "uncertainty": {"wind_speed": 0.03}},
        {"wake": "niayifar", "blockage": "self-similar"},
        {"wake": "park2+bastankhah", "directions": 132},
        {"wake": "bastankhah", "thrust": "free"},
    ],
    ids=lambda flags: flags["wake"],
)
def test_a_report_is_that_of_the_dense_kernel(flags, request):
    dense = jaxwake.evaluate(load(**flags))
    sweeps = request.getfixturevalue("on_graph")
    found = jaxwake.evaluate(load(**flags))
    assert sweeps
    assert found.turbine_aep_gwh == approx(dense.turbine_aep_gwh, rel=1e-6)
    assert found.turbine_gross_aep_gwh == approx(dense.turbine_gross_aep_gwh, rel=1e-12)
    assert found.neighbours == approx(dense.neighbours, rel=1e-5)
    for key in ("loss_gwh", "their_loss_gwh"):
        expected = [farm[key] for farm in dense.neighbours_by_farm]
        assert [farm[key] for farm in found.neighbours_by_farm] == approx(expected, rel=1e-4)
    assert found.turbine_effective_ti == approx(dense.turbine_effective_ti, rel=1e-4)  # that one is float32
    assert (found.wind_sensitivity or 0) == approx(dense.wind_sensitivity or 0, rel=1e-5)


def test_a_layout_may_need_speeds_that_its_neighbours_did_not(on_graph):
    """In a tight row the wind is below rated even in a storm, where the neighbours alone are all at rated."""
    row = np.column_stack([np.arange(7) * 90.0 - 2300, np.zeros(7)])
    problem = four_winds(superposition="linear", farms=["west"], layout=row, spacing=80)
    layouts = np.array([row, OURS[:7], row + np.nan])
    mask = np.arange(7) < [[7], [5], [7]]
    found = jaxwake.aep(problem, layouts, mask)
    (kept,) = problems.graphs_of(problem, row, np.dtype(np.float32))
    assert {len(block.stored) for block in kept.blocks} == {1} and len(kept.slabs.speeds) == 2
    model = {"wake": "jensen", "wake_decay": 0.075, "rotor": "overlap", "superposition": "linear"}
    for gwh, own in zip(found[:2], [row, OURS[:5]], strict=True):
        turbines, layout = [TYPES[0]] * len(own) + [TYPES[1]] * 8, np.vstack([own, FARMS["west"]])
        speeds, kw = np.arange(3.0, 26), 0
        for direction, frequency, a, k in ROSE.T[::3]:
            chance = np.exp(-(((speeds - 0.5) / a) ** k)) - np.exp(-(((speeds + 0.5) / a) ** k))
            power = reference.turbine_power(turbines, layout, direction, speeds, thrust="local", **model)
            kw += frequency * power[: len(own)].sum(axis=0) @ chance
        assert gwh == approx(kw * 8760e-6 / ROSE[1, ::3].sum(), rel=2e-6)
    assert np.isnan(found[2])


def test_edges_are_cut_into_calls_at_the_ends_of_rows():
    ends = np.append(0, np.cumsum([0, 300, 100, 112, 1, 512]))
    calls = [*sweep.calls(np.arange(ends[-1]), ends[:5], 4), *sweep.calls(np.arange(ends[-1]), ends, 6)]
    assert [(call.first, call.end) for call in calls] == [(0, 4), (0, 5), (5, 6)]
    last = calls[-1]
    assert last.edges[last.edges_end[5] : last.edges_end[6]].tolist() == [*range(513, 1025)]


def test_a_large_farm_takes_narrower_blocks_for_the_same_energy(on_graph, monkeypatch):
    monkeypatch.setattr(graph, "_EDGES_IN_BLOCK", 60)
    monkeypatch.setattr(edges, "_PAIRS_AT_ONCE", 100)
    problem = four_winds()
    assert power.energy_gwh(problem, OURS) == approx(by_numpy(FARMS)["ours"], rel=1e-9)
    assert len(problems.graphs_of(problem, OURS)[0].blocks) == 4
