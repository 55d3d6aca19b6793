"""A user's method in the driver, in checkpoints and in sweeps."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxwake
from jaxwake.methods import Method, Step, first_population, method, setting
from jaxwake_optimizers.run import driver


@method
class Drift(Method):
    """Its state is a dict, and its settings are of several kinds."""

    iterations = 30

    size: int = setting(8, low=2)
    F: float = 100.0
    noise: object = jax.random.normal

    def init(self, task, key, start):
        layouts = first_population(task, key, self.size, start)
        scores = task.feasible_score(layouts)
        return Step({"layouts": layouts, "scores": scores}, layouts, scores, self.size)

    def step(self, task, state, key, progress):
        old = state["layouts"]
        new = task.repair(key, old._replace(xy=old.xy + self.F * self.noise(key, old.xy.shape)))
        scores = task.feasible_score(new)
        kept = old._replace(xy=jnp.where((scores > state["scores"])[:, None, None], new.xy, old.xy))
        return Step({"layouts": kept, "scores": jnp.maximum(scores, state["scores"])}, new, scores, self.size)


@pytest.fixture(scope="module")
def problem():
    return jaxwake.load("iea37-16", count=6)


@pytest.mark.slow
def test_it_gets_its_budget_its_settings_and_progress(problem):
    parts = []
    result = jaxwake.optimize(
        problem, Drift(F=50), settings={"size": "8"}, progress=lambda p, _: parts.append(p)
    )
    assert (result.method, result.settings) == ("drift", {"size": 8, "F": 50, "noise": "normal"})
    assert (result.iterations, result.evaluations, parts[-1]) == (30, 31 * 8, 1)
    assert result.feasible and result.history[-1][1] > result.history[0][1]


@pytest.mark.slow
def test_a_stopped_run_resumes_to_the_same_layout(problem, tmp_path, monkeypatch):
    def stop(part, best):
        if part > 0.4:
            raise KeyboardInterrupt

    monkeypatch.setattr(driver, "CHUNK_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt) as stopped:
        jaxwake.optimize(problem, Drift, out=tmp_path, progress=stop)
    assert stopped.value.result.iterations == 13 and (tmp_path / "layout.csv").exists()
    parts = []
    resumed = jaxwake.optimize(
        problem, Drift, out=tmp_path, resume=True, progress=lambda p, _: parts.append(p)
    )
    assert parts[0] > 0.4 and np.array_equal(resumed.layout, jaxwake.optimize(problem, Drift).layout)


@pytest.mark.slow
def test_a_sweep_tells_its_objects_apart_and_resumes(problem, tmp_path):
    methods, options = (
        ["random", Drift(), Drift(size=4)],
        {"settings": {"drift.F": [20, 200]}, "iterations": 5},
    )
    runs = jaxwake.sweep(problem, methods, out=tmp_path, **options).runs
    assert runs.evaluations.tolist() == [300, 48, 48, 24, 24] and runs.F[1:].tolist() == [20, 200] * 2
    assert runs.aep_gwh[4] == jaxwake.optimize(problem, Drift(4, 200), iterations=5).aep_gwh
    (tmp_path / "jobs" / "2.json").unlink()
    assert jaxwake.sweep(problem, methods, out=tmp_path, resume=True, **options).runs.aep_gwh.equals(
        runs.aep_gwh
    )


def test_a_sweep_drops_no_method_that_its_tables_could_not_tell_apart(problem):
    with pytest.raises(jaxwake.InputError, match="functions of one name"):
        jaxwake.sweep(problem, [Drift(noise=lambda key, shape: 0), Drift(noise=lambda key, shape: 1)])


def _with(**changes):
    def step(self, *arguments):
        found = Drift.step(self, *arguments)
        return found._replace(**{key: change(found) for key, change in changes.items()})

    return step


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda self, task, state, key, progress: state, "must return Step"),
        (lambda self, task, state, key, progress: np.argmax(np.array(state["scores"])), "able to trace"),
        (_with(scores=lambda step: step.scores.max()), "shapes"),
        (_with(state=lambda step: step.layouts), "same structure"),
        (_with(layouts=lambda step: step.layouts._replace(choice=step.layouts.mask * 1)), "turbine types"),
        pytest.param(
            _with(
                layouts=lambda step: step.layouts._replace(xy=step.layouts.xy * jnp.nan),
                scores=lambda s: s.scores * jnp.nan,
            ),
            "NaN",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_mistake_is_named(problem, step, words):
    with pytest.raises(jaxwake.InputError, match=f"the method 'mine'.*{words}"):
        jaxwake.optimize(problem, type("Mine", (Drift,), {"step": step}))


@pytest.mark.parametrize(
    ("given", "words"),
    [(Drift(size=1), "from 2 up"), (len, "subclass of"), (type("Bare", (Method,), {}), "needs @jaxwake")],
)
def test_what_is_no_method_is_refused(problem, given, words):
    with pytest.raises(jaxwake.InputError, match=words):
        jaxwake.optimize(problem, given)
