"""Lists of hub heights, the cap on capacity, and the distances that follow each turbine's type."""

import numpy as np
import pytest
import shapely
from pytest import approx

import jaxwake
from jaxwake.search.checks import searchable
from jaxwake.storage.layout_files import layout_csv

SMALL = {"file": "v80", "name": "Small", "hub_height": [70, 100]}
LARGE = {"file": "nrel-5mw", "name": "Large"}  # a rotor of 125.88 m on a hub at 90 m
ROW = np.array([[50.0, 500], [300, 500], [700, 500]])


def load(**flags):
    keys = {"turbine": [SMALL, LARGE], "choose": "type", "boundary": shapely.box(0, 0, 2000, 1000)}
    wind = {"wind": {"direction": 0, "wind_speed": 8, "as_published": True}, "wind_height": 70, "shear": 0.2}
    return jaxwake.load(**keys | wind | flags)


def breaches(report):
    return {(one["rule"], one["turbine"]): one["amount"] for one in report.violations}


def test_each_height_is_an_option_with_its_own_wind():
    report = jaxwake.evaluate(load(layout=ROW, types=["Small@100", "small@70", "Large"]))
    assert report.turbine_types == ("Small@100", "Small@70", "Large")
    assert (report.turbine_hub_height_m.tolist(), report.capacity_mw) == ([100, 70, 90], 9)
    kw = np.interp([8 * (100 / 70) ** 0.2, 8], [8, 9], [696, 996])
    assert report.turbine_aep_gwh[:2] == approx(kw * 8760 / 1e6)


def test_a_flag_gives_every_turbine_its_towers():
    problem = load(turbine=["v80", LARGE], hub_height="80,110")
    names = {problem.turbines[option].option_name for option in problem.choice}
    assert names == {"Vestas V80@80", "Vestas V80@110", "Large@80", "Large@110"}


@pytest.mark.parametrize("choose", ["type", "none"])
def test_a_pair_keeps_the_longer_spacing_and_a_turbine_its_own_setback(choose):
    def report(*types):
        return jaxwake.evaluate(load(layout=ROW, types=list(types), setback="0.5D", choose=choose))

    assert report(0, 1, 2).feasible
    rotor = load().turbines[1].diameter_m
    short = {
        ("spacing", 0): 3 * rotor - 250,
        ("spacing", 1): 3 * rotor - 250,
        ("boundary", 0): rotor / 2 - 50,
    }
    assert breaches(report(2, 0, 0)) == approx(short)


def test_each_option_has_its_own_ground():
    zone = (125, shapely.box(0, 0, 500, 1000))
    problem = load(setback="1D", max_tip_height=zone, count=3)
    areas = {
        problem.turbines[one].option_name: site.area.area for one, site in problem.option_grounds.items()
    }
    rotor = problem.turbines[1].diameter_m
    expected = {"Small@70": 1840 * 840, "Small@100": 1420 * 840, "Large": (1500 - rotor) * (1000 - 2 * rotor)}
    assert areas == approx(expected, rel=1e-3)


@pytest.mark.parametrize("text", ["type\n0\n2\n1", "type\nSmall@70\nLarge\nSmall@100"])
def test_a_layouts_file_gives_its_types_and_gets_them_back(tmp_path, text):
    places = ["x,y", *(f"{x},{y}" for x, y in ROW)]
    (path := tmp_path / "layout.csv").write_text(
        "\n".join(map(",".join, zip(places, text.split(), strict=True)))
    )
    report = jaxwake.evaluate(problem := load(), path)
    assert report.turbine_types == ("Small@70", "Large", "Small@100")
    path.write_text(layout_csv(problem, report.layout, chosen=report.model["types"]))
    assert "Small@100" in path.read_text()
    assert jaxwake.evaluate(load(choose="none", layout=path)).aep_gwh == approx(report.aep_gwh, rel=1e-12)


def test_a_cap_bounds_the_count_or_frees_it():
    assert searchable(load(max_capacity=11)).count == (1, 5)
    assert searchable(load(turbine="v80", choose="none", max_capacity=8, count="2:9")).count == (2, 4)
    assert searchable(load(max_capacity=11, count=3)).count == (3, 3)


def test_options_that_cannot_stand_are_left_out_with_a_note():
    problem = searchable(load(max_capacity=8, count=3, max_tip_height=130))
    assert [problem.turbines[option].option_name for option in problem.choice] == ["Small@70"]
    assert "no place for Large, Small@100" in problem.notes[-2] and "no room for Large" in problem.notes[-1]


@pytest.mark.parametrize(
    ("flags", "method", "words"),
    [
        ({"choose": "none"}, "auto", "Add choose='type'"),
        ({"turbine": [SMALL | {"hub_height": [70, 70]}]}, "auto", "each height once"),
        ({"turbine": [SMALL | {"hub_height": [70, -1]}]}, "auto", "hub.height"),
        ({"turbine": ["v80", "v80"]}, "auto", "a name of its own"),
        ({"types": ["Medium"]}, "auto", "or one of Small@70, Small@100, Large"),
        ({"max_capacity": 0}, "auto", "max.capacity"),
        ({"max_capacity": 5}, "auto", "3 turbines the farm has 6 MW or more"),
        ({"rows": 1, "pin": "T1"}, "auto", "cannot choose types in the rows of pinned"),
        ({}, "greedy", "'greedy' cannot choose turbine types. Use one of auto, bbo, ga"),
    ],
)
def test_what_is_refused(flags, method, words):
    with pytest.raises((jaxwake.InputError, jaxwake.NoFeasibleLayout), match=words):
        jaxwake.optimize(load(count=3, **flags), method, iterations=1)


def test_a_layout_with_no_types_is_not_scored_as_the_first():
    with pytest.raises(jaxwake.InputError, match="must say which option"):
        jaxwake.evaluate(load(), ROW)
    with pytest.raises(jaxwake.InputError, match="must say which option"):
        jaxwake.evaluate(load(layout=ROW, types=[0, 1, 2]), ROW + 1)
