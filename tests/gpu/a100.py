"""Compile for an A100 with no card: `make gpu-check`. It shows memory, launches and bytes, and no speed.

XLA's CUDA plug-in takes the card's limits as text, and then compiles as if it were there. With words as
arguments, only the works whose names hold one of them are compiled.
"""

import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import chain
from typing import NamedTuple

os.environ |= {"JAX_SKIP_CUDA_CONSTRAINTS_CHECK": "1", "TF_CPP_MIN_LOG_LEVEL": "3"}

import jax
import numpy as np
from jax.experimental import topologies

import jaxwake
from jaxwake.core.registry import BLOCKAGES, WAKES
from jaxwake.engine import aep, blocks
from jaxwake.engine.kernels import lists
from jaxwake.runtime import devices, memory
from jaxwake.search.setup import Setup
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods import milp
from jaxwake_optimizers.methods.auto import annealing, operators
from jaxwake_optimizers.operators.descent import Schedule, descend, repaired_and_scored
from jaxwake_optimizers.registry import METHODS, choose
from jaxwake_optimizers.run import batch, steps
from tests.gpu import hlo

CARD_BYTES = 40 * 2**30
CARD = f"""platform_name: "CUDA" device_description_str: "NVIDIA A100-SXM4-40GB" gpu_device_info {{
    cuda_compute_capability {{ major: 8 }} core_count: 108 fpus_per_core: 64 clock_rate_ghz: 1.41
    threads_per_block_limit: 1024 threads_per_warp: 32 threads_per_core_limit: 2048
    block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
    shared_memory_per_block: 49152 shared_memory_per_block_optin: 166912 shared_memory_per_core: 167936
    registers_per_core_limit: 65536 registers_per_block_limit: 65536
    device_memory_size: {CARD_BYTES} memory_bandwidth: 1555200000000 l2_cache_size: 41943040 }}"""
POPULATION = 1024
# How often a sweep asks the host. On random layouts of Horns Rev 1, up to 5 of the 80 turbines overflow a
# list. Up to 20 overflow the shorter ones of a gradient.
QUESTIONS = {"Scoring": lists.QUESTIONS + 1, "Gradients": lists.QUESTIONS + 4}


class Budget(NamedTuple):
    """The most that a work may take, for each of its layouts if it has a population."""

    launches: float = math.inf
    megabytes: float = math.inf


BUDGETS = {
    "Scoring, jensen": Budget(3, 25),
    "Scoring, niayifar": Budget(3, 80),
    "Gradients, jensen": Budget(10, 100),
    "Gradients, niayifar": Budget(45, 800),
    "A score in a search": Budget(20, 110),
    "An annealing visit": Budget(45, 1000),
    "A step of bbo": Budget(180, 250),
    "A step of ga": Budget(180, 250),
}


class Card:
    platform, device_kind = "gpu", "A100"

    def memory_stats(self):
        return {"bytes_limit": int(0.75 * CARD_BYTES)}


@cache
def placement():
    card = topologies.get_topology_desc("a100", "cuda", target_config=CARD, topology="1x1x1").devices[0]
    return jax.sharding.SingleDeviceSharding(card)


def lowered(function, *arguments):
    shapes = jax.eval_shape(lambda *given: given, *arguments)
    placed = jax.tree.map(
        lambda one: jax.ShapeDtypeStruct(one.shape, one.dtype, sharding=placement()), shapes
    )
    return jax.jit(function).lower(*placed)


def anywhere(size, count):
    return Design(np.zeros((size, count, 2), np.float32), np.ones((size, count), bool))


def scoring():
    models = [{"wake": name} for name in WAKES] + [{"wake": "park2", "blockage": next(iter(BLOCKAGES))}]
    for flags in models:
        farm = aep.farm_for(jaxwake.load("hornsrev1", turbulence=0.07, **flags), np.dtype("float32"))
        name, xy = " with ".join(flags.values()), anywhere(POPULATION, 80).xy
        yield f"Scoring, {name}", blocks.energy, farm, xy
        yield f"Gradients, {name}", blocks.energy_and_gradient, farm, xy


def score(task, layouts):
    return task.scoring.of(task.model.total(layouts).value, layouts.mask.sum(axis=1)).rank


def visit(task, cache, draws):
    return annealing._visit(task, cache, None, draws.noise[0, 0].astype(int), draws, 1e-3, 1.0, np.False_)[0]


def searching():
    problem = jaxwake.load("hornsrev1")
    task = Setup.of(problem, choose("auto", {})).task
    layouts, seed = anywhere(task.runtime.batch_size, 80), np.int32(0)
    cache = jax.eval_shape(lambda: task.model.moves.cached(layouts))
    draws = annealing._Draws(*np.zeros((6, task.model.moves.tries + 1, len(layouts.xy)), np.float32))
    yield "A score in a search", score, task, layouts
    yield "An annealing visit", visit, task, cache, draws
    chains = operators.Batch.infeasible(layouts)
    temperature = annealing.Temperature(1.0, 1.0, 1.0, np.False_)
    yield "auto: annealing", operators._anneal, task, chains, seed, temperature, seed
    yield "auto: repair", repaired_and_scored, task, layouts, seed
    yield "auto: descent", descend, task, layouts, Schedule(1.0, 1.0, 0.5), seed
    yield "milp: pairs", milp._prepare, Setup.of(problem, choose("milp", {})).task
    for name in (name for name, method in METHODS.items() if method.on_device):
        method = choose(name, {"population": 1000} if "population" in METHODS[name]().settings else {})
        task, schedule = Setup.of(problem, method).task, steps.Schedule.of(0, 0.1)
        now = jax.eval_shape(steps.begin, task, method, seed, None)
        yield f"A step of {name}", steps.advance, task, method, now, seed, seed, schedule
        for width in (64, 256) if name == "bbo" else ():
            one = batch.Entry(task, method, seed), now, seed, schedule
            many = jax.eval_shape(
                partial(jax.tree.map, lambda leaf, n=width: jax.numpy.stack([leaf] * n)), one
            )
            yield f"A sweep of {name} in a batch of {width}", batch.advance_all, *many


def judged(name, program):
    compiled, kind = program.compile(), name.split(",")[0]
    each = POPULATION if kind in QUESTIONS else 1
    used = compiled.memory_analysis().temp_size_in_bytes
    cost, budget = hlo.cost(compiled.as_text(), QUESTIONS.get(kind, 1)), BUDGETS.get(name, Budget())
    launches, written, scattered = (
        cost.launches / each,
        cost.written / each / 1e6,
        cost.scattered / each / 1e6,
    )
    fits = used <= memory.whole_budget() * memory.BYTES_FOR_A_VALUE
    fits &= launches <= budget.launches and written <= budget.megabytes
    figures = f"{used / 1e9:9.2f} {launches:10,.1f} {written:11,.1f} {scattered:13,.1f}"
    print(f"{name:40} {figures}{'' if fits else '  OVER BUDGET'}", flush=True)
    return fits


if __name__ == "__main__":
    devices.on_cpu = lambda: False
    memory._gpu_values = partial(lambda values, _: values, memory._gpu_values(Card()))
    print(f"A call may hold {memory.whole_budget() * memory.BYTES_FOR_A_VALUE / 1e9:.2f} GB.")
    print(f"Scoring and gradients are for each of {POPULATION:,} layouts. Scatters count with their padding.")
    print(f"{'':40} Memory/GB   Launches  MB written  MB scattered")
    with ThreadPoolExecutor(2) as pool:
        verdicts = {
            name: pool.submit(judged, name, lowered(*work))
            for name, *work in chain(searching(), scoring())
            if any(word in name for word in sys.argv[1:] or [""])
        }
    assert sys.argv[1:] or BUDGETS.keys() <= verdicts.keys(), "a budget names no work"
    sys.exit(not all(verdict.result() for verdict in verdicts.values()))
