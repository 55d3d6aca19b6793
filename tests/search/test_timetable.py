"""Policies of time, with made-up durations."""

import math
import time
from dataclasses import replace

import pytest

import jaxwake
from jaxwake.assessment.duration import Durations, durations
from jaxwake.search import optimize
from jaxwake.search.request import Request, last_moment
from jaxwake.search.setup import Setup
from jaxwake.search.timetable import ending, limit_for
from jaxwake_optimizers.registry import choose
from tests import problems
from tests.support import run_cli

SLOW = Durations(layout=12.0, neighbours=20.0, result=40.0, timed=True)


def request(time_limit, **more):
    return replace(Request("auto", {}, 0, time_limit, None, None, time.monotonic()), **more)


def test_the_default_is_a_minute_or_what_the_model_needs():
    assert limit_for(request(None), Durations(0.5, 1, 4, True), 60) == 60
    assert limit_for(request(None), SLOW, 60) == 130  # one and a half times 72 s of reports and 10 of search
    assert limit_for(request(None), SLOW._replace(timed=False), 60) == 60


def test_a_limit_that_cannot_be_kept_is_refused_with_one_that_can(monkeypatch, tmp_path):
    monkeypatch.setattr(optimize, "durations", lambda *_: SLOW)
    monkeypatch.setattr(optimize.Setup, "of", lambda *_: pytest.fail("it began to compile"))
    done = run_cli("optimize", "kusiak-b", "--time-limit", 60, "--out", tmp_path / "out")
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "--time-limit 60 cannot be kept" in done.stderr and "about 72 s" in done.stderr
    assert "needs 90 s or more" in done.stderr
    assert limit_for(request(90), SLOW, 90) == 90
    with pytest.raises(jaxwake.InputError, match="time_limit=60 cannot be kept"):
        jaxwake.optimize(problems.plain(), time_limit=60)


def test_a_short_limit_on_a_quick_model_is_tried():
    assert limit_for(request(0.1), Durations(0.3, 0, 0.5, True), 0.1) == 0.1


def test_slow_reports_are_kept_back_in_full_and_leave_one_finalist():
    setup = Setup.of(problems.plain(), choose("auto", {}))
    assert ending(setup, request(90), SLOW, finishes=False) == (1, 52)
    assert ending(setup, request(1000), SLOW, finishes=False) == (5, 100)
    assert ending(setup, request(1000, iterations=5), SLOW, finishes=False).finalists == 8
    assert ending(setup, request(90), SLOW._replace(timed=False), finishes=False) == (8, 22.5)


def test_only_a_costly_model_is_timed():
    assert not durations(problems.every_rule(), 10, assessed=True).timed


def test_only_a_large_farm_does_without_routes_and_pictures():
    assert last_moment(problems.plain(), 100, 60) == math.inf
    large = problems.plain(count=200, radius=9000)
    assert (last_moment(large, 100, 60), last_moment(large, 100, 10)) == (165, 112)
    assert last_moment(large, 100, None) == math.inf
