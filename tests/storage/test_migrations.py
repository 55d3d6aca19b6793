"""What earlier releases stored opens and resumes. Add to tests/stored, and change nothing there."""

import json
import shlex
import shutil

import jax
import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.plots import _result_page
from jaxwake.storage import checkpoints, results
from jaxwake.sweeps.folder import Folder
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.registry import METHODS
from jaxwake_optimizers.run import steps
from tests.optimizers.toy import charges
from tests.support import STORED, read_table, run_cli, run_json, stop_at

SMALL = {"case": "kusiak-b", "count": 3}
ROUND = {"case": "hornsrev1", "count": 10, "radius": 700, "directions": 72}
GA = {"method": "ga", "iterations": 9000}
SEARCHES = {  # the problem and the search of each stored folder
    "result-v1": (SMALL, {"method": "bbo", "iterations": 3, "settings": {"population": 6}}),
    "result-auto-v1": (SMALL, {"iterations": 4}),
    "stopped-v1": ({"case": "hornsrev1", "count": 14, "radius": 900}, {"iterations": 60}),
    "stopped-v2": (ROUND, GA),
    "stopped-v3": (ROUND, GA),
    "stopped-v4": (ROUND, GA),
}


def stored_result(name):
    return json.loads((STORED / name / "result.json").read_text())


@pytest.fixture
def resume(tmp_path, monkeypatch):
    """Resumes a copy of a stored folder in `tmp_path`, as a later release than any that is stored."""
    monkeypatch.setattr(checkpoints, "VERSION", "99.0")
    monkeypatch.setattr("jaxwake.storage.folders.VERSION", "99.0")
    monkeypatch.setattr("jaxwake.plots._gallery.save", lambda *_: None)

    def resumed(name, without=(), flags=None, **options):
        if not (tmp_path / results.CHECKPOINT).exists():
            shutil.copytree(STORED / name, tmp_path, dirs_exist_ok=True, ignore=lambda *_: without)
        problem, search = SEARCHES[name]
        problem = jaxwake.load(**problem | (flags or {}))
        return jaxwake.optimize(problem, **search | options, out=tmp_path, resume=True)

    return resumed


def test_a_result_with_rules_and_costs_and_a_sweep_with_histories_open():
    result, about = results.read(STORED / "result-project-v1" / "result.json")
    assert (
        result.to_dict().items()
        >= {
            key: value
            for key, value in json.loads((STORED / "result-project-v1" / "result.json").read_text()).items()
            if key not in about
        }.items()
    )
    assert "Costs" in [table.heading for table in _result_page.of_result(result, about).tables]
    stored = [float(row["objective"]) for row in read_table(STORED / "sweep-history-v1" / "history.csv")]
    assert Folder.read(STORED / "sweep-history-v1").sweep().history.objective.tolist() == stored


def test_a_front_with_a_free_substation_and_cable_losses_opens_whole():
    result, about = results.read(STORED / "result-front-v1" / "result.json")
    stored = {key: value for key, value in stored_result("result-front-v1").items() if key not in about}
    assert result.to_dict().items() >= stored.items() and len(result.front) == 3


def test_a_version_1_result_and_sweep_open():
    result, _ = results.read(STORED / "result-v1" / "result.json")
    again = jaxwake.evaluate(jaxwake.load("kusiak-b"), STORED / "result-v1" / "layout.csv")
    assert again.aep_gwh == pytest.approx(result.aep_gwh, rel=1e-12)
    stored = [float(row["aep_gwh"]) for row in read_table(STORED / "sweep-v1" / "runs.csv")]
    assert Folder.read(STORED / "sweep-v1").sweep().runs.aep_gwh.tolist() == stored


@pytest.mark.parametrize("name", ["result-v1", "result-auto-v1"])
def test_a_finished_search_keeps_its_layout_effort_and_keys(resume, name):
    stored, resumed = stored_result(name), resume(name).to_dict()
    assert resumed["model"].keys() >= stored["model"].keys()
    for key in ("layout", "iterations", "evaluations", "stopped_by"):
        assert resumed[key] == stored[key]
    assert resumed["aep_gwh"] == approx(stored["aep_gwh"], rel=1e-12)
    assert np.array(resumed["history"]) == approx(np.array(stored["history"]))


@pytest.mark.slow
@pytest.mark.parametrize("without", [[], ["result.json"]], ids=["stopped", "killed"])
@pytest.mark.parametrize("version", [2, 3, 4])
def test_a_stopped_search_goes_on_from_its_layouts_with_its_history_and_effort(
    resume, tmp_path, version, without
):
    with pytest.raises(KeyboardInterrupt) as stop:
        resume(f"stopped-v{version}", without, progress=stop_at(0))
    stored, resumed = stored_result(f"stopped-v{version}"), stop.value.result
    before, more = len(stored["history"]), resumed.iterations - stored["iterations"]
    assert resumed.feasible and resumed.aep_gwh >= stored["aep_gwh"] * (1 - 1e-12) and more > 0
    assert resumed.evaluations == resumed.history_evaluations[-1] == stored["evaluations"] + 50 * (1 + more)
    assert np.array(resumed.history[:before]) == approx(np.array(stored["history"]))
    assert resumed.history_evaluations[:before] == stored.get("history_evaluations", [None] * before)
    # Random layouts would begin 1% lower.
    assert resumed.history[before][0] > stored["iterations"]
    assert resumed.history[before][1] > stored["history"][-1][1] - 1e-3
    assert resumed.seconds > resumed.history_seconds[before] > stored["seconds"] - 1
    assert [f"begun by jaxwake {stored['jaxwake']}" in warning for warning in resumed.warnings] == [True]
    assert results.read(tmp_path / "result.json")[0].history_evaluations == resumed.history_evaluations


@pytest.mark.slow
def test_a_migrated_search_spends_the_rest_of_its_budget_and_resumes_exactly(resume, tmp_path):
    stored, whole = stored_result("stopped-v1"), resume("stopped-v1")
    assert (whole.stopped_by, whole.iterations) == ("iterations", 60)
    assert whole.history[: len(stored["history"])] == stored["history"]
    assert whole.aep_gwh >= stored["aep_gwh"] * (1 - 1e-12)
    (tmp_path / results.CHECKPOINT).unlink()
    with pytest.raises(KeyboardInterrupt) as stop:
        resume("stopped-v1", progress=stop_at(0.4))
    assert stored["iterations"] < stop.value.result.iterations < 60
    resumed = resume("stopped-v1")
    assert resumed.layout.tolist() == whole.layout.tolist() and resumed.warnings == whole.warnings
    assert (resumed.evaluations, resumed.history) == (whole.evaluations, whole.history)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bbo", "binary-ga", "gradient", "grid-ga"])
def test_a_population_starts_from_every_inherited_layout(name):
    task = charges()
    corners = np.float32([(0, 0), (10, 0), (0, 10), (10, 10)])
    start = Design(
        np.array([[*corners, last] for last in np.float32([(5, 5), (5, 0)])]), np.ones((2, 5), bool)
    )
    first = jax.jit(steps.begin)(task, METHODS[name](), 0, start).last.layouts
    found = [{*map(tuple, xy.round(2).tolist())} for xy in np.asarray(first.xy)]
    assert all({*map(tuple, xy.tolist())} in found for xy in start.xy)


@pytest.mark.parametrize("without", [[], ["result.json"]], ids=["stopped", "killed"])
def test_with_no_time_left_the_stored_layout_is_the_result(resume, without):
    stored, resumed = stored_result("stopped-v3"), resume("stopped-v3", without, time_limit=5)
    assert (resumed.stopped_by, resumed.evaluations) == ("time-limit", stored["evaluations"])
    assert resumed.layout.tolist() == stored["layout"] and len(resumed.warnings) == 1


def test_a_result_that_got_further_than_its_checkpoint_is_kept(resume, tmp_path):
    shutil.copy(STORED / "stopped-v2" / results.CHECKPOINT, tmp_path)
    shutil.copy(STORED / "stopped-v3" / "result.json", tmp_path)
    assert stored_result("stopped-v3")["aep_gwh"] > stored_result("stopped-v2")["aep_gwh"]
    resumed = resume("stopped-v2", time_limit=5).to_dict()
    for key in ("layout", "iterations", "evaluations", "history", "history_seconds"):
        assert resumed[key] == stored_result("stopped-v3")[key]


def test_the_same_inputs_read_differently_are_scored_anew_and_the_checkpoint_is_kept(resume, tmp_path):
    shutil.copytree(STORED / "stopped-v3", tmp_path, dirs_exist_ok=True)
    stored = stored_result("stopped-v3")
    stored["inputs"]["hours"] = "4380"  # as if the earlier release had ignored this flag
    (tmp_path / "result.json").write_text(json.dumps(stored))
    resumed = resume("stopped-v3", flags={"hours": 4380}, time_limit=5)
    assert (
        resumed.aep_gwh == approx(stored["aep_gwh"] / 2) and "reads them differently" in resumed.warnings[1]
    )
    kept = tmp_path / "earlier-checkpoint.npz"
    assert kept.read_bytes() == (STORED / "stopped-v3" / results.CHECKPOINT).read_bytes()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"flags": {"radius": 701}}, "another problem"),
        ({"seed": 1}, "another seed"),
        ({"evaluations": 50}, "another evaluations"),
        ({"flags": {"count": 11}, "without": ["result.json"]}, "a run with 10 turbines"),
    ],
)
def test_the_folder_of_another_run_is_refused_and_left_as_it_is(resume, tmp_path, change, words):
    with pytest.raises(jaxwake.InputError, match=words):
        resume("stopped-v2", **change)
    left = [file for file in tmp_path.iterdir() if file.name != ".lock"]
    assert all(file.read_bytes() == (STORED / "stopped-v2" / file.name).read_bytes() for file in left)


@pytest.mark.slow
def test_a_version_1_sweep_resumes_and_its_columns_are_still_written(tmp_path):
    out = shutil.copytree(STORED / "sweep-v1", tmp_path / "out")
    (out / "jobs" / "1.json").unlink()
    command = shlex.split(json.loads((out / "sweep.json").read_text())["command"])[1:-1]
    printed = run_json(*command, out, "--resume")
    assert printed.keys() >= {"format", "version", "runs", "done", "feasible", "summary"}
    assert printed["done"] == printed["feasible"] == 2
    assert read_table(out / "runs.csv")[0].items() >= read_table(STORED / "sweep-v1" / "runs.csv")[0].items()
    assert printed["summary"][0].keys() | {"format_version"} == read_table(out / "summary.csv")[0].keys()
    assert (
        read_table(out / "summary.csv")[0].keys() >= read_table(STORED / "sweep-v1" / "summary.csv")[0].keys()
    )


@pytest.mark.slow
def test_a_run_from_before_the_estimates_is_drawn_and_goes_on_with_the_inputs_that_it_had(tmp_path):
    """Today its wind would be refused as too low, and its wake would be TurbOPark."""
    folder = shutil.copytree(STORED / "before-estimates-v3", tmp_path / "project")
    stored, then = (
        stored_result("before-estimates-v3/search"),
        {"wake": "jensen", "wake_decay": 0.075, "shear": 0},
    )
    problem = jaxwake.load(folder / "case.yaml", **then)
    assert run_cli("evaluate", "case.yaml", cwd=folder).returncode == 2
    drawn = run_cli("plot", "search", cwd=folder)
    assert (drawn.returncode, drawn.stderr) == (0, "")

    search = "optimize case.yaml --method random --iterations 20 --out search --resume"
    resumed = run_json(*search.split(), cwd=folder)
    assert resumed["aep_gwh"] == approx(jaxwake.evaluate(problem, resumed["layout"]).aep_gwh, rel=1e-12)
    assert resumed["aep_gwh"] >= stored["aep_gwh"] and resumed["iterations"] == 20
    assert ["keeps the inputs" in text for text in resumed["warnings"]] == [True, False]

    sweep = "sweep case.yaml --method random --seeds 2 --batch-size 1 --iterations 2 --out sweep --resume"
    assert "keeps the inputs" in run_cli(*sweep.split(), cwd=folder).stderr
    found, expected = (
        read_table(one / "sweep" / "runs.csv") for one in (folder, STORED / "before-estimates-v3")
    )
    assert [float(row["gross_aep_gwh"]) for row in found] == approx(
        [float(row["gross_aep_gwh"]) for row in expected]
    )
    for row in found:
        assert float(row["aep_gwh"]) == approx(jaxwake.evaluate(problem, json.loads(row["layout"])).aep_gwh)
