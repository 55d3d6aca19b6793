"""Layouts as one bit for each candidate site: bits are [M, C]."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.space import Sites
from jaxwake_optimizers.task import Task


def sites_of(task: Task) -> Sites:
    assert task.limits.sites is not None, "this method needs a task with candidate sites"
    return task.limits.sites


def as_layouts(task: Task, sites: Sites, bits: Array) -> Design:
    """The chosen sites, in their order, in the first slots."""
    slot = jnp.where(bits, jnp.cumsum(bits, axis=1) - 1, task.slots)
    site = jnp.zeros((len(bits), task.slots), int)
    site = site.at[jnp.arange(len(bits))[:, None], slot].set(jnp.arange(bits.shape[1]), mode="drop")
    return Design(sites.xy[site], jnp.arange(task.slots) < bits.sum(axis=1, keepdims=True))


def nearest_bits(sites: Sites, layouts: Design) -> Array:
    """The sites nearest to the layouts' points."""
    nearest = ((layouts.xy[:, :, None] - sites.xy) ** 2).sum(axis=-1).argmin(axis=-1)
    return (layouts.mask[..., None] & (nearest[..., None] == jnp.arange(len(sites.xy)))).any(axis=1)


def neighbours(sites: Sites, bits: Array) -> Array:
    """How many chosen sites are too close to each site."""
    return bits.astype(jnp.float32) @ sites.too_close.astype(jnp.float32)


def first_fit(sites: Sites, priority: Array, wanted: Array) -> Array:
    """Take sites by falling priority [M, C], where there is room, until there are `wanted` [M]."""
    each = jnp.arange(priority.shape[1])

    def take(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        bits, priority = carry
        top = priority.argmax(axis=1)
        taken = (each == top[:, None]) & (priority > -jnp.inf)
        full = (bits | taken).sum(axis=1) >= wanted
        return bits | taken, jnp.where(taken | sites.too_close[top] | full[:, None], -jnp.inf, priority)

    start = jnp.zeros(priority.shape, bool), jnp.where(jnp.isnan(priority), -jnp.inf, priority)
    return jax.lax.while_loop(lambda carry: (carry[1] > -jnp.inf).any(), take, start)[0]
