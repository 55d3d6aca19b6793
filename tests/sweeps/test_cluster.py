"""Sweeps on a real scheduler and workers on loopback, some of which are killed."""

import importlib
import socket
import sys
import time
from contextlib import closing
from functools import partial
from types import SimpleNamespace

import pytest

import jaxwake
from benchmarks.loopback import Loopback
from jaxwake.sweeps import work
from jaxwake.sweeps.cluster import Cluster
from jaxwake.sweeps.work import within_the_memory_limit
from tests.support import read_table, run_cli, run_json, started_cli, wait_until

SWEEP = "sweep", "kusiak-b", "--method", "bbo", "--seeds", 64, "--iterations", 40


def results(folder):
    return [row | {"seconds": "", "compile_seconds": ""} for row in read_table(folder / "runs.csv")]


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
def test_an_unreachable_scheduler_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxwake.sweeps.cluster._PATIENCE_SECONDS", 0.5)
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


OWN_MODULE = """
import jax.numpy as jnp, jaxwake
from jaxwake.methods import Method, Step, method

WIDTH = 300
class Wide(jaxwake.wakes.Gaussian):
    pass
def lane(xy, mask, gwh):
    return WIDTH - jnp.abs(xy[:, 0])
@method
class Draws(Method):
    size: int = 8
    unused: float = 1.0
    def init(self, task, key, start):
        layouts = task.sample(key, self.size)
        return Step(None, layouts, task.feasible_score(layouts), self.size)
    def step(self, task, state, key, progress):
        return self.init(task, key, None)
"""


@pytest.mark.slow
def test_a_users_objects_reach_workers_that_cannot_import_them(tmp_path, monkeypatch):
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "my_models.py").write_text(OWN_MODULE)
    monkeypatch.syspath_prepend(tmp_path / "code")
    own = importlib.import_module("my_models")
    objective = jaxwake.Objective(lambda xy, mask, gwh: (gwh * xy[:, 1]).sum())
    flags = {"wake": own.Wide(0.05), "objective": objective, "constraints": [jaxwake.Constraint(own.lane)]}
    sweep = partial(
        jaxwake.sweep, jaxwake.load("iea37-16", count=5, **flags), own.Draws, seeds=3, iterations=3
    )
    with Loopback(tmp_path / "cluster") as cluster:
        cluster.add_worker()
        there = sweep(scheduler=cluster.address).runs
    assert there.feasible.all() and there.objective.tolist() == sweep().runs.objective.tolist()


@pytest.mark.parametrize(("used_gb", "limit_gb", "releases"), [(0.5, 1, 0), (0.6, 1, 1), (9, 0, 0)])
def test_a_worker_releases_its_programs_before_dask_would_pause_it(monkeypatch, used_gb, limit_gb, releases):
    worker = SimpleNamespace(
        memory_manager=SimpleNamespace(memory_limit=limit_gb * 1e9),
        monitor=SimpleNamespace(get_process_memory=lambda: used_gb * 1e9),
    )
    cleared = []
    monkeypatch.setattr("distributed.get_worker", lambda: worker)
    monkeypatch.setattr("jax.clear_caches", lambda: cleared.append(True))
    monkeypatch.setattr(work, "do", lambda job: [job])
    assert within_the_memory_limit("job") == ["job"] and len(cleared) == releases


@pytest.mark.slow
def test_a_pause_is_reported_and_ends_the_wait(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxwake.sweeps.cluster._PAUSE_SECONDS", 2)
    said = []
    with Loopback(tmp_path / "cluster") as cluster:
        cluster.add_worker("--memory-limit", "50MB")
        with (
            closing(Cluster(cluster.address, said.append)) as workers,
            pytest.raises(jaxwake.InputError, match="every worker has paused"),
        ):
            for _ in range(300):
                workers.room()
                time.sleep(0.1)
    assert len(said) == 1 and "0.05 GB" in said[0]
