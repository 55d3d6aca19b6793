"""What several test files share."""

import csv
import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxwake
from jaxwake.storage.checkpoints import Checkpoint

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "examples" / "small-site"
STORED = ROOT / "tests" / "stored"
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


def checkpoint(folder):
    return Checkpoint(folder, resume=True, about={}, warn=pytest.fail)


def _command(arguments):
    return [sys.executable, "-m", "jaxwake", *map(str, arguments)]


def run_cli(*arguments, **options):
    return subprocess.run(_command(arguments), capture_output=True, text=True, timeout=280, **options)


@contextmanager
def started_cli(*arguments):
    with subprocess.Popen(
        _command(arguments), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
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
