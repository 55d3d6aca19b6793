"""Comparisons, means, the neighbours' part and the turbulence screening."""

import json

import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.engine.effective_turbulence import effective_turbulence
from jaxwake.storage import results, summaries
from tests.support import exact_aep, reference_data, run_cli
from tests.wakes.test_engineering import ROW, horns_rev

RING = 300 * np.c_[np.cos(np.arange(6) * np.pi / 3), np.sin(np.arange(6) * np.pi / 3)]


@pytest.mark.slow
def test_the_effective_turbulence_is_pywakes():
    problem = horns_rev("park2", directions=360, layout=ROW)
    at_8, at_15 = [0.110287, 0.121679, 0.11612], [0.080282, 0.089719, 0.089863]
    assert (
        approx(np.array([at_8, at_15]), abs=2e-6)
        == effective_turbulence(problem, problem.layout, np.array([8.0, 15]))[0].T
    )
    report = jaxwake.evaluate(problem)
    assert report.turbine_effective_ti == approx(at_15, abs=2e-6) and report.turbine_iec_class == ("C",) * 3


@pytest.mark.slow
def test_the_effective_turbulence_of_horns_rev():
    values = json.loads(reference_data("wakes/values.json").read_text())["hornsrev1"]["park2+iec"]
    found = jaxwake.evaluate(horns_rev("park2", directions=360)).turbine_effective_ti
    assert found == approx(values["effective_ti_m10_360"]["15"], abs=1e-5)


@pytest.mark.parametrize(
    ("representative", "name"), [(0.116, "C"), (0.118, "B"), (0.15, "A"), (0.17, "A+"), (0.18, "S")]
)
def test_a_lone_turbines_class_is_set_at_25_m_s(representative, name):
    mean = representative / (1 + 1.28 / 5)
    report = jaxwake.evaluate(horns_rev("jensen", thrust="free", turbulence=mean), [[0, 0]])
    assert report.turbine_iec_class == (name,) and report.turbine_effective_ti == approx([mean])


@pytest.mark.slow
@pytest.mark.parametrize("wake", ["jensen", "niayifar", "turbopark"])
def test_the_loss_is_split_between_the_farms(wake):
    theirs, flags = [[-700, 30], [-1300, -20]], {"thrust": "free"} if wake == "jensen" else {}
    report = jaxwake.evaluate(horns_rev(wake, fixed=theirs, layout=ROW, **flags))
    plain, split = horns_rev(wake, **flags), report.neighbours
    alone, their_alone, both = (exact_aep(plain, layout) for layout in (ROW, theirs, ROW + theirs))
    assert split["aep_without_them_gwh"] == approx(alone) and split["their_aep_alone_gwh"] == approx(
        their_alone
    )
    assert split["taken_from_them_gwh"] == approx(their_alone - (both - report.aep_gwh))
    assert split["own_loss_percent"] == approx(100 * (1 - alone / report.gross_aep_gwh))
    assert split["own_loss_percent"] + split["their_loss_percent"] == approx(report.wake_loss_percent)
    assert "Neighbours lose" in dict(summaries.result_rows(report, {}))


@pytest.mark.slow
def test_a_mean_and_a_comparison_are_those_wakes_alone():
    report = jaxwake.evaluate(horns_rev("jensen+niayifar", compare=["turbopark"], directions=360, layout=ROW))
    expected = {"jensen": 27.377124, "niayifar": 27.496367, "turbopark": 27.354913}
    assert {name: one["aep_gwh"] for name, one in report.by_wake.items()} == approx(expected, rel=1e-7)
    assert report.aep_gwh == approx((expected["jensen"] + expected["niayifar"]) / 2, rel=1e-7)
    assert jaxwake.aep(horns_rev("niayifar", directions=360), ROW, wake=jaxwake.wakes.Jensen(0.04)) == approx(
        expected["jensen"]
    )


def ringed(wake, **flags):
    rose = [(30 * sector, (1 + sector) / 78, 9, 2) for sector in range(12)]
    keys = {
        "turbine": "v80",
        "wind": rose,
        "radius": 450,
        "layout": RING,
        "directions": 180,
        "turbulence": 0.08,
    }
    return jaxwake.load(wake=wake, spacing=160, **keys | flags)


@pytest.mark.slow
def test_a_search_finishes_on_the_wake_that_was_asked_for():
    problem = ringed("niayifar")
    result = jaxwake.optimize(problem, iterations=16)
    # The scores of the search are that wake's, and its layout is a summit of it.
    assert result.history[-1] == approx([16, result.aep_gwh], rel=1e-4) and result.gain_percent > 1
    assert result.history[-1][1] > [gwh for step, gwh in result.history if step <= 8][-1]
    assert (
        jaxwake.refine(problem, result.layout, iterations=40, settings={"shake": 0, "starts": 1}).aep_gwh
        < 1.0003 * result.aep_gwh
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["aco", "milp"])
def test_moves_and_pairs_of_sites_take_a_wake_with_turbulence(method):
    problem = ringed("turbopark", directions=12, grid=5)
    result = jaxwake.optimize(problem, method, iterations=3)
    assert result.feasible and result.aep_gwh == approx(exact_aep(problem, result.layout))


@pytest.mark.slow
def test_a_comparison_is_printed_stored_and_drawn_again(tmp_path):
    np.savetxt(tmp_path / "ring.csv", RING, delimiter=",", header="x,y", comments="")
    flags = "--wake park2+bastankhah --compare jensen --blockage self-similar --turbulence 8% --radius 450"
    done = run_cli(
        "optimize",
        "hornsrev1",
        *flags.split(),
        "--directions",
        12,
        "--spacing",
        160,
        "--count",
        6,
        "--layout",
        "ring.csv",
        "--iterations",
        3,
        "--out",
        "out",
        cwd=tmp_path,
    )
    stored, _ = results.read(tmp_path / "out" / "result.json")
    jensen = horns_rev("jensen", blockage="self-similar", directions=12)
    expected = exact_aep(jensen, [stored.layout, RING])
    assert [*stored.by_wake["jensen"].values()] == approx(expected) and len(stored.turbine_iec_class) == 6
    (tmp_path / "ring.csv").unlink()
    (tmp_path / "out" / "report.html").unlink()
    assert run_cli("plot", "out", cwd=tmp_path).returncode == 0
    assert all(
        f"{gwh:.4f}" in text
        for gwh in expected
        for text in (done.stdout, (tmp_path / "out" / "report.html").read_text())
    )
