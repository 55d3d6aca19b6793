"""Sweeps on a real scheduler and workers on loopback, some of which are killed."""

import socket
import sys

import pytest

import jaxwake
from benchmarks.loopback import Loopback
from tests.support import read_table, run_cli, run_json, started_cli, wait_until

SWEEP = "sweep", "kusiak-b", "--method", "bbo", "-n", 5, "--seeds", 64, "--iterations", 1500


def results(folder):
    return [row | {"seconds": ""} for row in read_table(folder / "runs.csv")]


def jobs(folder):
    return {file.name: file.stat().st_mtime_ns for file in folder.glob("jobs/*.json")}


@pytest.mark.slow
def test_killing_the_client_the_scheduler_and_a_worker_changes_no_result(tmp_path):
    run_json(*SWEEP, "--out", tmp_path / "here")
    out = tmp_path / "there"
    with Loopback(tmp_path / "first") as cluster:
        cluster.add_worker()
        resume = *SWEEP, "--out", out, "--resume", "--scheduler"
        with started_cli(*resume, cluster.address) as client:
            wait_until(lambda: len(jobs(out)) >= 2, client)
        before = jobs(out)
        with started_cli(*resume, cluster.address) as client:
            wait_until(lambda: len(jobs(out)) > len(before), client)
            cluster.scheduler.kill()
            message = client.communicate(timeout=60)[1]
        assert (client.returncode, message.count("\n"), "was lost" in message) == (2, 1, True), message
    with Loopback(tmp_path / "second") as cluster:
        doomed, _ = cluster.add_worker(), cluster.add_worker()
        before = jobs(out)
        with started_cli(*resume, cluster.address) as client:
            wait_until(lambda: len(jobs(out)) > len(before), client)
            assert len(jobs(out)) < len(jobs(tmp_path / "here"))
            doomed.kill()
            assert client.wait(200) == 0, client.stderr.read()
    assert before.items() <= jobs(out).items()
    assert results(out) == results(tmp_path / "here")
    assert len(results(out)) == 64


@pytest.mark.slow
@pytest.mark.parametrize("joins_late", [False, True])
def test_a_worker_with_another_version_is_an_error(tmp_path, joins_late):
    other = "--preload", "import jaxwake; jaxwake.__version__ = '0.0.1'"
    with Loopback(tmp_path / "cluster") as cluster:
        if not joins_late:
            cluster.add_worker(*other)
        with started_cli(*SWEEP, "--out", tmp_path / "out", "--scheduler", cluster.address) as client:
            if joins_late:
                assert "no workers" in client.stderr.readline()
                cluster.add_worker(*other)
            assert client.wait(60) == 2
            assert "has jaxwake 0.0.1" in client.stderr.read()


@pytest.mark.slow
def test_an_unreachable_scheduler_is_an_error(tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        done = run_cli(*SWEEP, "--out", tmp_path, "--scheduler", address)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f"no Dask scheduler answers at {address}" in done.stderr
    assert not (tmp_path / "sweep.json").exists()


def test_a_missing_extra_names_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(jaxwake.InputError, match=r"pip install '\.\[cluster\]'"):
        jaxwake.sweep(jaxwake.load("kusiak-b"), scheduler="unused")
