"""`jaxwake benchmark`."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.core.registry import WAKES
from jaxwake.sweeps.benchmark import measure, pywake, worker, works
from jaxwake.sweeps.benchmark.record import Order
from tests.support import exact_aep, run_cli

SMALL = "benchmark", "--case", "kusiak-b", "--time-limit", 0.05


@pytest.fixture
def made_up_machine(monkeypatch):
    """Two cards that give right answers at once, but for the factor on each work's."""
    factors = {"values": 1.0, "gradients": 1.0}

    def scorer(_, work):
        return lambda xy: xy if work == "gradients" else np.abs(xy).sum(axis=(1, 2))

    def answer(on, order=None):
        if order is None:
            return ["Card X"] * 2
        order = Order(**json.loads(order))
        if on == "pywake":
            return {"left_out": "no."}
        factor = factors.get(order.work, 1.0) if on == "gpu" else 1.0
        if factor is None:
            raise measure._Crashed("killed")
        xy = works.layouts(jaxwake.load(order.case), order.population)[works.checked(order.population)]
        answers = (
            (factor * scorer(None, order.work)(xy)).tolist()
            if order.work in ("values", "gradients")
            else None
        )
        costs = {"compile_seconds": 2.0, "peak_bytes": 3e8}
        return {"population": order.population, "rates": [90, 100, 130], "answers": answers} | costs

    monkeypatch.setattr(measure, "_in_new_process", answer)
    monkeypatch.setattr(works, "scorer", scorer)
    return factors


def test_the_processor_runs_beside_the_cards_with_a_population_that_suits_it(made_up_machine):
    done = run_cli(*SMALL, "--population", 5000, "--threads", 2)
    rows = [line.split() for line in done.stdout.splitlines() if " values " in line]
    assert done.returncode == 0 and "2 × Card X" in done.stdout
    assert [row[2:7] for row in rows] == [
        ["gpu", "5,000", "100", "±20%", "50,000.0"],
        ["cpu", "64", "100", "±20%", "640.0"],
    ]


@pytest.mark.parametrize(
    ("work", "factor", "words"),
    [
        ("values", 1.001, "values on the gpu: they are 1.0e-03 off"),
        ("gradients", np.nan, "gradients on the gpu: they are nan off"),
        ("ga", None, "ga on the gpu: it crashed (killed)"),
    ],
)
def test_a_wrong_device_is_seen_and_the_rest_is_still_measured(made_up_machine, work, factor, words):
    made_up_machine[work] = factor
    done = run_cli(*SMALL, "--json")
    found = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (done.returncode, found["agrees"], len(found["failures"])) == (
        1,
        False,
        1,
    ) and words in done.stderr
    assert len(found["speeds"]) == 10 - (factor is None)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--population", 0), "--population must be"),
        (("--time-limit", "nan"), "--time-limit must be"),
        (("--wake", "jensen,yensen"), "'yensen' is not allowed"),
        (("--device", "tpu"), "unknown device"),
    ],
)
def test_what_is_refused(flags, words):
    done = run_cli(*SMALL, *flags)
    assert done.returncode == 2 and words in done.stderr


def test_a_rate_is_items_over_the_time_of_samples_that_are_long_enough(monkeypatch):
    """On a made-up clock, where a call costs 10 ms, and each repeat 1 ms for 5 items."""
    clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)
    monkeypatch.setattr(worker, "time", clock)

    def repeat(times):
        clock.now += 0.01 + 0.001 * times
        return 5 * times

    found = worker.rates(repeat, 14)
    assert found == approx([5000] * len(found), rel=0.01) and len(found) >= 5 and 14 <= clock.now < 17


@pytest.mark.slow
def test_the_whole_benchmark(tmp_path):
    done = run_cli(*SMALL, "--population", 8, "--device", "cpu", "--json", "--out", tmp_path)
    found = json.loads(done.stdout)
    assert found == json.loads((tmp_path / "benchmark.json").read_text()) and found["agrees"], done.stderr
    speeds = found["speeds"]
    assert [one["work"] for one in speeds] == ["values", "gradients", "bbo", "ga", "annealing"]
    assert all(0 < one["lowest"] <= one["per_second"] <= one["highest"] for one in speeds)
    assert all(one["compile_seconds"] > 0 for one in speeds) and 0 < speeds[0]["error"] < 1e-4
    assert (tmp_path / "benchmark.png").stat().st_size > 10_000


@pytest.mark.slow
@pytest.mark.parametrize("wake", [name for name in WAKES if name != "gaussian"])
def test_pywake_is_given_the_same_problem(wake):
    pytest.importorskip("py_wake")
    problem = jaxwake.load(
        "hornsrev1",
        wake=wake,
        directions=12,
        layout=500.0 * np.mgrid[:3, :3].reshape(2, -1).T + [425e3, 6149e3],
    )
    ours = exact_aep(problem.centred(), works.layouts(problem, 1))
    assert pywake.prepared(problem).answers == approx(ours, rel=1e-4)
