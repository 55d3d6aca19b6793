"""The layout of 12 turbines that is best in the worst tenth of 1,000 climates."""

import jax
import jax.numpy as jnp
import numpy as np
import optax

import jaxwake

random, sectors = np.random.default_rng(0), np.arange(12) * 30.0
prevailing = np.radians(sectors - random.normal(250, 40, (1000, 1)))  # how it blows is uncertain
frequency = jax.nn.softmax(2 * np.cos(prevailing))
scale = random.normal(9, 0.2, (1000, 1)) * (1 + 0.1 * np.cos(prevailing))
wind = np.column_stack([sectors, frequency.mean(axis=0), scale.mean(axis=0), np.full(12, 2.2)])
problem = jaxwake.load(turbine="v80", wind=wind, radius=500, count=12, wake="bastankhah", directions=72)


def worst_tenth(layout: jax.Array) -> jax.Array:
    gwh = jax.vmap(lambda a, f: jaxwake.aep(problem, layout, weibull_a=a, frequency=f))(scale, frequency)
    return jnp.sort(gwh)[:100].mean()  # all climates share the layout's wakes


@jaxwake.jit
def step(layout: jax.Array, state: optax.OptState) -> tuple[jax.Array, optax.OptState]:
    change, state = optimizer.update(-jax.grad(worst_tenth)(layout), state)
    return jnp.asarray(jaxwake.repair(problem, layout + change)), state


STEPS = 200
optimizer = optax.adam(optax.cosine_decay_schedule(20, STEPS))
layout = start = jnp.asarray(jaxwake.sample(problem, 1)[0])
state = optimizer.init(layout)
for _ in range(STEPS):
    layout, state = step(layout, state)
print(f"the worst tenth rose from {worst_tenth(start):.2f} to {worst_tenth(layout):.2f} GWh")
assert worst_tenth(layout) > 1.005 * worst_tenth(start) and jaxwake.violation(problem, layout) < 1e-3
