"""Tests marked `gpu` need a card. Without one, `JAXWAKE_GPU_TESTS=cpu` runs a GPU's kernels on the CPU."""

import os
from contextlib import nullcontext

import jax
import pytest

from tests.support import kernels_of_a_gpu


def pytest_configure(config):
    config.addinivalue_line("markers", "gpu: runs on a card, and is skipped without one")


@pytest.fixture
def on_the_card(request):
    """A context in which work goes to the card, compiled as it is for users."""
    if jax.default_backend() == "gpu":
        request.getfixturevalue("optimized")
        return nullcontext
    if os.environ.get("JAXWAKE_GPU_TESTS") != "cpu":
        pytest.skip("JAX finds no GPU")
    return kernels_of_a_gpu
