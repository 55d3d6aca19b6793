"""What the router alone cannot do, and routing by a deadline."""

import math
import time

import numpy as np
import pytest
import shapely

import jaxwake
from jaxwake.cables import clearance, network, router, routing
from jaxwake.cables.clearance import cleared
from jaxwake.cables.network import Link, OutOfTime

pytestmark = pytest.mark.skipif(not router.installed(), reason="needs the extra 'cables'")
SQUARE = shapely.box(0, 0, 4200, 4200)
GRID = 700.0 * np.array([[x, y] for x in (1, 2, 4, 5) for y in (1, 2, 3, 4)])


def routes(substation, deadline=math.inf, layout=GRID, **flags):
    keys = {"boundary": SQUARE, "layout": layout, "substation": np.array(substation), "string_size": 4}
    problem = jaxwake.load("hornsrev1", **keys | {"surface": "sea"} | flags)
    found = routing.routed(problem, problem.collection, layout, deadline)
    assert not found.faults and network.loads(found.links).max() <= problem.collection.capacities[-1]
    return found, shapely.MultiLineString(network.paths(found.links, layout, np.array([substation])))


@pytest.mark.slow
@pytest.mark.parametrize("north", [3000, 3900])
def test_cables_go_round_an_exclusion_that_nearly_cuts_the_site(north):
    lane = shapely.box(1900, -50, 2300, north)
    assert SQUARE.difference(lane).buffer(0.6).covers(routes([100, 700], exclude=lane)[1])


@pytest.mark.slow
@pytest.mark.parametrize("turbine", [0, 5])
def test_a_substation_may_stand_at_a_turbine(turbine):
    found, lines = routes(GRID[turbine])
    assert found.links[turbine].to == -1 and lines.geoms[turbine].length == 0


@pytest.mark.slow
def test_the_shorter_of_the_two_routers_networks_is_kept():
    winners = set()
    for seed, substation in enumerate([[-10_000.0, 2000], [2000.0, 2000], [-10_000.0, 0], [2100.0, 300]]):
        layout = GRID + np.random.default_rng(seed).uniform(-200, 200, GRID.shape)
        layout = layout[np.lexsort(layout.T)]
        both = [router.links(layout, np.array([substation]), 8, None, genetic) for genetic in (False, True)]
        lengths = [
            shapely.MultiLineString(network.paths(one, layout, np.array([substation]))).length for one in both
        ]
        flags = {
            "layout": layout,
            "string_size": 8,
            "surface": "land",
            "boundary": shapely.box(-2e4, -1e4, 1e4, 1e4),
        }
        assert routes(substation, **flags)[1].length == pytest.approx(min(lengths))
        winners.add(np.argmin(lengths))
    assert winners == {0, 1}


@pytest.mark.slow
def test_with_little_time_the_greedy_network_is_kept_and_a_note_says_so(monkeypatch):
    monkeypatch.setattr(router, "seconds_for", lambda count, genetic=True: 1e6 if genetic else 0)
    assert "only for the greedy router" in routes([100, 700], time.monotonic() + 1000)[0].notes[-1]


@pytest.mark.slow
def test_the_deadline_ends_a_router_that_hangs_and_the_next_request_is_served(tmp_path, monkeypatch):
    (tmp_path / "optiwindnet").mkdir()
    (tmp_path / "optiwindnet" / "__init__.py").write_text("import time\ntime.sleep(1e6)")
    router._WORKER.stop()
    with monkeypatch.context() as patch, pytest.raises(OutOfTime):
        patch.syspath_prepend(tmp_path)
        router.links(GRID, np.zeros((1, 2)), 4, None, deadline=time.monotonic() + 0.3)
    assert not routes([100, 700])[0].notes


def test_past_the_deadline_nothing_is_started(monkeypatch):
    monkeypatch.setattr(router, "links", pytest.fail)
    with pytest.raises(OutOfTime, match="time limit"):
        routes([100, 700], time.monotonic())


def test_a_cable_that_is_caught_behind_a_turbine_on_the_outline_goes_round_it_outside():
    xy, substations = np.array([[3000.0, 0], [1500, 0]]), np.array([[0.0, 0]])
    links = [Link(0, -1, np.zeros((0, 2))), Link(1, -1, np.array([[700.0, 1500]]))]
    moved, stuck = cleared(links, xy, substations, np.zeros((0, 2)), [SQUARE.buffer(0.005)])
    feeder, other = map(shapely.LineString, network.paths(moved, xy, substations))
    assert not stuck and feeder.distance(shapely.Point(xy[1])) >= 50 and not feeder.crosses(other)
    assert -100 <= feeder.bounds[1] < 0


def test_a_cable_is_not_moved_across_one_that_cannot_give_way(monkeypatch):
    xy, substations = np.array([[2000.0, 0], [3000, 30], [1000, 10]]), np.array([[0.0, 0]])
    links = [
        Link(0, -1, np.zeros((0, 2))),
        Link(1, -1, np.array([[1000.0, 30]])),
        Link(2, -1, np.zeros((0, 2))),
    ]
    across = np.array([xy[0], [1000, 90], substations[0]])
    monkeypatch.setattr(clearance, "_clear_way", lambda ends, *_: across if ends[0, 0] == 2000 else None)
    moved, stuck = cleared(links, xy, substations, np.zeros((0, 2)), [None])
    assert (
        not len(moved[0].corners)
        and stuck >= 2
        and not network.faults(network.paths(moved, xy, substations), None)
    )
