"""SciPy's SLSQP on a site with two holes and a noise limit. Every rule comes from `jaxwake.margins`."""

import jax
import jax.numpy as jnp
import numpy as np
import shapely
from scipy.optimize import minimize

import jaxwake

jax.config.update("jax_enable_x64", True)  # SLSQP's line search needs more digits than float32 has
site = shapely.box(0, 0, 1600, 1200) - shapely.box(300, 300, 600, 600) - shapely.Point(1100, 800).buffer(180)
rules = {"boundary": site, "noise_limit": (40, [[-250, 100], [800, 1500], [1850, 0]]), "sound_power": 103}
problem = jaxwake.load("hornsrev1", count=10, wake="bastankhah", directions=72, **rules)
KM = 1000  # SLSQP starts with steps of about 1


def loss(x: jax.Array) -> jax.Array:
    return -jaxwake.aep(problem, KM * x.reshape(-1, 2))


def slack(x: jax.Array) -> jax.Array:
    """SciPy wants 0 or more where a rule holds. A thousandth of a metre or of a dB is kept to spare."""
    return -(jnp.concatenate([*jaxwake.margins(problem, KM * x.reshape(-1, 2)).values()]) + 1e-3) / 100


start = jaxwake.sample(problem, 1)[0]
rule = {"type": "ineq", "fun": jaxwake.jit(slack), "jac": jaxwake.jit(jax.jacfwd(slack))}
both = jaxwake.jit(jax.value_and_grad(loss))
found = minimize(both, np.ravel(start) / KM, jac=True, method="SLSQP", constraints=rule, tol=1e-7)
before, after = jaxwake.evaluate(problem, start), jaxwake.evaluate(problem, KM * found.x.reshape(-1, 2))
loudest = jaxwake.noise(problem, after.layout).max()
print(f"{before.aep_gwh:.2f} to {after.aep_gwh:.2f} GWh in {found.nit} steps, at up to {loudest:.2f} dB(A)")
assert after.feasible and after.aep_gwh > 1.005 * before.aep_gwh
