"""How the tests compile, which is most of their time. "Writing a test" in docs/architecture.md explains."""

import gc
import os
from functools import cache

import jax
import pytest
from hypothesis import settings

from jaxwake.case import surface
from jaxwake.cli.runtime import start_jax
from jaxwake.runtime import devices
from jaxwake.sweeps import work
from jaxwake_optimizers.methods.auto import operators
from tests.support import SHORT_ROUND_NS

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

UNOPTIMIZED = "--xla_backend_optimization_level=0 --xla_cpu_use_fusion_emitters=false"
XLA_DEFAULTS = {"xla_backend_optimization_level": 3, "xla_cpu_use_fusion_emitters": True}
FULL_ROUND_NS = operators.ROUND_NS


def pytest_configure(config):
    """All tests, their commands and later runs share one compilation cache, which is not the user's."""
    os.environ["XLA_FLAGS"] = UNOPTIMIZED
    os.environ["JAXWAKE_CACHE"] = str(config.rootpath / ".pytest_cache" / "compiled")
    os.environ["JAX_TRACEBACK_IN_LOCATIONS_LIMIT"] = "0"  # source lines cost a tenth of the time
    jax.config.update("jax_traceback_in_locations_limit", 0)
    start_jax(device=None)
    operators.ROUND_NS = SHORT_ROUND_NS
    surface.land_mask = cache(surface.land_mask)


@pytest.fixture(autouse=True, scope="session")
def _users_shell():
    os.environ.pop("TF_CPP_MIN_LOG_LEVEL", None)  # importing JAX set it


@pytest.fixture(autouse=True, scope="module")
def _after_each_module():
    yield
    work.release_programs_if_many()
    gc.collect()
    gc.freeze()  # what JAX has traced stays, and would be looked over at every collection


@cache
def _compiled_as_for_users(function, cpu, quickly, donated):
    options = XLA_DEFAULTS | (devices._known_options(quickly) if cpu else {})
    return jax.jit(function, donate_argnums=donated, compiler_options=options)


@pytest.fixture
def optimized(monkeypatch):
    """The product compiles as it does for users, here and in new processes, and `auto` has full rounds."""
    monkeypatch.setattr(devices, "_compiled", _compiled_as_for_users)
    monkeypatch.setattr(operators, "ROUND_NS", FULL_ROUND_NS)
    monkeypatch.delenv("XLA_FLAGS")
    yield
    work.release_programs_if_many()  # optimized ones hold many more mappings


@pytest.fixture
def scripts_share_the_cache(monkeypatch):
    """Commands do so by themselves; other programs that a test starts need JAX's own variables."""
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", jax.config.jax_compilation_cache_dir)
    monkeypatch.setenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


@pytest.fixture
def compilations():
    """The names of the functions that are compiled, or fetched from the cache on disk, during a test."""
    names = []

    def listen(event, _seconds, fun_name=None, **_):
        if event.endswith("backend_compile_duration"):
            names.append(fun_name)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield names
    jax.monitoring.unregister_event_duration_listener(listen)
