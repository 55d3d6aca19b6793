"""`jaxwake.aep` under the user's own JAX transformations."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxwake
from tests.support import exact_aep

LAYOUTS = np.random.default_rng(0).uniform(-500, 500, (2, 3, 5, 2))


@pytest.fixture(scope="module")
def problem():
    return jaxwake.load("iea37-16")


def test_any_batch_shape(problem):
    each = np.array([[exact_aep(problem, layout) for layout in row] for row in LAYOUTS])
    found = jaxwake.aep(problem, LAYOUTS)
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, each, rtol=1e-5)
    assert jaxwake.aep(problem, LAYOUTS[0, 0].tolist()).shape == ()
    assert jaxwake.aep(problem, np.zeros((0, 5, 2))).shape == (0,)


def test_jit_and_vmap(problem):
    expected = exact_aep(problem, LAYOUTS)
    score = jax.jit(jax.vmap(jax.vmap(lambda xy: jaxwake.aep(problem, xy))))
    np.testing.assert_allclose(score(LAYOUTS), expected, rtol=1e-5)
    closed_over = jax.jit(lambda factor: factor * jaxwake.aep(problem, LAYOUTS))
    np.testing.assert_allclose(closed_over(2.0), 2 * expected, rtol=1e-5)


def test_vmap_over_masks_alone(problem):
    masks = np.tril(np.ones((5, 5), bool))
    found = jax.vmap(lambda mask: jaxwake.aep(problem, LAYOUTS[0, 0], mask))(masks)
    assert found == pytest.approx([exact_aep(problem, LAYOUTS[0, 0, :n]) for n in (1, 2, 3, 4, 5)], rel=1e-5)


def test_precision_follows_x64_and_the_input(problem):
    with jax.enable_x64(True):
        assert jaxwake.aep(problem, LAYOUTS).dtype == np.float64
        assert jaxwake.aep(problem, LAYOUTS.astype(np.float32)).dtype == np.float32
        assert jax.jit(lambda xy: jaxwake.aep(problem, xy))(LAYOUTS.astype(np.float32)).dtype == np.float32
    assert jnp.ones(1).dtype == np.float32


@pytest.mark.parametrize(
    ("case", "flags"),
    [
        ("iea37-16", {}),
        ("kusiak-b", {}),
        pytest.param("yousefbeigi", {}, marks=pytest.mark.slow),
        pytest.param("hornsrev1", {"directions": 24}, marks=pytest.mark.slow),
    ],
)
def test_gradients_match_finite_differences(case, flags):
    problem = jaxwake.load(case, **flags).centred()
    layout, steps = LAYOUTS[0, 0], 1e-4 * np.eye(10).reshape(10, 5, 2)
    expected = (exact_aep(problem, layout + steps) - exact_aep(problem, layout - steps)).reshape(5, 2) / 2e-4
    gradient = jax.vmap(jax.grad(lambda xy: jaxwake.aep(problem, xy)))
    with jax.enable_x64(True):
        np.testing.assert_allclose(gradient(LAYOUTS[0])[0], expected, atol=1e-5 * np.abs(expected).max())
    np.testing.assert_allclose(gradient(LAYOUTS[0])[0], expected, atol=5e-3 * np.abs(expected).max())


@pytest.mark.slow
def test_forward_mode_and_second_derivatives(problem):
    with jax.enable_x64(True):
        layout, step = jnp.asarray(LAYOUTS[0, 0]), 1e-3 * LAYOUTS[0, 1] / 500
        gradient = jax.grad(lambda xy: jaxwake.aep(problem, xy))
        expected = (gradient(layout + step) - gradient(layout - step)) / 2
        np.testing.assert_allclose(jax.jvp(gradient, (layout,), (step,))[1], expected, rtol=1e-4, atol=1e-12)


def test_nan_in_gives_nan_out(problem):
    layouts = LAYOUTS[0].copy()
    layouts[1, 2, 0] = np.nan
    assert np.isnan(jaxwake.aep(problem, layouts)).tolist() == [False, True, False]


def test_changing_a_number_compiles_nothing(compilations):
    first = jaxwake.aep(jaxwake.load("kusiak-b"), LAYOUTS)
    compilations.clear()
    second = jaxwake.aep(jaxwake.load("kusiak-b", wake_decay=0.05, diameter=90, radius=700), LAYOUTS)
    assert not compilations
    assert not np.allclose(first, second)


def temporary_bytes(function, *shape):
    compiled = jax.jit(function).lower(jax.ShapeDtypeStruct(shape, np.float32)).compile()
    return compiled.memory_analysis().temp_size_in_bytes


def test_memory_is_bounded_by_blocks_under_vmap_and_grad():
    problem = jaxwake.load("kusiak-b")
    gradients = jax.vmap(jax.grad(lambda xy: jaxwake.aep(problem, xy)))
    layouts_bytes = 100_001 * 30 * 2 * 4  # the wake sums of them all would take twelve times this
    assert temporary_bytes(gradients, 100_001, 30, 2) < 4 * layouts_bytes


@pytest.mark.slow
def test_300_turbines_360_directions_stay_in_bounded_memory():
    problem = jaxwake.load("hornsrev1")
    assert temporary_bytes(lambda xy: jaxwake.aep(problem, xy), 300, 2) < 50e6
    assert temporary_bytes(jax.grad(lambda xy: jaxwake.aep(problem, xy)), 300, 2) < 500e6


@pytest.mark.parametrize("case", ["hornsrev1", "kusiak-b", "iea37-16", "yousefbeigi"])
def test_value_and_gradient_lower_for_cuda(case):
    problem = jaxwake.load(case)
    both = jax.jit(jax.value_and_grad(lambda xy: jaxwake.aep(problem, xy).sum()))
    assert (
        "custom_call" not in jax.export.export(both, platforms=["cuda"])(jnp.zeros((4, 9, 2))).mlir_module()
    )


@pytest.mark.parametrize(
    ("layouts", "mask", "words"),
    [(np.zeros((2, 5)), None, "shape"), ([[0, 1], [2]], None, "numbers"), (np.zeros((4, 2)), [1, 0], "mask")],
)
def test_bad_arrays(problem, layouts, mask, words):
    with pytest.raises(jaxwake.InputError, match=words):
        jaxwake.aep(problem, layouts, mask)


def test_a_batch_is_no_layout_and_a_mask_has_no_gradient(problem):
    for batch in (LAYOUTS[0], LAYOUTS[0].tolist(), jnp.asarray(LAYOUTS)):
        with pytest.raises(jaxwake.InputError, match=r"jaxwake\.aep"):
            jaxwake.evaluate(problem, batch)
    with pytest.raises(jaxwake.InputError, match="mask"):
        jax.grad(lambda mask: jaxwake.aep(problem, LAYOUTS[0, 0], mask))(jnp.ones(5))


def test_each_turbines_energy(problem):
    mask = np.array([True, True, False, True, True])
    found = jaxwake.aep(problem, LAYOUTS, mask, per_turbine=True)
    assert found.shape == (2, 3, 5) and not found[..., 2].any()
    expected = jaxwake.evaluate(problem, LAYOUTS[1, 2, mask]).turbine_aep_gwh
    np.testing.assert_allclose(found[1, 2][mask], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("case", "flags"),
    [
        ("iea37-16", {}),
        ("hornsrev1", {}),
        ("hornsrev1", {"thrust": "free"}),
        ("kusiak-b", {}),
        ("mittal", {}),
    ],
)
@pytest.mark.slow
def test_the_hessian_and_each_turbines_jacobian(case, flags):
    problem = jaxwake.load(case, **flags).centred()
    layout, step = LAYOUTS[0, 0] / 2, 1e-8 * LAYOUTS[0, 1]
    total, each = (partial(jaxwake.aep, problem, per_turbine=one) for one in (False, True))
    with jax.enable_x64(True):
        for found, function in ((jax.hessian(total), jax.grad(total)), (jax.jacrev(each), each)):
            expected = np.asarray(function(layout + step) - function(layout - step)) / 2
            along = np.tensordot(found(layout), step, 2)
            np.testing.assert_allclose(along, expected, atol=1e-4 * np.abs(expected).max())
