"""What every wake promises: the built-in ones, and some that a user might write."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.case.custom import check_wake
from jaxwake.core.registry import ROTORS, WAKES
from jaxwake.core.wake import HasSurrogate
from jaxwake.engine.flow import wind_speeds
from jaxwake.methods import Layouts
from jaxwake.search.build import make_task
from jaxwake.storage.windio_export import as_windio
from jaxwake.wakes import Gaussian, Jensen, Wake, overlap
from tests import reference
from tests.engine.test_against_numpy import ROSE, SMALL
from tests.support import exact_aep, slow_where

LAYOUT = np.random.default_rng(0).uniform(-1500, 1500, (50, 2))


@dataclass(frozen=True)
class Deflected(Wake):
    """Neither symmetric nor separable, and it scales with its source's own speed."""

    decay: float = 0.04
    turn: float = 0.1

    def deficit(self, pair, inflow):
        return deflected(jnp, self, pair.along, pair.across, inflow.ct, inflow.speed / inflow.free_speed)


def deflected(xp, wake, along, across, ct, slowed):
    sigma = 30 + wake.decay * along
    return slowed * ct * 400 / sigma**2 * xp.exp(-((across - wake.turn * along) ** 2) / (2 * sigma**2))


class OwnJensen(Wake):
    """With every member that unlocks a kernel, and no dataclass."""

    has_edge = True

    def __init__(self, decay=0.075):
        self.decay = decay

    def thrust_factor(self, ct):
        return 1 - jnp.sqrt(1 - ct)

    def geometry(self, pair):
        radius = pair.source_radius + self.decay * pair.along
        return overlap(radius, pair) * (pair.source_radius / radius) ** 2

    def envelope(self, pair):
        return pair.source_radius + pair.target_radius, self.decay


EVERY = WAKES.loaded() | ROTORS.loaded() | {"deflected": Deflected, "own": OwnJensen}
del EVERY[ROTORS.default]
# The first is quick; each of the others brings in further kernels.
SETTINGS = {
    "few": (6, {"directions": 4, "thrust": "free"}),
    "many": (50, {"directions": 4, "thrust": "free", "superposition": "linear"}),
    "fine": (6, {"directions": 72, "thrust": "free"}),
    "local": (50, {"directions": 4}),
}


def load(wake, **flags):
    return jaxwake.load(**{"turbine": SMALL, "wind": ROSE, "wake": wake, "turbulence": 0.08} | flags)


@pytest.mark.parametrize("name", EVERY)
def test_it_takes_wind_from_behind_a_rotor_and_gives_it_back(name):
    deficits, has_gradient = check_wake(EVERY[name](), load("jensen").turbines[0])
    left = 0.15 if name == "turbopark" else 0.1  # it is made to last
    assert 0 < deficits[-1].max() < left * deficits[5].max() and has_gradient


@pytest.mark.parametrize("setting", slow_where(lambda setting: setting != "few", SETTINGS))
@pytest.mark.parametrize(
    "name", slow_where(lambda name: name not in ("jensen", "gaussian", "cone", "deflected"), EVERY)
)
def test_the_fast_kernels_agree_with_the_general_one(name, setting):
    (count, flags), wake = SETTINGS[setting], EVERY[name]()
    problem, layout = load(wake, **flags), LAYOUT[:count] * (count / 50) ** 0.5
    with jax.enable_x64(True):  # a traced wake takes the general kernel
        general = jax.jit(lambda wake: jaxwake.aep(problem, layout, per_turbine=True, wake=wake))(wake)
        np.testing.assert_allclose(jaxwake.aep(problem, layout, per_turbine=True), general, rtol=1e-9)
    assert np.ptp(np.asarray(general)) > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY)
def test_gradients_reach_its_numbers(name):
    problem, layout = load(EVERY[name](), directions=4), LAYOUT[:6] / 4
    leaves, structure = jax.tree.flatten(problem.wake)

    def energy(scale):
        return jaxwake.aep(problem, layout, wake=structure.unflatten([leaf * scale for leaf in leaves]))

    with jax.enable_x64(True):
        expected = float(energy(1 + 1e-6) - energy(1 - 1e-6)) / 2e-6
        assert float(jax.grad(energy)(1.0)) == approx(expected, rel=1e-5) and expected


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY)
def test_a_searchs_moves_and_the_wake_field_take_it(name):
    problem = load(EVERY[name](), directions=72, radius=900, count=6)
    task, layout = make_task(problem), LAYOUT[:6] / 2
    layouts = Layouts(np.float32(layout[None]), np.ones((1, 6), bool))
    gwh = jax.jit(lambda task: task.model.moves.cached(layouts).total[0] * task.model.unit_kw)(task) * 8760e-6
    assert gwh == approx(
        exact_aep(problem, layout), rel=0.02 if isinstance(problem.wake, HasSurrogate) else 0.005
    )
    assert task.model.total(layouts).value[0] * task.model.unit_kw * 8760e-6 == approx(
        exact_aep(problem, layout), rel=0.005
    )
    behind, before = wind_speeds(problem, np.zeros((1, 2)), np.array([[400, -20], [-2000, 0]]), 270, 8)
    assert behind < 7.5 and before == 8


@pytest.mark.parametrize("name", slow_where(lambda name: name != "jensen", WAKES))
def test_its_name_holds_in_python_and_in_windio(name, tmp_path):
    problem = load(name, layout=LAYOUT[:3], directions=4)
    assert isinstance(problem.wake, getattr(jaxwake.wakes, type(problem.wake).__name__))
    report = jaxwake.evaluate(problem)
    (tmp_path / "windio.yaml").write_text(as_windio(problem, report))
    assert jaxwake.load(tmp_path / "windio.yaml").wake == problem.wake and report.model["wake"] == name


def test_a_second_name_is_one_line(monkeypatch):
    monkeypatch.setitem(WAKES, "iea37", WAKES["gaussian"])
    assert load("IEA37").wake == Gaussian()


@pytest.mark.parametrize(
    ("thrust", "ct"), [("free", None), pytest.param("local", None, marks=pytest.mark.slow), ("local", 0.8)]
)
def test_a_lopsided_wake_against_numpy(thrust, ct):
    wake, layout, speed = Deflected(), LAYOUT[:6] / 4, 8.0
    wind = {"direction": [30, 210], "wind_speed": speed, "frequency": [0.7, 0.3], "as_published": True}
    kw = np.zeros(6)
    for direction, frequency in zip(wind["direction"], wind["frequency"], strict=True):
        east, north = -np.sin(np.radians(direction)), -np.cos(np.radians(direction))
        along, right, waked = layout @ [east, north], layout @ [north, -east], np.full(6, speed)
        for target in np.argsort(along):
            up = along < along[target]
            inflow = waked[up] if thrust == "local" else np.full(up.sum(), speed)
            offsets = along[target] - along[up], right[target] - right[up]
            deficits = deflected(
                np, wake, *offsets, ct or reference.curve(SMALL, "ct", inflow), inflow / speed
            )
            waked[target] = speed * max(1 - np.linalg.norm(deficits), 0)
        kw += frequency * reference.curve(SMALL, "power_kw", waked)
    report = jaxwake.evaluate(load(wake, wind=wind, thrust=thrust, ct=ct), layout)
    np.testing.assert_allclose(report.turbine_aep_gwh, kw * 8760e-6, rtol=1e-10)
    assert report.model["wake_parameters"] == {"decay": 0.04, "turn": 0.1} and report.wake_loss_percent > 1


@pytest.mark.parametrize(("case", "wake"), [("kusiak-b", Jensen(0.05)), ("iea37-16", Jensen(0.05))])
def test_a_wake_in_aep_is_the_same_wake_in_load(case, wake):
    by_name = jaxwake.load(case, wake=wake.name, wake_decay=wake.decay)
    assert jaxwake.load(case, wake=wake).wake_settings == by_name.wake_settings
    problem, layout = jaxwake.load(case), LAYOUT[:6] / 4
    other = jaxwake.aep(problem, layout, wake=replace(wake, decay=0.1))
    assert jaxwake.aep(problem, layout, wake=wake) == jaxwake.aep(by_name, layout) != other


@pytest.mark.parametrize("offset", ["off_axis", "across"])
def test_a_wake_whose_gradient_is_nan_is_scored_and_not_descended(offset):
    class Clipped(Wake):
        def deficit(self, pair, inflow):
            sideways = abs(getattr(pair, offset))
            return jnp.sqrt(jnp.maximum(1 - sideways / 90, 0)) * inflow.ct / (2 + pair.along / 99)

    problem = load(Clipped(), directions=4, radius=900, layout=LAYOUT[:6] / 3)
    assert not make_task(problem).model.smooth
    with pytest.raises(jaxwake.InputError, match="the wake 'Clipped' is NaN"):
        jaxwake.refine(problem)


@pytest.mark.parametrize("thrust", ["local", "free"])
def test_a_wake_is_told_the_targets_rise_and_the_speed_at_its_own_hub(thrust):
    class Told(Wake):
        def deficit(self, pair, inflow):
            return inflow.speed * inflow.free_speed / 2000 * (1 + pair.rise / 100) + 0 * pair.along

    low = {"diameter": 80, "hub_height": 50, "wind_speed": [0, 30], "power_kw": [0, 3000], "ct": 0.8}
    wind = {"direction": 270, "wind_speed": 8, "height": 50, "as_published": True}
    flags = {"turbine": [low, low | {"hub_height": 100}], "types": [0, 1], "wind": wind, "shear": 0.2}
    report, high = jaxwake.evaluate(load(Told(), thrust=thrust, **flags), [[500, 0], [0, 0]]), 8 * 2**0.2
    assert report.turbine_aep_gwh[0] / 8760e-6 == approx(100 * (8 - high * high**2 / 2000 * 0.5))


@pytest.mark.slow
def test_a_fitted_decay_is_stored_and_a_wrong_one_refused():
    assert jaxwake.evaluate(load(Jensen(jnp.float32(0.0625))), LAYOUT[:3]).model["wake_decay"] == 0.0625
    for decay in (-0.05, np.nan, np.array([0.04, 0.05]), "wide"):
        with pytest.raises(jaxwake.InputError, match="from 0 to 1"):
            load(Jensen(decay))


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({}, "has no deficit"),
        ({"deficit": lambda _, pair, inflow: np.exp(-pair.along)}, "must be able to trace"),
        ({"deficit": lambda _, pair, inflow: 0.1 if pair.along < 900 else 0}, "must be able to trace"),
        ({"deficit": lambda _, pair, inflow: pair.downwind}, "AttributeError.*downwind"),
        ({"deficit": lambda _, pair, inflow: jnp.stack([pair.along] * 2)}, "shape"),
        ({"deficit": lambda _, pair, inflow: jnp.sqrt(1 - 90 / pair.along) / 9}, "is no number"),
        ({"deficit": lambda _, pair, inflow: inflow.speed * inflow.ct / 2}, "not m/s"),
        ({"deficit": lambda _, pair, inflow: -inflow.ct / 2}, "below 0"),
        ({"deficit": lambda _, pair, inflow: inflow.ct / 2, "envelope": lambda *_: (40, 0.1)}, "envelope"),
    ],
)
def test_a_mistake_is_named(members, words):
    with pytest.raises(jaxwake.InputError, match=f"the wake 'Mine'.*{words}"):
        load(type("Mine", (Wake,), members)())
