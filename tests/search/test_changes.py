"""Pinned turbines, the least change, and names that stay with their turbines."""

from itertools import combinations

import jax
import numpy as np
import pytest
import shapely

import jaxwake
from jaxwake.geometry.numbering import further_names, matched
from jaxwake.search.changes import pins_of
from jaxwake.search.setup import Setup
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.registry import choose
from tests.support import UTM, closest_pair, exact_aep, read_table, reference_data, run_cli, run_json

SQUARE = shapely.box(*UTM, *UTM + 2000)
LAYOUT = UTM + np.array([[0, 0], [700.123456, 100], [1400, 150], [150, 900], [900, 1000], [1700, 1100]])
NAMES = "Ash", "Birch", "Cedar", "Elm", "Fir", "Oak"
HOUSE = UTM + np.array([[1100, -350]])


def load(layout=LAYOUT, **flags):
    keys = {"turbine": "v80", "wind": [(270, 9, 0.6), (200, 8, 0.4)], "directions": 2, "spacing": 400}
    return jaxwake.load(layout=layout, **keys | {"boundary": SQUARE, "surface": "land"} | flags)


def noisy(limit, **flags):
    return load(noise_limit=(limit, HOUSE), sound_power=105, **flags)


def moving(problem):
    """The turbines that a least change moves, which takes no search."""
    return pins_of(jaxwake.load(problem, least_change=True), choose("auto", {})).free.tolist()


@pytest.fixture
def named(tmp_path):
    rows = (f"{name},{x!r},{y!r}\n" for name, (x, y) in zip(NAMES, LAYOUT.tolist(), strict=True))
    (tmp_path / "named.csv").write_text("name,x,y\n" + "".join(rows))
    return tmp_path / "named.csv"


def test_only_a_turbine_on_forbidden_ground_must_move():
    assert moving(load()) == []
    assert moving(load(exclude=shapely.Point(LAYOUT[4]).buffer(50))) == [4]
    assert moving(load(fixed=[LAYOUT[2] + (100, 0)])) == [2]


def test_the_search_begins_at_the_nearest_legal_place():
    pond = shapely.Point(LAYOUT[4] + np.array([30, 0])).buffer(100)
    start = pins_of(load(exclude=pond, least_change=True), choose("auto", {})).plain_layout()
    assert np.linalg.norm(start - LAYOUT, axis=1) == pytest.approx([0, 0, 0, 0, 70, 0], abs=1)


def test_of_turbines_that_are_too_close_the_fewest_move():
    star = UTM + 1000 + np.array([[300, 0], [-300, 0], [0, 0], [0, 300], [0, -300], [900, 900]])
    assert moving(load(star)) == [2]
    assert moving(load(star, pin="T3")) == [0, 1, 3, 4]


def test_of_two_that_are_too_close_the_one_with_less_energy_moves():
    for pair, waked in ([[100, 0], [0, 0]], 0), ([[0, 0], [100, 0]], 1):
        assert moving(load(np.vstack([UTM + np.add((0, 1800), pair), LAYOUT[:4]]))) == [waked]


@pytest.mark.slow
@pytest.mark.parametrize("limit", [40.0, 38.0, 36.5])
def test_under_a_noise_limit_no_fewer_could_move(limit):
    """Any fewer are too loud even if they all go to the quietest corner."""
    problem, corner = noisy(limit), UTM + np.array([0, 2000])
    pins = pins_of(jaxwake.load(problem, least_change=True), choose("auto", {}))
    assert jaxwake.evaluate(problem, pins.plain_layout()).feasible
    fewer = [np.isin(range(6), some) for some in combinations(range(6), len(pins.free) - 1)]
    assert jaxwake.noise(problem, np.where(np.array(fewer)[..., None], corner, LAYOUT)).min() > limit


def test_a_legal_turbine_moves_only_to_make_room():
    strip, line = (
        shapely.box(*UTM, *np.add(UTM, (900, 20))),
        UTM + np.array([[10, 10], [620, 10], [1500, 10]]),
    )
    pins = pins_of(load(line, boundary=strip, least_change=True), choose("auto", {}))
    assert pins.free.tolist() == [1, 2]
    assert pins.notes[0] == "T2 broke no rule, but had to make room."
    assert closest_pair(pins.plain_layout()) >= 400
    with pytest.raises(jaxwake.NoFeasibleLayout, match="no room for T3"):
        moving(load(line, boundary=strip, pin="T2"))


@pytest.mark.parametrize(
    ("flags", "method", "message"),
    [
        ({"pin": "T9"}, "auto", "no turbine 'T9'.*T1, T2"),
        ({"pin": "T1", "layout": None, "count": 6}, "auto", "needs the layout"),
        ({"pin": "*"}, "auto", "nothing to search"),
        ({"pin": "T1"}, "milp", "'milp' cannot keep turbines in place"),
        ({"pin": "T1,T2", "setback": 50}, "auto", "the pinned T1 breaks the rule 'boundary' by 50 m"),
        ({"pin": [2, 3], "spacing": 750}, "auto", "the pinned T2, T3 break the rule 'spacing'"),
        ({"least_change": True, "min_capacity_factor": 0.99}, "auto", "cannot tell which turbines"),
        ({"least_change": True, "count": "5:7"}, "auto", "keeps the layout's 6 turbines"),
    ],
)
def test_what_cannot_be_done_is_refused(flags, method, message):
    with pytest.raises((jaxwake.InputError, jaxwake.NoFeasibleLayout), match=message):
        jaxwake.optimize(load(**flags), method, iterations=1)


def test_a_layout_that_keeps_its_rules_comes_back_as_it_is():
    result = jaxwake.refine(load(), least_change=True)
    assert (result.moved, result.stopped_by, result.gain_percent) == ((), "no-breach", 0)
    np.testing.assert_array_equal(result.layout, LAYOUT)


def test_names_follow_the_nearest_turbine_and_never_leave_one_that_stayed():
    old = np.array([[0.0, 0], [400, 0], [800, 0]])
    new = np.array([[1200.0, 0], [800, 0], [400, 0]])  # shifting each name by one would be no longer in all
    assert matched(old, new, np.zeros((3, 3), bool))[1].tolist() == [0, 2, 1]
    assert matched(old, new, ~np.eye(3, dtype=bool))[1].tolist() == [0, 1, 2]
    assert further_names(["WT07", "WT09", "Mast"], 2) == ["WT10", "WT11"]
    assert further_names(NAMES, 1) == ["T7"]


@pytest.mark.slow
def test_the_free_task_scores_and_limits_the_whole_farm():
    problem = noisy(45, pin="T1,T2,T3,T5", thrust="free")
    setup, free = Setup.of(problem, choose("ga", {})), [3, 5]
    task, moved = setup.free_task, LAYOUT.copy()
    moved[5] = UTM + np.array([1900, 1900])
    design = Design(np.float32(LAYOUT[None, free] - problem.origin), np.ones((1, 2), bool))
    x, y = np.float32(moved[5:] - problem.origin).T

    @jax.jit
    def totals(task):
        moves = task.model.exact_moves
        after = moves.insert(moves.remove(moves.cached(design), 1), 1, x, y, True)
        return task.feasible_score(design)[0], after.total[0]

    assert [*map(setup.objective, totals(task))] == pytest.approx(
        exact_aep(problem, [LAYOUT, moved]), rel=1e-3
    )
    everyone, pinned = 10 ** (jaxwake.noise(problem, [LAYOUT] * 2, [[1] * 6, [1, 1, 1, 0, 1, 0]])[:, 0] / 10)
    shares = task.limits.budgets.shares(np.arange(2), *design.xy[0].T).sum(axis=0)[0]
    assert shares == pytest.approx((everyone - pinned) / (10**4.5 - pinned), rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "aco", "gradient", "greedy"])
def test_pinned_turbines_stay_exactly_and_count(method, named):
    problem = load(None, count=6, pin=["Ash,birch", "F*"])
    result = jaxwake.optimize(
        problem, method, iterations=4, layout=named, settings={"rank": "net"} if method == "greedy" else {}
    )
    np.testing.assert_array_equal(result.layout[[0, 1, 4]], LAYOUT[[0, 1, 4]])
    assert (result.turbine_names, result.pinned) == (NAMES, ("Ash", "Birch", "Fir"))
    assert closest_pair(result.layout) >= 400 and result.gain_percent > 0.5
    assert result.aep_gwh == pytest.approx(exact_aep(problem, result.layout))
    distances = dict(zip(NAMES, np.linalg.norm(result.layout - LAYOUT, axis=1), strict=True))
    assert {one["turbine"]: one["distance_m"] for one in result.moved} == {
        name: metres for name, metres in distances.items() if metres
    }


@pytest.mark.slow
def test_a_farm_grows_round_its_pins_and_the_files_have_the_names(named, tmp_path):
    (tmp_path / "site.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in SQUARE.exterior.coords))
    inputs = "hornsrev1", "--boundary=site.csv", "--layout=named.csv", "--directions=12", "--spacing=400"
    search = "--pin=*", "-n", "8", "--method=ga", "--iterations=3"
    result = run_json("optimize", *inputs, *search, "--out=more", cwd=tmp_path)
    assert (result["layout"][:6], result["moved"], result["feasible"]) == (LAYOUT.tolist(), [], True)
    assert [row["name"] for row in read_table(tmp_path / "more" / "layout.csv")] == [*NAMES, "T7", "T8"]
    assert "the search added 2 turbines: T7, T8." in result["notes"]
    assert run_cli("plot", "more", cwd=tmp_path).returncode == 0


@pytest.mark.slow
def test_without_pins_a_search_keeps_the_names_nearest_to_their_places(named):
    result = jaxwake.optimize(load(named), "ga", iterations=5, layout=named)
    metres = np.linalg.norm(LAYOUT[:, None] - result.layout, axis=-1)
    assert result.turbine_names == NAMES and len(result.moved) > 1
    assert all(
        metres[a, a] + metres[b, b] <= metres[a, b] + metres[b, a] for a, b in combinations(range(6), 2)
    )


def test_on_the_hills_only_the_two_turbines_of_parcel_3_must_move():
    hills = reference_data("hills")
    flags = {"layout": hills / "named.csv", "directions": 12}
    assert moving(jaxwake.load(hills / "without-parcel-3.yaml", **flags)) == [5, 6]
    assert moving(jaxwake.load(hills / "case.yaml", boundary=f"{hills}/parcels.shp#OWNER!=3", **flags)) == [
        5,
        6,
    ]
