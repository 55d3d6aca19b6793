"""The device and the compilation cache."""

import json
import os
import re

import jax
import pytest

from tests.support import run_process


@pytest.mark.skipif(jax.default_backend() == "gpu", reason="there is a GPU")
def test_a_gpu_that_is_not_there():
    done = run_process("evaluate", "iea37-16", "--device", "gpu")
    assert done.returncode == 2 and "finds no GPU" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.slow
def test_a_second_run_compiles_nothing_and_a_damaged_cache_does_no_harm(tmp_path):
    command = "optimize", "kusiak-b", "--method", "random", "--iterations", 3, "--device", "cpu"
    env = os.environ | {"JAXWAKE_CACHE": str(tmp_path), "JAX_EXPLAIN_CACHE_MISSES": "1"}
    first, second = (run_process(*command, env=env) for _ in range(2))
    assert [
        bool(re.search("PERSISTENT COMPILATION CACHE MISS", done.stderr)) for done in (first, second)
    ] == [True, False]
    for entry in tmp_path.glob("*/*"):
        entry.write_bytes(entry.read_bytes()[:100])
    del env["JAX_EXPLAIN_CACHE_MISSES"]
    third = run_process(*command, "--json", env=env)
    assert (third.returncode, third.stderr) == (0, "")
    result = json.loads(third.stdout)
    assert max(entry.stat().st_size for entry in tmp_path.glob("*/*")) > 100  # written anew
    assert result["device"] == "cpu" and f"{result['aep_gwh']:.4f} GWh" in first.stdout
