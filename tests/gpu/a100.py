"""Compile for an A100 with no card: `make gpu-check`. It shows memory and kernel launches, and no speed.

XLA's CUDA plug-in takes the card's limits as text, and then compiles as if it were there.
"""

import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import chain

os.environ |= {"JAX_SKIP_CUDA_CONSTRAINTS_CHECK": "1", "TF_CPP_MIN_LOG_LEVEL": "3"}

import jax
import numpy as np
from jax.experimental import topologies

import jaxwake
from jaxwake.core.registry import BLOCKAGES, WAKES
from jaxwake.engine import aep, blocks
from jaxwake.runtime import devices, memory
from jaxwake.search.setup import Setup
from jaxwake_optimizers.design import Design
from jaxwake_optimizers.methods import milp
from jaxwake_optimizers.methods.auto import annealing, operators
from jaxwake_optimizers.operators.descent import Schedule, descend, repaired_and_scored
from jaxwake_optimizers.registry import METHODS, choose
from jaxwake_optimizers.run import batch, steps

CARD_BYTES = 40 * 2**30
CARD = f"""platform_name: "CUDA" device_description_str: "NVIDIA A100-SXM4-40GB" gpu_device_info {{
    cuda_compute_capability {{ major: 8 }} core_count: 108 fpus_per_core: 64 clock_rate_ghz: 1.41
    threads_per_block_limit: 1024 threads_per_warp: 32 threads_per_core_limit: 2048
    block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
    shared_memory_per_block: 49152 shared_memory_per_block_optin: 166912 shared_memory_per_core: 167936
    registers_per_core_limit: 65536 registers_per_block_limit: 65536
    device_memory_size: {CARD_BYTES} memory_bandwidth: 1555200000000 l2_cache_size: 41943040 }}"""
MOST_IN_SCORE, MOST_IN_VISIT = 20, 45  # kernel launches
NO_KERNEL = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier", "copy-done"}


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


def launches(text):
    """Kernels in one call. A loop of unknown length counts once, and a branch as its longest."""
    bodies = dict(re.findall(r"(?ms)^(?:ENTRY )?%(\S+) \([^\n]*\{$(.*?)^\}", text))

    def of_line(line):
        (kind,) = re.findall(r" = (?:\(.*?\)|\S+) ([a-z-]+)\(", line)[:1]
        called = (
            [count(name) for name in re.findall(r"%([\w.-]+)", line.split("), ", 1)[-1]) if name in bodies]
            if kind in ("while", "conditional", "call")
            else []
        )
        if kind == "while":
            trips = re.search(r'known_trip_count":\{"n":"(\d+)"', line)
            return int(trips[1]) * count(re.search(r"body=%([\w.-]+)", line)[1]) if trips else sum(called)
        return max(called) if called else kind not in NO_KERNEL

    @cache
    def count(name):
        return sum(of_line(line) for line in bodies[name].splitlines() if " = " in line)

    return count(re.search(r"(?m)^ENTRY %(\S+)", text)[1])


def anywhere(size, count):
    return Design(np.zeros((size, count, 2), np.float32), np.ones((size, count), bool))


def scoring():
    models = [{"wake": name} for name in WAKES] + [{"wake": "park2", "blockage": next(iter(BLOCKAGES))}]
    for flags in models:
        farm = aep.farm_for(jaxwake.load("hornsrev1", turbulence=0.07, **flags), np.dtype("float32"))
        name, xy = " with ".join(flags.values()), anywhere(1024, 80).xy
        yield f"Scoring 1,024 layouts, {name}", lowered(blocks.energy, farm, xy), None
        yield f"Their gradients, {name}", lowered(blocks.energy_and_gradient, farm, xy), None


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
    yield "A score in a search", lowered(score, task, layouts), MOST_IN_SCORE
    yield "An annealing visit", lowered(visit, task, cache, draws), MOST_IN_VISIT
    chains = operators.Batch.infeasible(layouts)
    temperature = annealing.Temperature(1.0, 1.0, 1.0, np.False_)
    yield "auto: annealing", lowered(operators._anneal, task, chains, seed, temperature, seed), None
    yield "auto: repair", lowered(repaired_and_scored, task, layouts, seed), None
    yield "auto: descent", lowered(descend, task, layouts, Schedule(1.0, 1.0, 0.5), seed), None
    yield "milp: pairs", lowered(milp._prepare, Setup.of(problem, choose("milp", {})).task), None
    for name in (name for name, method in METHODS.items() if method.on_device):
        method = choose(name, {"population": 1000} if "population" in METHODS[name]().settings else {})
        task, schedule = Setup.of(problem, method).task, steps.Schedule.of(0, 0.1)
        now = jax.eval_shape(steps.begin, task, method, seed, None)
        yield f"A step of {name}", lowered(steps.advance, task, method, now, seed, seed, schedule), None
        for width in (64, 256) if name == "bbo" else ():
            one = batch.Entry(task, method, seed), now, seed, schedule
            many = jax.eval_shape(
                partial(jax.tree.map, lambda leaf, n=width: jax.numpy.stack([leaf] * n)), one
            )
            yield f"A sweep of {name} in a batch of {width}", lowered(batch.advance_all, *many), None


def judged(work):
    name, program, most_launches = work
    compiled = program.compile()
    used, count = compiled.memory_analysis().temp_size_in_bytes, launches(compiled.as_text())
    fits = used <= memory.whole_budget() * memory.BYTES_FOR_A_VALUE and count <= (most_launches or count)
    print(f"{name:50} {used / 1e9:6.2f} GB {count:8,} launches{'' if fits else '  TOO MANY'}", flush=True)
    return fits


if __name__ == "__main__":
    devices.on_cpu = lambda: False
    memory._gpu_values = partial(lambda values, _: values, memory._gpu_values(Card()))
    print(f"The budget is {memory.whole_budget() * memory.BYTES_FOR_A_VALUE / 1e9:.2f} GB.")
    with ThreadPoolExecutor(2) as pool:
        verdicts = list(pool.map(judged, chain(searching(), scoring())))
    sys.exit(not all(verdicts))
