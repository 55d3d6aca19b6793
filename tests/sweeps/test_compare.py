"""`jaxwake compare`, and the comparison that leads a sweep's page."""

import json
import shutil

import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.core.errors import InputError
from jaxwake.sweeps.axes import listed_values
from tests.support import STORED, read_table, run_cli, run_json

ROSE = "direction,frequency,weibull_a,weibull_k\n0,{},{a},2\n90,1,{a},2\n180,1,{a},2\n270,3,{a},2\n"
CASE = """name: Fen
turbine: v80
wind: wind.csv
wind_height: 70
shear: 0.2
directions: 12
surface: land
radius: 600
layout: layout.csv
keep_from: 100:houses.csv
losses: {availability: 5%}
uncertainty: {energy: 10%}
costs: {capital_per_turbine: 2000000, discount_rate: 0, life_years: 20, currency: EUR}
price: 50
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("compare")
    files = {
        "case.yaml": CASE,
        "wind.csv": ROSE.format(1, a=8),
        "faster.csv": ROSE.format(1, a=8.2),
        "northerly.csv": ROSE.format(2, a=8),
        "layout.csv": "x,y\n0,0\n300,0\n0,400\n",
        "houses.csv": "x,y\n0,510\n",
        "others.csv": "x,y\n-700,0\n",
    }
    for name, text in files.items():
        (path / name).write_text(text)
    return path


def stored(folder, name, *flags):
    """A result with no pictures, which take most of the time."""
    if not (folder / name).exists():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("jaxwake.plots._gallery.save", lambda *_: [])
            run_json("evaluate", "case.yaml", *flags, "--out", name, cwd=folder)
    return folder / name


@pytest.mark.slow
def test_the_table_has_each_results_own_figures_and_what_differs(folder):
    paths = stored(folder, "base"), stored(folder, "=<b>tall", "--hub-height", "100", "--fixed", "others.csv")
    done = run_cli("compare", *paths, "--out", "page", cwd=folder)
    assert done.returncode == 0 and "not the same" not in done.stderr  # the same wind at another hub
    rows, (base, tall) = (
        read_table(folder / "page/comparison.csv"),
        (json.loads((one / "result.json").read_text()) for one in paths),
    )
    assert [row["name"] for row in rows] == ["base", "'=<b>tall"]
    for row, result in zip(rows, (base, tall), strict=True):
        net = 0.95 * result["aep_gwh"]
        expected = [6, net, net * (1 - 0.128155), 6e6 / 20 / (1e3 * net), 20 * 50e3 * net - 6e6]
        keys = "capacity_mw", "net_aep_gwh", "p90_gwh", "cost_of_energy", "npv"
        assert [float(row[key]) for key in keys] == approx(expected, rel=1e-5)
        assert (row["tightest_rule"], float(row["tightest_margin"])) == ("distance to houses.csv", approx(10))
    own, theirs = (float(rows[1][f"{whose}_wake_loss_percent"]) for whose in ("own", "neighbours"))
    assert own + theirs == approx(tall["wake_loss_percent"]) and theirs > 0
    assert (
        "hub 100 m" in done.stdout and "others.csv" in done.stdout and "Loss: availability" not in done.stdout
    )
    page = (folder / "page/report.html").read_text()
    assert page.count("<circle") == 6 and page.count("<image") == 2 and "<b>tall" not in page
    assert "Cost of energy (EUR per MWh)" in page and "60.0 m" in page  # the margin of the spacing


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        (
            ["--wind", "faster.csv", "--wind-height", "70"],
            "the wind is not the same: at one height, 7.27 m/s",
        ),
        (["--wind", "northerly.csv", "--wind-height", "70"], "has other directions"),
        (["--wake-decay", "0.04"], "the wake model is not the same: (jensen, decay 0.075"),
        (["--spacing", "4D"], "these break their rules"),
    ],
)
def test_it_warns_where_the_figures_are_not_on_equal_terms(folder, flags, warning):
    table = jaxwake.compare([stored(folder, "base"), stored(folder, flags[1] + "-run", *flags)])
    (said,) = table.attrs["warnings"]
    assert warning in said
    if "4D" in flags:
        assert (table.tightest_rule[1], table.tightest_margin[1]) == ("spacing", approx(-20))


@pytest.mark.slow
def test_results_and_sweeps_of_earlier_releases(tmp_path):
    names = (
        "result-v1",
        "result-project-v1",
        "sweep-v1",
        "before-estimates-v3/search",
        "before-estimates-v3/sweep",
    )
    shutil.copytree(STORED, tmp_path / "old")
    table = jaxwake.compare([tmp_path / "old" / name for name in names])
    first, runs = (
        json.loads((STORED / "result-v1/result.json").read_text()),
        read_table(STORED / "sweep-v1/runs.csv"),
    )
    assert (table.capacity_mw[0], table.net_aep_gwh[0]) == (4.5, first["aep_gwh"])
    assert table.net_aep_gwh[2] == approx(max(float(run["aep_gwh"]) for run in runs))
    assert table.tightest_rule[2] == "spacing" and len(table) == 5  # so its problem was read again


@pytest.mark.slow
def test_a_sweep_of_turbines_leads_with_the_comparison_and_outlives_its_inputs(folder, tmp_path):
    shutil.copytree(
        folder, here := tmp_path / "here", ignore=lambda _, names: [n for n in names if "." not in n]
    )
    flags = (
        "--turbine v80,iea37-3.35mw --method greedy --grid 5 -n 3 --cost capital_per_turbine=1e6 --shear 0.2"
    )
    done = run_cli("sweep", "case.yaml", *flags.split(), "--out", "study", cwd=here)
    assert done.returncode == 0, done.stderr
    page, runs = (here / "study/report.html").read_text(), read_table(here / "study/runs.csv")
    assert page.index("Side by side") < page.index("Summary") and page.count("<circle") == 6
    assert done.stdout.index("Capacity (MW)") < done.stdout.index("median")
    assert not (here / "study/methods.png").exists() and "Whitney" not in page  # one run has no rival
    expected = np.array([[float(run["capacity_mw"]), float(run["net_aep_gwh"])] for run in runs])
    assert expected[:, 0] == approx([6, 10.05], rel=0.01)

    def compared():
        table = jaxwake.compare(here / "study")
        assert list(table.name) == ["v80", "iea37-3.35mw"]
        assert table[["capacity_mw", "net_aep_gwh"]].to_numpy() == approx(expected)
        return table

    assert compared().p90_gwh.notna().all()
    shutil.rmtree(here / "study/best")
    assert compared().p90_gwh.notna().all()  # from its inputs
    (here / "wind.csv").unlink()
    assert compared().p90_gwh.isna().all() and "moved or changed" in compared().attrs["warnings"][-1]
    assert run_cli("compare", "study", cwd=here).returncode == 0


def test_a_list_of_turbines_keeps_its_picks():
    text = "v80,a.csv#power:P,ct:C,b.wtg"
    assert listed_values({"turbine": text}) == {"turbine": ["v80", "a.csv#power:P,ct:C", "b.wtg"]}
    assert listed_values({"turbine": "a.csv#power:P,ct:C"}) == {}


def test_what_is_refused(tmp_path):
    old = [STORED / "result-v1", STORED / "result-auto-v1"]
    (tmp_path / "report.html").write_text("mine")
    for folders, out, message in (
        (old[:1] * 2, None, "two results or more"),
        ([old[0], tmp_path], None, "holds no result.json"),
        (old, old[0], "already holds result.json"),
        (old, tmp_path, "already holds report.html"),
        (old * 21, None, "past the limit of 40"),
    ):
        with pytest.raises(InputError, match=message):
            jaxwake.compare(folders, out=out)
