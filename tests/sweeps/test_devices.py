"""Several devices, and the batches of a GPU, as far as a CPU can stand in."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import jaxwake
from tests.problems import smooth
from tests.support import kernels_of_a_gpu

pytestmark = pytest.mark.slow


def test_sizes_that_do_not_divide_among_three_devices(scripts_share_the_cache):
    script = Path(__file__).with_name("on_three_devices.py")
    three = os.environ | {"JAX_NUM_CPU_DEVICES": "3", "JAX_PLATFORMS": "cpu"}
    done = subprocess.run([sys.executable, script], env=three, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


def test_a_gpus_way_of_batching_gives_the_results_of_the_cpus():
    def energies():
        return jaxwake.sweep(smooth(), "pf", seeds=5, iterations=4, batch_size=3).runs.aep_gwh.tolist()

    in_turn = energies()
    with kernels_of_a_gpu():
        assert energies() == pytest.approx(in_turn, rel=1e-5) and len(set(in_turn)) == 5
