"""The command line, run as users run it."""

import contextlib
import json
import os
import pty
import re
import subprocess
import sys

import pytest
import typer

import jaxwake
from jaxwake.cli import app
from tests.support import EXAMPLE, run_cli, run_json, run_process, started_cli

OWN_FILES = ["--turbine", "turbine.csv", "--diameter", "110", "--wind", "wind.csv"]
KEYS = "aep_gwh gross_aep_gwh mean_power_kw gross_power_kw wake_loss_percent capacity_factor objective"
KEYS += " objective_name violation_m feasible count layout method seed evaluations seconds stopped_by"


def test_help_does_not_import_jax():
    code = "import sys, jaxwake.cli; sys.exit('jax' in sys.modules or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_cases():
    assert "hornsrev1" in run_cli("cases").stdout.split()


def test_evaluate_prints_the_energy_and_the_model():
    done = run_process("evaluate", "hornsrev1")
    assert (done.returncode, done.stderr) == (0, "")
    assert "662.9344 GWh" in done.stdout
    assert "jensen, decay 0.04, overlap, rss, local thrust" in done.stdout


def test_the_main_job_on_a_users_own_files(tmp_path):
    site = ["--boundary", "boundary.csv", "--exclude", "pond.csv"]
    result = run_json(
        "optimize", *OWN_FILES, *site, "-n", 12, "--iterations", 10, "--out", tmp_path, cwd=EXAMPLE
    )
    assert result.keys() >= set(KEYS.split())
    assert result == json.loads((tmp_path / "result.json").read_text())
    again = run_json("evaluate", *OWN_FILES, *site, "--layout", tmp_path / "layout.csv", cwd=EXAMPLE)
    assert (again["aep_gwh"], again["layout"], again["feasible"]) == (
        result["aep_gwh"],
        result["layout"],
        True,
    )
    assert result["aep_gwh"] > jaxwake.evaluate(jaxwake.load(EXAMPLE / "case.yaml")).aep_gwh


@pytest.mark.slow
def test_refine_repairs_and_improves_a_layout():
    done = run_cli("refine", "iea37-cs3", "--iterations", 60, "--json")
    assert "warning: the starting layout breaks a constraint by 0.06" in done.stderr
    result = json.loads(done.stdout)
    assert (result["method"], result["feasible"]) == ("gradient", True)
    assert result["gain_percent"] > 1


@pytest.mark.slow
def test_earlier_results_are_kept_unless_forced(tmp_path):
    (tmp_path / "layout.csv").write_text("precious")
    done = run_cli("evaluate", "iea37-16", "--out", tmp_path)
    assert (done.returncode, (tmp_path / "layout.csv").read_text()) == (2, "precious")
    assert "--force" in done.stderr
    assert run_json("evaluate", "iea37-16", "--out", tmp_path, "--force")["feasible"] is False


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("evaluate hornsrev1 --layout gone.csv", 2, "gone.csv: no such file"),
        ("evaluate hornsrev1 --diameter -80", 2, "--diameter: '-80' is not allowed"),
        ("evaluate kusiak-a", 2, "Add --layout"),
        ("optimize hornsrev1 -n 900", 2, "900 turbines do not fit"),
        ("optimize hornsrev1 --set population", 2, "KEY=VALUE"),
        ("optimize hornsrev1 --resume", 2, "Add --out"),
        ("sweep kusiak-b --method aco --set population=9 --out /nowhere", 2, "aco: ants, ants_each"),
        pytest.param(
            "optimize kusiak-b -n 15 --method bbo --iterations 1", 1, "no feasible", marks=pytest.mark.slow
        ),
    ],
)
def test_one_message_and_no_traceback(arguments, status, words):
    done = run_cli(*arguments.split(), "--json")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (status, "", 1)
    assert words in done.stderr


@pytest.mark.slow
def test_one_seed_gives_one_layout_on_one_core_or_all():
    arguments = "optimize", "iea37-16", "--iterations", 12, "--seed", 3
    with started_cli(
        *arguments, "--json", first="os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})"
    ) as one:
        on_one_core = json.loads(one.communicate(timeout=280)[0])
    assert run_json(*arguments)["layout"] == on_one_core["layout"]


def test_a_process_ends_with_the_message_alone_and_its_status():
    done = run_process("optimize", "hornsrev1", "-n", 900)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


def test_every_command_has_an_example_in_its_help():
    for command in typer.main.get_command(app).commands.values():
        assert f"Example: jaxwake {command.name}" in command.help


@pytest.mark.slow
def test_a_terminal_shows_the_best_value_and_the_time_left():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "jaxwake", "optimize", "kusiak-b", "--method=bbo", "--iterations=300"]
    terminal = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=terminal):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as screen:
            while more := screen.read(4096):
                shown += more
    assert re.search(rb"0:00:\d\d.{0,9} left, best [\d.]+ GWh \(fast model\)", shown)
