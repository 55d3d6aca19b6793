"""From the user's words to runs, and from runs to a summary."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import jaxwake
from jaxwake.core.fingerprint import fingerprint
from jaxwake.sweeps import axes, tables
from jaxwake.sweeps.plan import Plan


def test_counts():
    assert axes.counts("4:6, 9,free:2:8,5") == [(4, 4), (5, 5), (6, 6), (9, 9), (2, 8)]
    assert axes.counts([3, (2, 8)]) == [(3, 3), (2, 8)]


def test_a_setting_goes_to_the_methods_that_have_it():
    found = axes.contenders("bbo,ga,aco", {"ga.population": 30, "population": ["10", 20, 20.0]})
    assert [one[:2] for one in found] == [
        ("bbo", {"population": 10}),
        ("bbo", {"population": 20}),
        ("ga", {"population": 30}),
        ("aco", {}),
    ]


@pytest.mark.parametrize("batch_size", [1, 4, 7, 1000])
def test_jobs_hold_every_combination_once(batch_size):
    rest = ["bbo", "auto"], {"elites": [1, 2]}, 5, 3, None, batch_size
    plan = Plan.of(jaxwake.load("kusiak-b"), {"radius": [500, "750"]}, range(2, 7), *rest)
    jobs = [plan.job(number) for number in plan.order()]
    runs = [(job, run) for job in jobs for run in job.runs]
    found = [
        (
            run.variant.problem.site.boundary.radius_m,
            job.turbines[0],
            run.contender.settings.get("elites", 0),
            run.seed,
        )
        for job, run in runs
    ]
    assert sorted(found) == list(product((500, 750), range(2, 7), (0, 1, 2), range(5)))
    assert sorted(run.number for _, run in runs) == list(range(150))
    assert all(len(job.runs) <= (job.width or 1) <= batch_size for job in jobs)
    assert all((job.width is None) == (run.contender.method == "auto") for job, run in runs)


def test_runs_limited_by_time_are_not_batched():
    plan = Plan.of(jaxwake.load("kusiak-b"), None, None, "bbo", None, 5, 3, 10, 8)
    assert [plan.job(number).width for number in plan.order()] == [None] * 5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"methods": "bbo,acco"}, "unknown method 'acco'"),
        ({"methods": "bbo", "settings": {"population": [10, -1]}}, "population"),
        ({"methods": "bbo", "settings": {"ga.population": 10}}, "no method of this sweep"),
        ({"counts": (4, 8)}, "could be a range or a list"),
        ({"counts": "8:4"}, "no count"),
        ({"seeds": 0}, "1 or more"),
        ({"seeds": 10**12}, "limit"),
        ({"seeds": 10**5, "counts": "1:50"}, "limit"),
        ({"values": {"radios": [500]}}, "radius"),
        ({"values": {"radius": [500, -5]}}, "radius"),
        ({"batch_size": 0}, "batch_size"),
        ({"resume": True}, "out"),
    ],
)
def test_bad_input_is_refused_before_any_run(arguments, words):
    with pytest.raises(jaxwake.InputError, match=words):
        jaxwake.sweep(jaxwake.load("kusiak-b"), **arguments)


def test_a_fingerprint_follows_the_content_alone():
    changes = [{}, {"radius": 501}, {"wake_decay": 0.0751}, {"count": 3}]
    assert len({fingerprint(jaxwake.load("iea37-16", **change)) for change in changes}) == 4
    assert fingerprint(jaxwake.load("iea37-16", name="other")) == fingerprint(jaxwake.load("iea37-16"))


def summary_of(name, **objectives):
    rows = [(method, value) for method, values in objectives.items() for value in values]
    runs = pd.DataFrame(rows, columns=["method", "objective"])
    runs = runs.assign(
        run=runs.index, case="c", turbines="4", objective_name=name, maximize=name == "aep", seconds=2.0
    )
    return tables.summarised(
        runs.assign(evaluations=9, searched=True, compile_seconds=0.0), [], []
    ).set_index("method")


def test_the_summary_and_its_rank_test():
    found = summary_of("aep", a=[5, 6, 7, 8], b=[1, 2, 3, 4], c=[0.5, 6.5, None, None])
    assert found.loc["a", ["best", "mean", "median", "worst", "best_run"]].tolist() == [8, 6.5, 6.5, 5, 3]
    assert found.loc["a", "std"] == pytest.approx((5 / 3) ** 0.5)
    assert (found.place.tolist(), found.feasible.tolist()) == ([1, 2, 3], [4, 4, 2])
    # Two of the 70 ways to share out eight ranks are this uneven, and Holm doubles the lesser of two.
    assert found.p_value["b"] == pytest.approx(2 * 2 / 70)
    assert np.isnan(found.p_value["a"])


def test_a_lower_cost_is_better_and_rounding_is_a_tie():
    assert summary_of("lcoe", a=[5, 6], b=[1, 2]).best.tolist() == [5, 1]
    assert summary_of("lcoe", a=[5, 6], b=[1, 2]).place.tolist() == [2, 1]
    assert summary_of("aep", a=[1.0] * 9, b=[1 + 1e-15] * 9).p_value["b"] == 1
