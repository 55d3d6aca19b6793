"""Two objectives, from the keys to the files and the page."""

import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.assessment.duration import Durations
from jaxwake.cables import router
from jaxwake.core.fingerprint import fingerprint
from jaxwake.search import front
from jaxwake.search.compact_start import compact_layout
from jaxwake.search.room import usable
from jaxwake.storage import results
from jaxwake_optimizers.methods.auto_front import AutoFront
from tests.plots.test_report import browser  # noqa: F401
from tests.problems import HOUSES, every_rule, plain
from tests.support import closest_pair, read_table, run_cli, run_json, stop_at

CABLES = {"substation": "0,0", "string_size": 3, "surface": "land", "radius": 1200, "count": 6}
PAIR = CABLES | {"objective": "aep,cable-length"}
STEPS, POINTS = 16, 7
EAST = jaxwake.Objective(lambda xy, mask, gwh: xy[0, 0], name="=east <b>", unit="m")
SOUTH = jaxwake.Objective(lambda xy, mask, gwh: xy[0, 1], maximize=False, name="north", unit="m")


def values(points):
    return np.array([one["objectives"] for one in points])


@pytest.mark.parametrize("given", ["aep, Cable-Length", ["aep", "cable-length"]])
def test_a_pair_is_text_or_a_list(given):
    problem = plain(**CABLES, objective=given)
    assert [one.name for one in problem.objectives] == ["aep", "cable-length"]
    assert fingerprint(problem) != fingerprint(jaxwake.load(problem, string_size=4))


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ({"objective": "aep,aep"}, "two different"),
        ({"objective": ("aep", "aep")}, "twice"),
        ({"objective": "aep,lcoe,noise"}, "two different"),
        ({"objective": (EAST, SOUTH, "aep")}, "not 3"),
        ({"objective": (EAST, len)}, "a pair of those"),
        ({"objective": "aep,cable-length"}, "needs cables"),
        ({"objective": "noise"}, "needs receptors"),
        ({"objective": "aep,lcoe"}, "needs costs"),
    ],
)
def test_what_is_no_pair_is_refused(flags, said):
    with pytest.raises(jaxwake.InputError, match=said):
        plain(**flags)


def test_what_takes_one_objective_refuses_two():
    problem = plain(**PAIR)
    for call in (
        lambda: jaxwake.optimize(problem, "ga"),
        lambda: jaxwake.refine(problem, [[0, 400], [0, -400]]),
        lambda: jaxwake.sweep(problem),
    ):
        with pytest.raises(jaxwake.InputError, match="one objective"):
            call()


@pytest.mark.slow
def test_noise_is_the_level_less_the_limit_where_that_is_highest():
    limits, fixed = np.array([41, 38, 45, 36]), HOUSES[:1] + 500
    problem = every_rule(objective="noise", noise_limit=np.column_stack([HOUSES, limits]), fixed=fixed)
    layout, mask = HOUSES.mean(axis=0) + np.array([[0, 0], [700, 90], [-300, 800.0]]), np.arange(3) != 1
    report = jaxwake.evaluate(problem, layout[mask])
    assert report.objective == approx((report.noise_dba - limits).max(), abs=1e-9) and not report.maximize
    assert problem.objective(layout - problem.origin, mask, np.zeros(3)) == approx(report.objective, abs=1e-3)


def test_the_start_for_least_cable_is_a_close_packing_that_keeps_off_the_substation():
    problem = plain(**CABLES | {"count": 12, "string_size": 12}, objective="cable-length")
    layout = compact_layout(problem)
    assert 308 <= closest_pair(layout) < 308.1 and np.hypot(*layout.T).min() > 38.5
    assert jaxwake.cable_length(problem, layout) < 12 * 308
    assert compact_layout(plain(**CABLES)) is None


@pytest.mark.parametrize("more", [{}, {"keep_from": (100, [[900, 0]])}])
def test_no_place_of_a_search_is_within_a_rotors_radius_of_a_substation(more):
    problem = plain(
        **CABLES,
        **more,
        sites=[[0, 38], [38, 0], [0, -42], [400, 0], [0, 400], [-400, 0], [0, -400], [400, 400]],
    )
    assert usable(problem, problem.candidates).points[:, 1].tolist() == [-42, 0, 400, 0, -400, 400]
    assert 38.5 - 1e-9 < problem.ground.area.distance(shapely.Point(0, 0)) < 38.6
    assert plain(**CABLES | {"substation": "free"}).ground.exclusions is None


@pytest.mark.parametrize(("limit", "points", "routed"), [(120, 24, True), (45, 10, True), (20, 24, False)])
def test_the_time_for_routes_is_planned(limit, points, routed, monkeypatch):
    monkeypatch.setattr(router, "installed", lambda: True)
    monkeypatch.setattr(router, "seconds_for", lambda count: 1.1)
    setup = SimpleNamespace(problem=plain(**PAIR), task=SimpleNamespace(slots=74))
    request = SimpleNamespace(time_limit=limit, seconds_afterwards=0)
    plan = front.plan_for(setup, AutoFront(), request, Durations(0.02, 0, 0, False))
    assert plan[:2] == (points, routed) and 1.1 * points * routed < plan.seconds < limit / 3


@pytest.mark.slow
@pytest.mark.parametrize(("method", "steps"), [("auto", 24), ("nsga2", 150)])
def test_a_users_pair_gives_the_quarter_circle(method, steps, compilations, tmp_path):
    problem = plain(count=2, objective=(EAST, SOUTH))
    result = jaxwake.optimize(problem, method, iterations=steps, settings={"points": 9})
    east, north = values(result.front).T
    np.testing.assert_array_equal(values(result.front), [one["layout"][0] for one in result.front])
    assert np.hypot(east, north) == approx(np.full(9, 500), abs=4)
    turns = np.degrees(np.arctan2(-north, east))
    assert turns[[0, -1]] == approx([0, 90], abs=4) and 3 < np.diff(turns).min() < np.diff(turns).max() < 20
    assert (result.objective, result.history[-1][1]) == approx((east[0], east[0]), abs=0.01)
    assert compilations.count("jit(_anneal)") == (method == "auto")
    results.save(tmp_path, problem, result, {"inputs": {}})
    assert float(read_table(tmp_path / "front.csv")[3]["'=east <b>"]) == east[3]


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    pytest.importorskip("optiwindnet")
    folder = tmp_path_factory.mktemp("front")
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in PAIR.items()]
    more = f"--iterations={STEPS}", f"--set=points={POINTS}", "--out=found"
    return folder / "found", flags, run_json("optimize", "kusiak-b", *flags, *more, cwd=folder)


@pytest.mark.slow
def test_each_point_is_saved_feasible_exact_and_routed(searched):
    folder, _, result = searched
    gwh, metres = values(result["front"]).T
    assert len(gwh) >= 5 and (np.diff(gwh) < 0).all() and (np.diff(metres) < 0).all()
    assert metres[-1] < 6 * 308 < 0.7 * metres[0]
    assert result["layout"] == result["front"][0]["layout"] and result["cable_length_m"] == metres[0]
    for point in result["front"]:
        report = jaxwake.evaluate(plain(**CABLES, objective="cable-length"), folder / point["file"])
        assert report.feasible and point["cable_source"] == "routed"
        assert np.hypot(*report.layout.T).min() > 38.5
        assert point["objectives"] == approx([report.aep_gwh, report.objective], rel=1e-9)
        assert report.objective == approx(sum(one["length_m"] for one in report.cables))


@pytest.mark.slow
def test_a_pinned_turbine_may_carry_the_substation():
    layout = 400 * np.array([[0, 0], [1, 0], [2, 0], [0, 1], [0, 2], [-1, 0]])
    result = jaxwake.optimize(plain(**CABLES, layout=layout, pin="T1"), iterations=4)
    assert result.feasible and result.layout[0].tolist() == [0, 0] and result.gain_percent > 0


@pytest.mark.slow
@pytest.mark.parametrize("part", [0.7, "while routing"])
def test_ctrl_c_and_resume_lose_nothing(searched, part, monkeypatch, tmp_path):
    asked = {"iterations": STEPS, "settings": {"points": POINTS}, "out": tmp_path}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as stop:
        if part == "while routing":
            patch.setattr(router, "links", lambda *_: stop_at(0)(1, None))
        jaxwake.optimize(plain(**PAIR), progress=stop_at(2 if part == "while routing" else part), **asked)
    early = stop.value.result
    assert len(early.front) >= 2 and early.front[-1]["cable_source"] == "estimate"
    assert any("interrupted" in note for note in early.notes)
    assert (tmp_path / early.front[-1]["file"]).exists()
    with pytest.raises(jaxwake.InputError, match="another"):
        jaxwake.optimize(plain(**CABLES, objective="cable-length"), iterations=1, out=tmp_path, resume=True)
    resumed = jaxwake.optimize(plain(**PAIR), resume=True, **asked)
    np.testing.assert_array_equal(values(resumed.front), values(searched[2]["front"]))
    assert len([*tmp_path.glob("front/*")]) == len(resumed.front)


@pytest.mark.slow
def test_a_points_file_is_never_lost_as_an_input_nor_left_beside_another_result(searched, tmp_path):
    folder, flags = shutil.copytree(searched[0], tmp_path / "copy"), searched[1]
    command = "evaluate", "kusiak-b", *flags, "--out", folder, "--force", "--layout"
    assert "would be lost" in run_cli(*command, folder / "front" / "point-02.csv").stderr
    stored = json.loads((folder / "result.json").read_text())
    (folder / "result.json").write_text(json.dumps(stored | {"front_objectives": None}))
    assert "damaged" in run_cli("plot", folder).stderr
    assert run_cli(*command, searched[0] / "front" / "point-02.csv").returncode == 0
    assert not [*folder.glob("front/*"), *folder.glob("front.*")]


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 360])
def test_pointing_tapping_and_the_keyboard_show_a_points_map(browser, searched, width):  # noqa: F811
    folder, _, result = searched
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True, has_touch=width < 400)
    page.goto((folder / "report.html").as_uri())
    assert page.locator("script").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    def assert_shows(number):
        (shown,), point = page.locator(".front figure:visible").all(), result["front"][number - 1]
        assert shown.inner_text().startswith(f"Point {number}:") and point["file"] in shown.inner_text()
        dots = shown.locator(".turbines").get_attribute("d").replace("h0", "").split("M")[1:]
        drawn = np.array([dot.split(",") for dot in dots], float)
        for axis, sign in enumerate((1, -1)):
            assert np.corrcoef(drawn[:, axis], np.array(point["layout"])[:, axis])[0, 1] == approx(sign, 1e-4)

    assert_shows(1)
    if width < 400:
        page.tap("#point-4")
        assert_shows(4)
        page.tap('[for="point-2"]')
    else:
        page.hover("#point-4")
        assert_shows(4)
        page.mouse.move(0, 0)
        assert_shows(1)
        page.click("#point-2")
        page.mouse.move(0, 0)
    assert_shows(2)
    page.keyboard.press("ArrowRight")
    assert_shows(3)
    page.emulate_media(media="print")
    assert page.locator(".front figure:visible").count() == min(len(result["front"]), 6)
