"""CMA-ES from evosax on IEA Wind Task 37's 16 turbines, with the whole run inside one `scan`."""

import jax
import jax.numpy as jnp
from evosax.algorithms import CMA_ES

import jaxwake

problem, GENERATIONS = jaxwake.load("iea37-16"), 500
start = jnp.asarray(jaxwake.sample(problem, 1)[0])
strategy = CMA_ES(population_size=64, solution=start)
settings = strategy.default_params.replace(std_init=300.0)


def generation(state: object, key: jax.Array) -> tuple[object, tuple[jax.Array, jax.Array]]:
    asking, telling = jax.random.split(key)
    asked, state = strategy.ask(asking, state, settings)
    layouts = jaxwake.repair(problem, asked)
    gwh = jnp.where(jaxwake.violation(problem, layouts) > 0, 0, jaxwake.aep(problem, layouts))
    moved = ((layouts - asked) ** 2).sum(axis=(1, 2))  # its cost keeps the mean near the site
    state, _ = strategy.tell(telling, asked, 1e-6 * moved - gwh, state, settings)
    return state, (gwh.max(), jnp.asarray(layouts)[gwh.argmax()])


@jaxwake.jit
def run(key: jax.Array) -> jax.Array:
    first, rest = jax.random.split(key)
    state = strategy.init(first, start, settings)
    _, (gwh, layouts) = jax.lax.scan(generation, state, jax.random.split(rest, GENERATIONS))
    return layouts[gwh.argmax()]


report = jaxwake.evaluate(problem, run(jax.random.key(0)))
print(f"{report.aep_gwh:.1f} GWh, against {jaxwake.evaluate(problem).aep_gwh:.1f} for the case's own layout")
assert report.feasible and report.aep_gwh > 390
