"""A search that is stopped, killed or short of disk."""

import json
import resource
import signal

import numpy as np
import pytest

import jaxwake
from jaxwake.core.search_record import SearchRecord, Stopped
from jaxwake.storage import folders
from tests.support import STORED, checkpoint, run_cli, run_json, started_cli, wait_until

SEARCH = "optimize", "kusiak-b", "--method", "bbo"


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_saves_the_best_layout_and_the_clock_goes_on_from_there(tmp_path, stop, status):
    with started_cli(*SEARCH, "--time-limit", 900, "--json", "--out", tmp_path) as process:
        wait_until((tmp_path / "checkpoint.npz").exists, process)
        process.send_signal(stop)
        result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["stopped_by"], result["feasible"]) == (status, "interrupted", True)
    assert np.loadtxt(tmp_path / "layout.csv", delimiter=",", skiprows=1).tolist() == result["layout"]
    # The earlier seconds count, so this limit is already spent.
    resumed = run_json(*SEARCH, "--time-limit", 0.5, "--out", tmp_path, "--resume")
    assert (resumed["layout"], resumed["evaluations"]) == (result["layout"], result["evaluations"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "search", [(*SEARCH, "--iterations", 600), ("optimize", "iea37-16", "--iterations", 12)]
)
def test_after_kill_9_a_resumed_run_ends_as_an_unbroken_one(tmp_path, search):
    def steps_kept():
        with np.load(file) as arrays:
            return json.loads(arrays["header"].tobytes())["record"]["iterations"]

    file = tmp_path / "checkpoint.npz"
    with started_cli(*search, "--out", tmp_path) as process:
        wait_until(file.exists, process)
        wait_until(lambda: steps_kept() >= 3, process)
    assert steps_kept() < search[-1]
    assert "--resume" in run_cli(*search, "--out", tmp_path).stderr
    resumed, unbroken = run_json(*search, "--out", tmp_path, "--resume"), run_json(*search)
    for key in ("layout", "iterations", "evaluations", "history"):
        assert resumed[key] == unbroken[key]


@pytest.mark.parametrize("change", [{"problem": "b"}, {"--seed": 1}])
def test_the_checkpoint_of_another_run_is_refused(tmp_path, change):
    identity = {"problem": "a", "--seed": 0}
    checkpoint(tmp_path).save(identity, Stopped(1, position=[np.arange(3)]), SearchRecord())
    with pytest.raises(
        jaxwake.InputError, match=rf"checkpoint\.npz belongs to .* another {next(iter(change))}"
    ):
        checkpoint(tmp_path).load(identity | change, None, float)


def test_a_damaged_checkpoint_is_refused_or_reads_the_same(tmp_path):
    def read(data):
        (tmp_path / "checkpoint.npz").write_bytes(data)
        try:
            return repr(checkpoint(tmp_path).load({"problem": stored["problem"]}, problem, float))
        except jaxwake.InputError as error:
            assert "checkpoint.npz is damaged" in str(error)

    stored = json.loads((STORED / "result-v1" / "result.json").read_text())
    problem = jaxwake.load(**stored["inputs"])
    whole = (STORED / "result-v1" / "checkpoint.npz").read_bytes()
    expected = read(whole)
    assert expected
    for place in range(0, len(whole), 37):
        assert read(whole[:place]) is None
        assert read(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]) in (None, expected)


def test_a_folder_in_use_or_unwritable_is_refused_before_the_search(tmp_path):
    (tmp_path / "file").touch()
    with folders.claimed(tmp_path):
        for out, words in (
            (tmp_path, "another run is using"),
            (tmp_path / "file" / "below", "cannot be used"),
        ):
            done = run_cli(*SEARCH, "--time-limit", 900, "--out", out, "--force")
            assert (done.returncode, words in done.stderr, str(out) in done.stderr) == (2, True, True)


@pytest.mark.slow
def test_a_full_disk_leaves_earlier_files_whole_and_the_result_printed(tmp_path):
    run_json(*SEARCH, "--iterations", 2, "--out", tmp_path)
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    assert "result.json" in before
    with started_cli(
        *SEARCH, "--iterations=2", "--seed=1", "--out", tmp_path, "--force", "--json"
    ) as process:
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (50, 50))
        printed, message = process.communicate(timeout=200)
    assert (process.returncode, json.loads(printed)["feasible"]) == (2, True)
    assert "could not be written" in message and "Traceback" not in message
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before
