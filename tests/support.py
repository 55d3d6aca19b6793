"""What several test files share."""

import csv
import io
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxwake
from jaxwake import cli
from jaxwake.runtime import devices
from jaxwake.storage.checkpoints import Checkpoint

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "examples" / "small-site"
STORED = ROOT / "tests" / "stored"
SHORT_ROUND_NS = 1e7  # a twentieth of a round of `auto`, as unoptimized code is about that much slower
UTM = np.array([500_000.0, 6_150_000.0])


def reference_data(name):
    """A file of the reference data beside the checkout; the test is skipped without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the reference data ({name}) is not beside this checkout")
    return path


def slow_where(condition, values):
    """The values as a test's parameters, with some marked slow."""
    return [pytest.param(value, marks=[pytest.mark.slow] if condition(value) else []) for value in values]


def exact_aep(problem, layouts, mask=None):
    with jax.enable_x64(True):
        return np.asarray(jaxwake.aep(problem, np.asarray(layouts, float), mask))[()]


@contextmanager
def kernels_of_a_gpu():
    """JAX keeps what it has traced, and would not notice that other kernels are chosen."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(devices, "on_cpu", lambda: False)
        jax.clear_caches()
        try:
            yield
        finally:
            jax.clear_caches()


def checkpoint(folder):
    return Checkpoint(folder, resume=True, about={}, warn=pytest.fail)


def run_cli(*arguments, cwd="."):
    """A command in this process, where it need not import and trace anew."""
    out, err = io.StringIO(), io.StringIO()
    with (
        pytest.MonkeyPatch.context() as patch,
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as left,
    ):
        patch.chdir(cwd)
        patch.setattr(os, "environ", os.environ.copy())
        patch.setattr(sys, "argv", ["jaxwake", *map(str, arguments)])
        patch.setattr(signal, "signal", lambda *_: None)
        patch.setattr(cli, "_leave", sys.exit)
        cli.main()
    for thread in threading.enumerate():  # the end of a real process would end them
        if thread.name.startswith("jaxwake-search"):
            thread.join()
    return subprocess.CompletedProcess(arguments, left.value.code, out.getvalue(), messages(err.getvalue()))


def run_process(*arguments, **options):
    """A command in a process of its own, as users run it."""
    command = [sys.executable, "-m", "jaxwake", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=280, **options)
    done.stderr = messages(done.stderr)
    return done


def messages(stderr):
    """Standard error without the lines of progress, which come with the clock."""
    return "".join(line for line in stderr.splitlines(True) if not line.startswith("Progress: "))


@contextmanager
def started_cli(*arguments, first=""):
    """A running command that searches as the tests do and keeps a checkpoint after every chunk of steps."""
    script = f"""import os
{first}
os.environ["TF_CPP_MIN_LOG_LEVEL"] = "3"  # as `main` does before JAX is imported
from jaxwake import cli
from jaxwake_optimizers.methods.auto import operators
from jaxwake_optimizers.run import driver
operators.ROUND_NS, driver.KEEP_SECONDS = {SHORT_ROUND_NS}, 0
cli.main()"""
    command = [sys.executable, "-c", script, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, process):
    deadline = time.monotonic() + 200
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def read_table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def run_json(*arguments, **options):
    done = run_cli(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def closest_pair(layout):
    return min(np.hypot(*(a - b)) for i, a in enumerate(layout) for b in layout[:i])


def stop_at(part):
    """A `progress` function that presses Ctrl-C once more than this part of a run is done."""

    def progress(done, _best):
        if done > part:
            raise KeyboardInterrupt

    return progress
