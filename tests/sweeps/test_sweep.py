"""Sweeps in this process."""

import json
import shutil

import pytest

import jaxwake
from jaxwake.sweeps import work
from tests.support import read_table

PLAN = {"methods": "bbo", "counts": [4, 99], "seeds": 5, "iterations": 3, "values": {"radius": [500, 600]}}
PLAN |= {"settings": {"max_mutation": [0.01, 0.5]}, "batch_size": 3}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def problem():
    return jaxwake.load("kusiak-b", name="=1+1")


@pytest.fixture(scope="module")
def whole(problem, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    return folder, jaxwake.sweep(problem, **PLAN, out=folder)


def test_a_batched_run_is_the_run_that_optimize_makes(whole):
    for run in whole[1].runs[:20:6].itertuples():
        problem = jaxwake.load("kusiak-b", count=4, radius=run.radius)
        alone = jaxwake.optimize(
            problem, "bbo", run.seed, iterations=3, settings={"max_mutation": run.max_mutation}
        )
        assert (run.aep_gwh, run.evaluations) == (pytest.approx(alone.aep_gwh, rel=1e-5), alone.evaluations)


def test_the_files(whole):
    folder, sweep = whole
    rows = read_table(folder / "runs.csv")
    assert [row["run"] for row in rows] == [str(number) for number in range(40)]
    assert {row["case"] for row in rows + read_table(folder / "summary.csv")} == {"'=1+1"}
    for row in rows[:20]:
        again = jaxwake.evaluate(jaxwake.load("kusiak-b", radius=row["radius"]), folder / row["layout_file"])
        assert (again.aep_gwh, again.feasible) == (float(row["aep_gwh"]), True)
        assert again.layout.tolist() == json.loads(row["layout"])
    assert all(row["status"] == "failed" and "99 turbines do not fit" in row["reason"] for row in rows[20:])
    assert sweep.summary.best[0] == max(float(row["aep_gwh"]) for row in rows[:5])
    assert (folder / "methods.png").exists() and (folder / "report.html").exists()


def test_new_numbers_compile_nothing(whole, problem, compilations):
    jaxwake.sweep(problem, **PLAN | {"values": {"wake_decay": [0.04, 0.05]}, "seeds": 3, "iterations": 2})
    assert not compilations


def test_ctrl_c_and_resume_repeat_no_finished_run(whole, problem, tmp_path, monkeypatch):
    def interrupt(done, total):
        if done >= 12:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        jaxwake.sweep(problem, **PLAN, out=tmp_path, progress=interrupt)
    early = set(stop.value.result.runs.run)
    assert len(read_table(tmp_path / "runs.csv")) == len(early) < 40
    later, do = [], work.do
    monkeypatch.setattr(work, "do", lambda job, check: later.extend(job.runs) or do(job, check))
    resumed = jaxwake.sweep(problem, **PLAN | {"batch_size": None}, out=tmp_path, resume=True)
    assert sorted(run.number for run in later) == sorted(set(range(40)) - early)
    times = ["seconds", "compile_seconds"]
    assert resumed.runs.drop(columns=times).equals(whole[1].runs.drop(columns=times))


def test_an_unforeseen_error_is_a_row(problem, monkeypatch):
    monkeypatch.setattr(work, "run_batch", lambda *_: 1 / 0)
    assert set(jaxwake.sweep(problem, "bbo", 4, 2).runs.reason) == {"ZeroDivisionError: division by zero"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"resume": False}, "already holds sweep.json"),
        ({"seeds": 6}, "another seeds"),
        ({"values": {"radius": [500, 601]}}, "another problem"),
    ],
)
def test_another_sweeps_folder_is_refused(whole, problem, change, words):
    with pytest.raises(jaxwake.InputError, match=words):
        jaxwake.sweep(problem, **PLAN | {"resume": True} | change, out=whole[0])


def test_a_damaged_record_is_refused_by_name(whole, problem, tmp_path):
    file = shutil.copytree(whole[0], tmp_path / "copy") / "jobs" / "2.json"
    file.write_text(file.read_text().replace('"seed": 1', '"seed": 7'))
    with pytest.raises(jaxwake.InputError, match=r"2\.json is damaged"):
        jaxwake.sweep(problem, **PLAN, out=tmp_path / "copy", resume=True)


def test_runs_that_are_not_batched_and_runs_without_a_layout():
    runs = jaxwake.sweep(jaxwake.load("kusiak-b"), ["auto", "bbo"], [8, 15], iterations=1).runs
    assert runs.status.tolist() == ["ok", "ok", "infeasible", "infeasible"]
    timed = jaxwake.sweep(jaxwake.load("kusiak-b"), "bbo", 8, 2, time_limit=0.5).runs
    assert timed.stopped_by.tolist() == ["time-limit"] * 2
