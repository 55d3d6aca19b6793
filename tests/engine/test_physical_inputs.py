"""The physical inputs of `aep`: against a problem loaded with them, NumPy and finite differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.core.registry import WAKES
from tests import reference
from tests.engine.test_against_pywake import CORNER, LAYOUT, ROSE, TYPES
from tests.problems import plain, smooth
from tests.support import exact_aep, reference_data, slow_where

XY, KINDS = LAYOUT[[0, 1, 2, 4, 5, 6]], np.array([0, 1, 1, 0, 0, 1])
HUBS = np.array([74.3, 118.1, 103.7, 91.9, 82.2, 125.6])
OTHER = {
    "frequency": ROSE[1, ::-1],
    "weibull_a": 10 - np.arange(12) / 4,
    "weibull_k": 1.8 + np.arange(12) / 15,
}
OTHER_WIND = np.column_stack([ROSE[0], *OTHER.values()])
SHEARED = {"shear": 0.12, "wind_height": 55}


def farm(**flags):
    keys = {"turbine": TYPES[0], "wind": ROSE.T, "layout": XY, "directions": 24, "surface": "sea"}
    return jaxwake.load(**keys | flags)


def named(model):
    return " ".join(one if isinstance(one, str) else key for key, one in model.items())


def two_types(**flags):
    return farm(**{"turbine": TYPES, "types": KINDS} | SHEARED | flags)


def wide(problem, layout=XY, mask=None, **inputs):
    with jax.enable_x64(True):
        return np.asarray(jaxwake.aep(problem, layout, mask, **inputs))


def test_another_rose_against_numpy():
    model = {
        "wake": "jensen",
        "wake_decay": 0.05,
        "rotor": "overlap",
        "superposition": "rss",
        "thrust": "local",
    }
    expected = reference.weibull_aep([TYPES[0]] * 6, XY, OTHER_WIND, **model)
    assert jaxwake.aep(farm(directions=12, **model), XY, **OTHER) == approx(expected, rel=1e-5)


MODELS = [
    *({"wake": name} for name in WAKES),
    {"thrust": "free", "directions": 72},
    {"rotor": "sector"},
    {"wake": "gaussian", "thrust": "free"},
    {"wake": "park2+turbopark", "blockage": "self-similar"},
    {"wake": "niayifar", "fixed": {"layout": XY[:2] - 700, "turbine": TYPES[1]}},
    {"wake": "jensen", "thrust": "free", "fixed": XY[:2] - 700},
]


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=named)
def test_all_at_once_give_what_loading_them_gives(model):
    problem = two_types(**model)
    more = {"turbulence": 0.11} if problem.wake.reads_turbulence else {}
    loaded = two_types(**model, **more, wind=OTHER_WIND, shear=0.2, types=1 - KINDS)
    with jax.enable_x64(True):
        expected = np.asarray(jaxwake.aep(loaded, XY, per_turbine=True))
    found = wide(problem, **OTHER, **more, shear=0.2, types=1 - KINDS, per_turbine=True)
    assert found == approx(expected, rel=1e-6)


def series(folder):
    random = np.random.default_rng(0)
    rows = np.c_[9 * random.weibull(2, 3000), random.uniform(0, 360, 3000)]
    np.savetxt(folder / "mast.csv", rows, "%.2f", ",", header="wind_speed,wind_direction", comments="")
    return folder / "mast.csv"


TABLE = np.array([(d, s, 1 + d / 90 + s % 3) for d in range(0, 360, 90) for s in range(2, 28)])
TABLE[:, 2] /= TABLE[:, 2].sum()
CONSTANT_CT = {key: one for key, one in TYPES[0].items() if key != "ct"} | {"ct": 0.8}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "within"),
    [
        (SHEARED, 1e-9),
        ({"wind_height": 70}, 1e-9),  # a typical shear
        (SHEARED | {"turbine": CONSTANT_CT}, 1e-9),
        (SHEARED | {"wind": TABLE, "as_given": True}, 1e-9),
        (SHEARED | {"wind": series}, 2e-3),  # `load` bins the records anew
        ({"wind": "grid", "shear": 0.1, "air_density": 1.225}, 1e-9),
    ],
)
def test_one_hub_height_for_all_in_every_kind_of_wind(flags, within, tmp_path):
    layout, wind = XY, flags.get("wind")
    if wind is series:
        flags = flags | {"wind": series(tmp_path)}
    elif isinstance(wind, str):
        layout = XY * 0.8 + CORNER
        flags = flags | {
            "wind": reference_data("formats/wrg/parque_ficticio_200m_derived.wrg"),
            "layout": layout,
        }
    problem = farm(**flags)
    expected = exact_aep(farm(**flags, hub_height=104), layout)
    assert wide(problem, layout, hub_height=104) == approx(expected, rel=within)
    assert expected != approx(exact_aep(problem, layout), rel=0.01)


@pytest.mark.slow
def test_unlike_hub_heights_differ_from_loading_them_only_by_the_bins(tmp_path):
    np.savetxt(
        file := tmp_path / "layout.csv", np.c_[XY, HUBS], delimiter=",", header="x,y,hub_height", comments=""
    )
    loaded = two_types(layout=file)
    assert wide(two_types(), hub_height=HUBS) == approx(exact_aep(loaded, XY), rel=2e-3)
    assert wide(loaded, hub_height=HUBS) == approx(exact_aep(loaded, XY), rel=1e-9)
    other = exact_aep(two_types(layout=file, types=1 - KINDS), XY)
    assert wide(loaded, types=1 - KINDS) == approx(other, rel=1e-9)  # the layout's heights stay


@pytest.mark.slow
def test_a_type_that_is_listed_but_not_in_use_and_another_count():
    expected = exact_aep(two_types(types=KINDS[:4], layout=XY[:4]), XY[:4])
    assert wide(two_types(types=0 * KINDS), XY[:4], types=KINDS[:4]) == approx(expected, rel=1e-9)


@pytest.mark.slow
def test_unused_slots_count_for_nothing():
    problem, mask = farm(**SHEARED), np.arange(6) < 4
    assert wide(problem, XY, mask, hub_height=HUBS) == approx(wide(problem, XY[:4], hub_height=HUBS[:4]))


@pytest.mark.slow
def test_a_table_takes_other_frequencies_or_a_whole_weibull_rose():
    problem, frequency = farm(wind=TABLE, as_given=True), np.array([0.1, 0.5, 0.15, 0.25])
    table = TABLE.reshape(4, -1, 3).copy()
    table[..., 2] *= (frequency / table[..., 2].sum(axis=1))[:, None]
    expected = exact_aep(farm(wind=table.reshape(-1, 3), as_given=True), XY)
    assert wide(problem, frequency=frequency) == approx(expected, rel=1e-9)
    rose = np.column_stack([np.arange(4) * 90, frequency, [9] * 4, [2.2] * 4])
    found = wide(problem, frequency=frequency, weibull_a=9, weibull_k=2.2)
    assert found == approx(exact_aep(farm(wind=rose), XY), rel=1e-9)


@pytest.mark.parametrize("case", slow_where(lambda case: case != "kusiak-b", ["kusiak-b", "eroglu-b"]))
def test_the_integrals_of_the_papers_take_another_rose(case):
    problem, layout = jaxwake.load(case), XY / 3
    wind, along = problem.wind, np.linspace(0, 1, len(problem.wind.scale))
    rose = {"weibull_a": 7 + 5 * along, "weibull_k": 1.7 + along, "frequency": wind.frequency[::-1]}
    keys = {"direction": wind.directions_deg, "integration": wind.integration, "speed_step": wind.speed_step}
    loaded = jaxwake.load(case, wind=keys | rose | {"as_published": True})
    assert wide(problem, layout, **rose) == approx(exact_aep(loaded, layout), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS[:7], ids=named)
def test_gradients_by_each_input_against_differences(model):
    problem = two_types(**model)
    at = OTHER | {"layouts": XY, "shear": np.array(0.17), "hub_height": HUBS}
    at |= {"turbulence": 0.06 + np.arange(12) / 200} if problem.wake.reads_turbulence else {}
    with jax.enable_x64(True):
        gradient = jax.grad(lambda inputs: jaxwake.aep(problem, **inputs))(at)
        for name, value in at.items():
            along = 1e-6 * np.abs(value).mean() * np.random.default_rng(0).normal(size=value.shape)
            high, low = (float(jaxwake.aep(problem, **at | {name: value + side * along})) for side in (1, -1))
            assert high != low
            assert float((gradient[name] * along).sum()) == approx((high - low) / 2, rel=1e-4), name


@pytest.mark.slow
def test_every_turbine_gains_about_as_much_from_a_higher_hub():
    """With the bins at the lowest hub, that one's slope would hold the error of all the others' bins."""
    layout = np.c_[divmod(np.arange(30), 6)] * 5000.0
    problem, hubs = farm(layout=layout, **SHEARED), np.linspace(88, 92, 30)
    slope = np.asarray(jax.grad(lambda h: jaxwake.aep(problem, layout, hub_height=h, weibull_a=12))(hubs))
    assert slope == approx(np.median(slope), rel=0.15)


@pytest.mark.slow
def test_batches_of_every_kind_and_new_values_compile_nothing(compilations):
    problem = two_types(wake="niayifar")
    layouts, masks = np.stack([XY, XY * 1.3, XY[::-1]]), np.arange(6) < np.array([[6], [4], [5]])

    def one(layout, mask, a, turbulence, types):
        return jaxwake.aep(problem, layout, mask, weibull_a=a, turbulence=turbulence, types=types)

    rows = layouts, masks, ROSE[2] + np.arange(3)[:, None], np.array([[0.05], [0.1], [0.2]]), masks * KINDS
    expected = [one(*(each[0] for each in rows))]
    compilations.clear()
    expected += [one(*(each[row] for each in rows)) for row in (1, 2)]
    assert not compilations and len(set(map(float, expected))) == 3
    for batched in (one, jax.vmap(one), jaxwake.jit(jax.vmap(one))):
        assert np.asarray(batched(*rows)) == approx(np.array(expected), rel=1e-5)
    assert np.isnan(jax.vmap(one)(*rows[:4], rows[4] + np.array([[0], [2], [0]]))).tolist() == [0, 1, 0]


def test_roses_share_the_wakes_of_a_layout():
    problem, scales = farm(directions=12), ROSE[2] * np.linspace(0.8, 1.2, 5)[:, None]
    many = jax.vmap(lambda a: jaxwake.aep(problem, XY, weibull_a=a))
    (wakes,) = (one for one in jax.make_jaxpr(many)(scales).eqns if one.primitive.name == "jaxwake")
    assert 5 not in wakes.outvars[0].aval.shape
    assert many(scales)[2] == approx(float(jaxwake.aep(problem, XY)), rel=1e-5)


@pytest.mark.parametrize(
    ("problem", "inputs", "words"),
    [
        (farm, {"turbulence": 0.1}, "does not read the turbulence"),
        (farm, {"shear": 0.1}, "shear changes nothing here"),
        (farm, {"weibull_a": [9, 8]}, "each of the 12 sectors"),
        (farm, {"weibull_k": -2}, "above 0, not -2"),
        (farm, {"weibull_a": "high"}, "array of numbers"),
        (farm, {"frequency": 100 * ROSE[1]}, "adds up to 100"),
        (farm, {"hub_height": [90, np.nan, 90, 90, 90, 90]}, "not nan"),
        (farm, {"types": KINDS}, "from 0 to 0, not 1"),
        (farm, {"weibull_a": np.ones((3, 12)), "weibull_k": np.ones((4, 12))}, "do not broadcast"),
        (lambda: farm(wake="turbopark"), {"turbulence": 7}, "0.07 for 7%"),
        (lambda: farm(turbine=TYPES, types=KINDS), {"shear": 0.1}, "height that the wind is for"),
        (lambda: farm(turbine=TYPES[0] | {"hub_height": None}), {"hub_height": 80}, "hub_height=METRES"),
        (smooth, {"weibull_a": 9}, "both weibull_a and weibull_k"),
        (plain, {"hub_height": 90}, "scaled Weibull integral"),
    ],
)
def test_what_cannot_be_traced_or_could_not_matter_is_refused(problem, inputs, words):
    with pytest.raises(jaxwake.InputError, match=words):
        jaxwake.aep(problem(), XY, **inputs)


def test_types_have_no_gradient_and_a_map_no_single_rose():
    with pytest.raises(jaxwake.InputError, match="no gradient"):
        jax.grad(lambda types: jaxwake.aep(two_types(), XY, types=types))(jnp.ones(6))
    grid = reference_data("formats/wrg/parque_ficticio_200m_derived.wrg")
    with pytest.raises(jaxwake.InputError, match="resource map"):
        jaxwake.aep(farm(wind=grid, layout=None, shear=0), XY + CORNER, frequency=ROSE[1])


@pytest.mark.slow
@pytest.mark.parametrize("flags", [{}, {"thrust": "free", "directions": 72}], ids=named)
def test_a_gradient_by_positions_alone_takes_the_fast_kernels_and_is_the_same(flags):
    problem = jaxwake.load("hornsrev1", **{"directions": 12} | flags).centred()
    layout = problem.layout[:50] + np.random.default_rng(0).normal(0, 40, (50, 2))

    def energy(xy, a):
        return jaxwake.aep(problem, xy, weibull_a=a)

    fast, (general, _) = (jax.grad(energy, by)(layout, OTHER["weibull_a"]) for by in (0, (0, 1)))
    assert np.asarray(fast) == approx(np.asarray(general), abs=1e-3 * float(np.abs(general).max()))


def test_a_traced_mask_leaves_utm_layouts_their_precision():
    problem, masks = jaxwake.load("hornsrev1", directions=12), np.ones((1, 2), bool)
    layout = problem.origin + np.array([[0, 0.24], [400, 50.26]])
    found = jax.vmap(lambda mask: jaxwake.aep(problem, layout, mask))(masks)
    assert float(found[0]) == approx(float(jaxwake.aep(problem, layout, masks)[0]), rel=1e-6)
