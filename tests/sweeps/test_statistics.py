"""Which runs count, how pairs of methods compare, and what their seconds hold."""

import json
from dataclasses import replace
from itertools import combinations, product
from types import SimpleNamespace

import jax.monitoring
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jaxwake
from jaxwake.plots import _result_page
from jaxwake.storage import results, summaries
from jaxwake.sweeps import compiling, tables
from tests.problems import plain
from tests.support import STORED, read_table, run_cli


@pytest.fixture(scope="module")
def stored():
    return results.read(STORED / "result-v1" / "result.json")


def runs_of(name, **objectives):
    rows = [{"method": method, "objective": value} for method, own in objectives.items() for value in own]
    runs = pd.DataFrame(rows).assign(case="c", turbines="4", objective_name=name, maximize=name == "aep")
    return runs.assign(run=runs.index, seconds=2.0, compile_seconds=1.0, evaluations=900, searched=True)


@pytest.mark.parametrize(
    ("iterations", "evaluations", "stopped_by", "details", "words"),
    [
        (3, 100, "time-limit", {}, None),
        (3, 99, "time-limit", {}, "the time was up after 99 evaluations"),
        (0, 200, "time-limit", {}, "before the first step"),
        (1, 40, "evaluations", {}, "the budget that was given allowed only 40"),
        (1, 1, "interrupted", {}, "interrupted after 1 evaluation"),
        (0, 9, "converged", {}, None),
        (1, 2, "node-limit", {}, None),
        (1, 2, "time-limit", {"gap_percent": 0.5}, None),
    ],
)
def test_a_run_that_ended_too_soon_says_so_first(stored, iterations, evaluations, stopped_by, details, words):
    effort = {"iterations": iterations, "evaluations": evaluations, "stopped_by": stopped_by}
    result = replace(stored[0], **effort, details=details)
    row, figure = summaries.result_rows(result, {})[1], _result_page.of_result(result, stored[1]).figures[0]
    assert json.loads(results.as_json(result, {}))["searched"] is (words is None)
    assert (row[0] == "Not searched") == (figure.value == "Not searched") == (words is not None)
    assert words is None or (words in row[1] and words in figure.label)


def test_runs_that_were_not_searched_have_no_part_in_statistics_or_places():
    runs = runs_of("aep", a=[5, 7, 99], b=[50, 60], c=[1, 2]).assign(stopped_by="time-limit")
    runs.loc[2:4, ["searched", "seconds"]] = False, 9.0
    found = tables.summarised(runs, [], []).set_index("method")
    keys = ["best", "mean", "seconds", "place", "best_run", "feasible", "unsearched", "compile_seconds"]
    assert found.loc["a", keys].tolist() == [7, 6, 2, 1, 1, 3, 1, 3]
    assert found.loc["b", ["best", "place", "p_value"]].isna().all() and found.place["c"] == 2
    assert tables.paired(runs, [], [])[["first", "second", "runs_first"]].to_numpy().tolist() == [
        ["a", "c", 2]
    ]
    assert "3 of the runs (a, b)" in tables.not_searched(runs)[0]


def test_every_pair_has_its_effect_size_and_a_corrected_p_value():
    costs = {"a": [6, 7, 9, 11], "b": [1, 2, 3, 5], "c": [4, 8, 10, 12]}
    found = tables.paired(runs_of("lcoe", **costs), [], [])
    assert found[["first", "second"]].to_numpy().tolist() == [["b", "a"], ["b", "c"], ["a", "c"]]

    def wins(first, second):
        return np.mean([one < other for one, other in product(first, second)])

    for pair in found.itertuples():
        both = {*costs[pair.first], *costs[pair.second]}
        shuffled = np.array([wins(some, both - {*some}) for some in combinations(both, 4)])
        assert pair.a12 == wins(costs[pair.first], costs[pair.second])
        assert pair.p_uncorrected == approx(np.mean(abs(shuffled - 0.5) >= abs(pair.a12 - 0.5)))
    assert found.p_value.tolist() == approx((found.p_uncorrected * [3, 2, 1]).tolist())


@pytest.mark.parametrize(
    ("spans", "seconds", "history", "compiled"),
    [([[(0, 1), (0.5, 1.5)]], 8.5, [0, 3.5], 1.5), ([[(0, 9)], []], 10, [1, 5], 9)],
    ids=["a-little-is-subtracted", "much-and-it-runs-again"],
)
def test_seconds_leave_out_compiling(stored, monkeypatch, spans, seconds, history, compiled):
    clock, left = SimpleNamespace(now=0.0), list(spans)
    monkeypatch.setattr(compiling, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def search():
        began = clock.now
        for begin, end in left.pop(0):
            clock.now = began + end
            jax.monitoring.record_event_duration_secs("/jax/core/compile/made_up", end - begin)
        clock.now = began + 10
        return replace(stored[0], seconds=10.0, history_seconds=[1.0, 5.0])

    result, compile_seconds = compiling.without_compiling(search, 3)
    assert (result.seconds, result.history_seconds, compile_seconds, left) == (seconds, history, compiled, [])


def test_real_compiling_is_noticed(stored):
    def search():
        jax.jit(lambda x: x + 1)(0)
        return replace(stored[0], seconds=1e6)

    assert compiling.without_compiling(search, 1)[1] > 0


@pytest.mark.slow
def test_a_sweep_ranks_a_method_that_ends_by_itself_but_not_one_that_was_cut_short(tmp_path):
    flags = "--method", "greedy,bbo", "-n", 4, "--grid", 5, "--set", "population=8", "--iterations", 2
    done = run_cli("sweep", "kusiak-b", *flags, "--seeds", 2, "--out", tmp_path)
    assert done.returncode == 0 and "2 of the runs (bbo)" in done.stderr and "not searched" in done.stdout
    assert [(row["place"], row["unsearched"]) for row in read_table(tmp_path / "summary.csv")] == [
        ("1", "0"),
        ("", "2"),
    ]
    assert jaxwake.optimize(plain(count=4, grid=5), "greedy").evaluations < 100
