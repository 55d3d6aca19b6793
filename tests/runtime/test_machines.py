"""Quotas, threads, and devices that run out of memory."""

import jax
import pytest

import jaxwake
from jaxwake.engine import aep
from jaxwake.runtime import cores, devices, memory
from jaxwake.sweeps import work
from jaxwake_optimizers.methods.auto.operators import ROUND_NS, corrected

FULL = jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate 9 bytes.")


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("0::/a/b", {"a/cpu.max": "150000 100000", "a/b/cpu.max": "800000 100000"}, 2),
        (
            "3:cpu,cpuacct:/docker/1",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            1,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
        ("nonsense", {}, None),
    ],
)
def test_quotas(tmp_path, groups, files, expected):
    for name, text in (files | {"groups": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cores.quota(tmp_path / "groups", tmp_path) == expected


def test_a_quota_limits_the_workers_and_threads_override_it(monkeypatch):
    monkeypatch.setattr(cores, "visible", lambda: 64)
    monkeypatch.setattr(cores, "quota", lambda: 2)
    assert devices.workers() == 2
    monkeypatch.setenv(cores.VARIABLE, "7")
    assert devices.workers() == 7
    monkeypatch.setenv(cores.VARIABLE, "0")
    with pytest.raises(jaxwake.InputError, match="from 1 to"):
        devices.workers()


def test_blocks_are_halved_until_they_fit(monkeypatch):
    problem, real = jaxwake.load("iea37-16"), aep._in_pieces
    most = memory.block_values() // 4

    def short_of_memory(*arguments):
        if memory.block_values() > most:
            raise FULL
        return real(*arguments)

    monkeypatch.setattr(memory, "_halvings", 0)
    monkeypatch.setattr(aep, "_in_pieces", short_of_memory)
    assert jaxwake.aep(problem, problem.layout) == pytest.approx(366.94157, rel=1e-5)
    assert memory.block_values() == most
    most = 0
    with pytest.raises(jaxwake.InputError, match="Lower the population"):
        jaxwake.aep(problem, problem.layout)


def test_the_error_of_a_real_allocation_is_known():
    with pytest.raises(Exception) as failure:
        jax.numpy.zeros((2**24, 2**24)).block_until_ready()
    assert memory.ran_out(failure.value) and not memory.ran_out(ValueError("shapes"))


@pytest.mark.slow
def test_a_sweeps_batch_is_halved_until_it_fits(monkeypatch):
    def energies():
        return jaxwake.sweep(
            jaxwake.load("kusiak-b"), "random", seeds=5, iterations=2, batch_size=5
        ).runs.aep_gwh

    def short_of_memory(entries, budget, width, check_in):
        if width > 2:
            raise FULL
        return real(entries, budget, width, check_in)

    whole, real = energies(), work.run_batch
    monkeypatch.setattr(work, "run_batch", short_of_memory)
    assert energies().tolist() == pytest.approx(whole.tolist(), rel=1e-6)


@pytest.mark.parametrize("faster", [0.2, 1, 30, 900])
def test_rounds_come_to_the_usual_length_on_any_device(faster):
    speed = 1.0
    for _ in range(3):
        seconds = speed * ROUND_NS / 1e9 / faster
        speed = corrected(speed, speed * ROUND_NS, seconds)
    assert 0.495 < seconds / (ROUND_NS / 1e9) < 2.005
