"""The limit on the tip height, against shapely."""

import json

import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.core.fingerprint import fingerprint
from jaxwake.search.room import budgets_of
from tests.support import UTM, run_cli

SITE = shapely.box(*UTM, *np.add(UTM, [3000, 2000]))
# An L with a hole, which reaches beyond the site in the west and the south.
ZONE = shapely.Polygon(
    np.add(UTM, [[-100, -100], [2200, -100], [2200, 900], [1500, 900], [1500, 1800], [-100, 1800]]),
    [np.add(UTM, [[500, 500], [700, 500], [700, 700], [500, 700]])],
)
WIND = [(270, 0.7, 9, 2), (0, 0.3, 8, 2)]
MIXED = {"turbine": ["v80", "nrel-5mw"], "types": [0, 1] * 4, "shear": 0, "wind_height": 70}
TIPS_M = np.array([70 + 40, 90 + 63] * 4)


def load(**flags):
    return jaxwake.load(**{"turbine": "v80", "wind": WIND, "boundary": SITE, "directions": 12} | flags)


def inside(layout):
    return shapely.contains_xy(ZONE, *np.moveaxis(layout, -1, 0))


def test_only_a_turbine_that_is_too_tall_breaks_it_and_by_its_way_out():
    problem = load(**MIXED, max_tip_height=(150, ZONE), spacing=0)
    layouts = UTM + np.random.default_rng(0).uniform(0, [3000, 2000], (10, 8, 2))
    expected = shapely.distance(ZONE.boundary, shapely.points(layouts)) * (inside(layouts) & (TIPS_M > 150))
    assert jaxwake.violation(problem, layouts) == approx(expected.max(axis=1))
    for layout, amounts in zip(layouts[:3], expected, strict=False):
        report = jaxwake.evaluate(problem, layout)
        found = {one["turbine"]: one["amount"] for one in report.violations}
        assert found == approx({index: amounts[index] for index in np.flatnonzero(amounts)})
        assert report.feasible == (not amounts.any())


@pytest.mark.parametrize(
    ("height", "feasible"), [(110, True), ("109.9m", False), ("361ft", True), ("360ft", False)]
)
def test_the_tip_is_hub_plus_radius_and_may_reach_the_limit(height, feasible):
    assert jaxwake.evaluate(load(max_tip_height=(height, ZONE)), [UTM + 100]).feasible == feasible


def test_a_bare_number_holds_for_the_whole_site():
    assert jaxwake.evaluate(load(max_tip_height="0.11km"), [UTM + 100]).feasible
    problem = load(**MIXED, max_tip_height=150)
    report = jaxwake.evaluate(problem, UTM + np.linspace([100, 100], [2900, 1900], 8))
    assert {one["turbine"]: one["amount"] for one in report.violations} == approx(
        dict.fromkeys([1, 3, 5, 7], 3), abs=0.1
    )
    with pytest.raises(jaxwake.InputError, match="What binds is the tip height of at most 150 m"):
        jaxwake.optimize(problem)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"max_tip_height": 100}, "no turbine could stand anywhere, as the lowest tip is 110 m"),
        ({"max_tip_height": (100, SITE.buffer(1))}, "no turbine could stand anywhere"),
        ({"max_tip_height": ZONE}, "put the height before the file"),
        ({"max_tip_height": (0, ZONE)}, "above 0"),
        ({"max_tip_height": ("2D", ZONE)}, "is no distance"),
        ({"max_tip_height": (100, shapely.Point(UTM))}, "polygons"),
        ({"max_tip_height": "180:nowhere.geojson"}, "nowhere.geojson"),
        (
            {
                "max_tip_height": 180,
                "turbine": {"diameter": 80, "wind_speed": [4, 25], "power_kw": [0, 2000], "ct": 0.8},
            },
            "needs the hub's height",
        ),
    ],
)
def test_refusals(flags, cause):
    with pytest.raises(jaxwake.InputError, match=cause):
        load(**flags)


def test_a_flag_adds_to_the_case_and_every_limit_is_in_the_checksum(tmp_path):
    np.savetxt(tmp_path / "zone.csv", [[0, 0], [500, 0], [0, 500]], delimiter=",", header="x,y", comments="")
    case = tmp_path / "case.yaml"
    case.write_text(
        "turbine: v80\nwind: {direction: 0, wind_speed: 8}\nradius: 900\n"
        "max_tip_height: [200, '100:zone.csv']"
    )

    def limits(given):
        model = jaxwake.evaluate(jaxwake.load(case, max_tip_height=given), [[0, 0]]).model
        return [*model.get("max_tip_height_m", {}).values()]

    other = 105, shapely.box(0, 0, 99, 99)
    assert [limits(None), limits(other), limits("none"), limits(["none", "120", other])] == [
        [200, 100],
        [200, 105, 100],
        [],
        [120, 105],
    ]
    given = None, 200, (100, ZONE), (101, ZONE), (100, ZONE.buffer(1))
    assert len({fingerprint(load(max_tip_height=one)) for one in given}) == len(given)


def test_the_limits_on_sums_of_every_rule_reach_the_search():
    noise = {"noise_limit": (38, [np.add(UTM, [3200, 1000])]), "sound_power": 105}
    tips = {"max_tip_height": (150, ZONE)}
    x, y = np.random.default_rng(0).uniform(-1000, 1000, (2, 8)).astype(np.float32)
    *each, both = (budgets_of(load(**MIXED, **flags)) for flags in (tips, noise, tips | noise))
    assert both.size == sum(one.size for one in each)
    assert both.shares(np.arange(8), x, y) == approx(
        np.hstack([one.shares(np.arange(8), x, y) for one in each])
    )


@pytest.mark.slow
@pytest.mark.parametrize("flags", [{"count": 8}, MIXED], ids=["one type", "two types"])
def test_repair_moves_the_tall_ones_out(flags):
    tall = TIPS_M > 150 if "types" in flags else np.ones(8, bool)
    problem = load(**flags, max_tip_height=(150 if "types" in flags else 100, ZONE))
    layouts = UTM + np.random.default_rng(0).uniform(0, [3000, 2000], (32, 8, 2))
    repaired = jaxwake.repair(problem, layouts)
    assert inside(layouts)[:, tall].any() and not inside(repaired)[:, tall].any()
    assert tall.all() or inside(repaired)[:, ~tall].any()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "ga", "gradient", "greedy"])
def test_a_search_keeps_all_out_if_all_are_too_tall(method):
    result = jaxwake.optimize(load(count=8, max_tip_height=(100, ZONE)), method, iterations=2)
    assert result.feasible and not inside(result.layout).any()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "ga"])
def test_a_search_puts_low_turbines_where_tall_ones_may_not_stand_and_keeps_the_noise_too(method):
    noise = {"noise_limit": (36, [np.add(UTM, [3200, 1000])]), "sound_power": 105}
    result = jaxwake.optimize(load(**MIXED, **noise, max_tip_height=(150, ZONE)), method, iterations=2)
    assert result.feasible and result.noise_dba[0] <= 36
    assert not inside(result.layout)[TIPS_M > 150].any() and inside(result.layout)[TIPS_M < 150].any()


@pytest.mark.slow
def test_from_the_command_line_to_a_stored_result_and_a_sweep(tmp_path):
    zone, out = tmp_path / "radar.csv", tmp_path / "out"
    np.savetxt(
        zone, [[0, -2000], [2000, -2000], [2000, 2000], [0, 2000]], delimiter=",", header="x,y", comments=""
    )
    assert "--max-tip-height M[:FILE]" in run_cli("evaluate", "--help").stdout
    said = run_cli(
        "evaluate", "iea37-16", "--max-tip-height", 200, "--max-tip-height", f"150:{zone}", "--out", out
    ).stdout
    assert "its tip is 175 m high, and radar.csv allows 150 m" in said
    assert "at most 150 m, radar.csv" in (out / "report.html").read_text(encoding="utf-8")
    assert "limits on the tip height" in (out / "windio.yaml").read_text(encoding="utf-8")
    run_cli("plot", out, "--format", "svg")
    assert "Tips up to 150 m" in (out / "layout.svg").read_text(encoding="utf-8")
    varied = "--max-tip-height", f"150:{zone},180:{zone}", "--method", "random", "--iterations", 2
    swept = run_cli("sweep", "iea37-16", "-n", 6, *varied, "--out", tmp_path / "sweep", "--json").stdout
    summary = json.loads(swept)["summary"]
    assert [(one["max_tip_height"], one["feasible"]) for one in summary] == [
        (f"150:{zone}", 1),
        (f"180:{zone}", 1),
    ]
