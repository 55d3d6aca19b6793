"""Fit the expansion of Bastankhah's wake to the measured power along the rows of Horns Rev 1."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

import jaxwake

MEASURED = np.array([0.986, 0.687, 0.684, 0.678, 0.678, 0.668, 0.662, 0.653, 0.632, 0.620])
DEVIATION_DEG = 5.0  # of the true direction from the middle of the bin

offsets = np.arange(-15, 16)
weights = np.exp(-0.5 * (offsets / DEVIATION_DEG) ** 2)
wind = {
    "direction": 270 + offsets,
    "wind_speed": 8,
    "frequency": weights / weights.sum(),
    "as_published": True,
}
problem = jaxwake.load("hornsrev1", wind=wind, wake="bastankhah", directions=1).centred()
assert problem.layout is not None
layout = problem.layout


@jax.jit
@jax.value_and_grad
def misfit(log_decay: jax.Array) -> jax.Array:
    wake = jaxwake.wakes.Bastankhah(decay=jnp.exp(log_decay[0]))
    row = jaxwake.aep(problem, layout, per_turbine=True, wake=wake).reshape(10, 8)[:, 1:7].mean(axis=1)
    return jnp.sqrt(jnp.mean((row / row[0] - MEASURED / MEASURED[0])[1:] ** 2))


start = np.log([jaxwake.wakes.Bastankhah().decay])
fit = minimize(lambda x: jax.tree.map(np.float64, misfit(x)), start, jac=True, bounds=[(-5, -2)])
for name, log_decay in (("default", start), ("fitted", fit.x)):
    print(f"{name:8} decay {np.exp(log_decay[0]):.4f}, RMS error {misfit(log_decay)[0]:.3f}")
assert fit.fun < 0.5 * misfit(start)[0]
