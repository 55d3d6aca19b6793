"""What each chart's artists hold."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jaxwake
from jaxwake import plots
from jaxwake.storage import results
from jaxwake.sweeps import tables
from tests.support import STORED


def sweep_of(maximize, **objectives):
    """Each method has a list over the seeds for each count from 4 up."""
    rows = [
        {"method": method, "turbines": str(count), "count": count, "objective": value}
        for method, by_count in objectives.items()
        for count, values in enumerate(by_count, 4)
        for value in values
    ]
    runs = pd.DataFrame(rows).assign(case="c", status="ok", aep_gwh=99.0, seconds=1.0, maximize=maximize)
    runs = runs.assign(run=runs.index, evaluations=9, objective_name="$x$", objective_unit="€")
    runs = runs.assign(searched=True, compile_seconds=0.0)
    return jaxwake.Sweep(runs=runs, summary=tables.summarised(runs, [], []))


def test_convergence_has_the_history_and_the_exact_result():
    result, _ = results.read(STORED / "result-v1" / "result.json")
    ax = plots.convergence(result)
    assert ax.lines[0].get_xydata().tolist() == result.history
    assert ax.lines[1].get_xydata().tolist() == [[result.iterations, result.objective]]
    assert ax.get_ylabel() == "Energy (GWh a year)"


@pytest.mark.parametrize(("maximize", "order"), [(True, ["b", "a"]), (False, ["a", "b"])])
def test_methods_are_drawn_best_first_with_their_runs_and_medians(maximize, order):
    values = {"a": [1, 2, 6], "b": [3, 5, 9]}
    ax = plots.compare_methods(sweep_of(maximize, a=[values["a"]], b=[values["b"]]))
    assert [label.get_text() for label in ax.get_yticklabels()] == order
    assert [sorted(dots.get_offsets()[:, 0]) for dots in ax.collections] == [values[name] for name in order]
    assert [line.get_xdata()[0] for line in ax.lines[1::2]] == [values[name][1] for name in order]
    assert ax.get_xlabel().startswith(r"\$x\$ (€)")


def test_several_problems_are_pooled_as_shortfalls():
    ax = plots.compare_methods(sweep_of(False, a=[[10], [20]], b=[[11], [25]]))
    assert [sorted(dots.get_offsets()[:, 0]) for dots in ax.collections] == [[0, 0], approx([10, 25])]


def test_against_count_has_medians_and_ranges():
    ax = plots.against_count(sweep_of(True, a=[[1, 2, 6], [3, 4, 8]]))
    assert ax.lines[0].get_xydata().tolist() == [[4, 2], [5, 4]]
    assert set(map(tuple, ax.collections[0].get_paths()[0].vertices)) == {(4, 1), (4, 6), (5, 3), (5, 8)}


def test_power_and_thrust_are_on_their_own_scales():
    power = plots.curves(jaxwake.load("hornsrev1"))
    at_8 = [np.interp(8, *ax.lines[0].get_xydata().T) for ax in power.figure.axes]
    assert at_8 == approx([696, 0.806], rel=2e-3)


def test_maps_have_each_turbine_in_its_place_and_with_its_loss():
    problem = jaxwake.load("iea37-16")
    report = jaxwake.evaluate(problem, problem.layout * 0.9)
    dots = plots.layout(problem, report).collections[0]
    np.testing.assert_array_equal(dots.get_offsets(), report.layout)
    np.testing.assert_allclose(dots.get_array(), 100 - 100 * report.turbine_aep_gwh / (3.35 * 8.76))
    drawn = {
        dots.get_label()[:5]: dots.get_offsets() for dots in plots.before_after(problem, report).collections
    }
    assert np.array_equal(drawn["Befor"], problem.layout) and np.array_equal(drawn["After"], report.layout)


@pytest.mark.slow
def test_a_notebook_shows_a_plot_and_none_of_a_saved_report(tmp_path, scripts_share_the_cache):
    from jupyter_client.manager import run_kernel

    def pictures(code):
        outputs = []
        reply = kernel.execute_interactive(code, timeout=200, output_hook=outputs.append)
        assert reply["content"]["status"] == "ok", reply["content"]
        return sum("image/png" in one["content"].get("data", {}) for one in outputs)

    with run_kernel(cwd=str(tmp_path)) as kernel:
        assert pictures("import jaxwake; p = jaxwake.load('iea37-16'); jaxwake.plots.layout(p)") == 1
        assert pictures("jaxwake.plots.curves(p); jaxwake.plots.wind_rose(p); None") == 2
        assert pictures("jaxwake.optimize(p, 'random', iterations=1, out='out')") == 0
