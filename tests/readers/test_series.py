"""Mast records, and the climates that are made of them."""

import math
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jaxwake
from jaxwake.case.inspection import inspect_file
from jaxwake.storage.mast_climate import save_climate
from tests.support import ROOT, run_cli, run_json


def record(rows, seed=0, step="10min"):
    random = np.random.default_rng(seed)
    columns = {"Spd80m": 9 * random.weibull(2.2, rows), "Dir78m": random.uniform(0, 360, rows)}
    return pd.DataFrame(columns, pd.date_range("2021-03-01", periods=rows, freq=step, name="Time")).round(2)


def facts(path, **flags):
    return inspect_file(str(path), flags)[0]


@pytest.mark.parametrize(
    "saved",
    [
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "encoding": "utf-16"},
        {"sep": "\t", "date_format": "%m/%d/%y %I:%M %p", "lineterminator": "\r"},
        {"date_format": "%Y-%m-%dT%H:%M:%SZ", "columns": ["Dir78m", "Spd80m"], "encoding": "utf-8-sig"},
        {"date_format": "%d-%b-%Y %H:%M:%S"},
        {"date_format": "%Y%m%d%H%M"},
    ],
)
def test_a_record_reads_the_same_however_it_is_saved(tmp_path, saved):
    table = record(500)
    table.to_csv(tmp_path / "mast", **saved)
    found = facts(tmp_path / "mast")
    assert found["mean_speed_ms"] == approx(table["Spd80m"].mean())
    assert (found["first_time"], found["last_time"]) == (str(table.index[0]), str(table.index[-1]))


def test_day_or_month_first_is_asked_when_nothing_settles_it(tmp_path):
    record(100).to_csv(tmp_path / "mast", date_format="%d/%m/%Y %H:%M")
    with pytest.raises(jaxwake.InputError, match="--date-order"):
        facts(tmp_path / "mast")
    assert facts(tmp_path / "mast", date_order="dmy")["first_time"] == "2021-03-01 00:00:00"


def test_the_climate_drops_bad_records_and_keeps_the_energy(tmp_path):
    table = record(52_560)
    good = table["Spd80m"].iloc[60:].to_numpy().copy()
    table.iloc[:60, 0] = [5.55] * 50 + [-9999] * 7 + [120, 95, -3]
    table.to_csv(tmp_path / "mast.csv")
    found, _ = save_climate(str(tmp_path / "mast.csv"), None, 12, {}, tmp_path / "wind.csv", False)
    assert found["dropped"] == {"missing": 7, "implausible": 3, "stuck": 50}
    rose = jaxwake.load(turbine="v80", wind=tmp_path / "wind.csv", shear=0).wind
    assert rose.scale == approx(9, rel=0.03) and rose.shape == approx(2.2, rel=0.06)
    cubes = [a**3 * math.gamma(1 + 3 / k) for a, k in zip(rose.scale, rose.shape, strict=True)]
    assert rose.frequency @ cubes == approx((good**3).mean(), rel=1e-5)
    energies = [
        jaxwake.evaluate(jaxwake.load(turbine="v80", wind=tmp_path / name, shear=0), [[0, 0]]).aep_gwh
        for name in ("mast.csv", "wind.csv")
    ]
    curve = jaxwake.load("hornsrev1").turbines[0].power_kw
    by_record = np.interp(good, curve.speeds, curve.values, left=0, right=0).mean() * 8760e-6
    assert energies == approx([by_record] * 2, rel=0.005)


def test_a_reference_recovers_the_long_term_from_a_calm_season(tmp_path):
    reference = record(30_000, step="h")
    reference.iloc[:4000, 0] = (reference.iloc[:4000, 0] * 0.7).round(2)
    truth = reference * [1.2, 1] + [0.5, 30] + np.random.default_rng(1).normal(0, 0.2, reference.shape)
    truth["Dir78m"] %= 360
    truth.abs()[:4000].to_csv(tmp_path / "mast.csv")
    reference.to_csv(tmp_path / "long.csv")
    names = str(tmp_path / "mast.csv"), str(tmp_path / "long.csv")
    found, _ = save_climate(*names, 12, {}, tmp_path / "wind.csv", False)
    assert found["mean_speed_ms"] == approx(truth["Spd80m"].mean(), rel=0.005)
    assert found["mean_speed_ms"] > 1.3 * found["measured_mean_speed_ms"]
    assert found["reference"]["predicted"] == approx(26_000, abs=5)


@pytest.mark.slow
def test_the_example_runs_from_mast_to_layout(tmp_path):
    folder = shutil.copytree(ROOT / "examples" / "mast-to-layout", tmp_path / "site")
    for line in (folder / "README.md").read_text().splitlines():
        if line.startswith("jaxwake "):
            done = run_cli(*shlex.split(line.replace("--time-limit 20", "--iterations 2"))[1:], cwd=folder)
            assert done.returncode == 0, done.stderr
    report = run_json("evaluate", "case.yaml", "--layout", "results/layout.geojson", cwd=folder)
    assert report["feasible"] and report["count"] == 12 and report["model"]["fixed"] == 3


def test_predicted_directions_are_turned_as_the_mast_is_from_the_reference(tmp_path):
    reference = record(6000, step="h")
    reference["Dir78m"] = np.random.default_rng(1).normal(240, 4, 6000).round(1)
    (reference + np.array([0, 30]))[:1000].to_csv(tmp_path / "mast.csv")
    reference.to_csv(tmp_path / "long.csv")
    save_climate(str(tmp_path / "mast.csv"), str(tmp_path / "long.csv"), 12, {}, tmp_path / "wind.csv", False)
    rose = pd.read_csv(tmp_path / "wind.csv", comment="#").set_index("direction").frequency
    assert rose[270] / rose.sum() > 0.99
