"""`jaxwake benchmark`."""

import json
import sys
from collections import Counter
from contextlib import nullcontext
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from jaxwake.cli.options import Force, Json, Threads, with_flags
from jaxwake.cli.printing import aligned, columns
from jaxwake.cli.runtime import checked_device, start_jax
from jaxwake.core.errors import number_of
from jaxwake.core.registry import WAKES
from jaxwake.sweeps.benchmark.record import Benchmark, Runner, Speed

_FILES = "benchmark.json", "benchmark.png"
_MEANINGS = (
    "A second: layouts, or moves for annealing. It is the samples' median, and the spread half their range.",
    "Values and gradients are by the exact model in float32. The error is against float64 on the CPU.",
    "bbo, ga and annealing use the model that they search with. Memory is a card's peak, or a process's.",
)


@with_flags("thrust", "blockage", "directions")
def benchmark(
    case: Annotated[
        str, typer.Option("--case", metavar="CASE", help="A built-in case, or a case's file.")
    ] = "hornsrev1",
    wake: Annotated[
        str | None, typer.Option(metavar="A,B", help="The wakes, or all. Default: the case's own.")
    ] = None,
    population: Annotated[
        int | None,
        typer.Option(metavar="N", help="Layouts in a call. Default: 4,096 for a card, 32 for a core."),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For all the timing. Compiling comes on top.")
    ] = 20,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save benchmark.png and .json here.")
    ] = None,
    device: Annotated[
        str | None, typer.Option(metavar="cpu|gpu", help="Default: the CPU, and a GPU if JAX finds one.")
    ] = None,
    threads: Threads = None,
    force: Force = False,
    as_json: Json = False,
    *,
    flags: dict[str, object],
) -> None:
    """Check this machine's answers and measure its speed.

    Example: jaxwake benchmark --wake jensen,turbopark --out speed
    """
    device = checked_device(device)
    start_jax("cpu", threads)
    from jaxwake.cli.progress import progress_bar
    from jaxwake.storage import folders
    from jaxwake.sweeps.benchmark.measure import measure

    wakes = [*WAKES] if wake == "all" else dict.fromkeys(wake.split(",")) if wake else ()
    flag_sets = [flags | {"wake": name} for name in wakes] or [flags]
    with folders.claimed(out) if out else nullcontext():
        if out and not force:
            folders.require_absent(out, _FILES, ", or add --force")
        with progress_bar() as show:
            found = measure(case, flag_sets, device, population, time_limit, show)
        text = json.dumps(folders.header("benchmark") | {"agrees": not found.failures} | asdict(found))
        print(text if as_json else _in_words(found), flush=True)
        if out:
            folders.write_atomically(out / _FILES[0], text + "\n")
        if out and found.speeds:
            _draw(found, out)
            print(f"Saved in {out}. Open {out / _FILES[1]}", file=sys.stderr)
    if found.failures:
        cure = "Try another version of JAX, and search on another device meanwhile."
        print("jaxwake:", *found.failures, cure, file=sys.stderr)
        raise SystemExit(1)


def _title(found: Benchmark) -> str:
    return f"{found.case}, {number_of(found.turbines, 'turbine')}, {number_of(found.directions, 'direction')}"


def _machines(found: Benchmark) -> dict[Runner, str]:
    return {
        "gpu": ", ".join(f"{count} × {card}" for card, count in Counter(found.cards).items()) or "none",
        "cpu": f"{found.processor}, {number_of(found.cores, 'core')}",
        "pywake": f"PyWake {found.versions.get('py_wake')} on one core",
    }


def _in_words(found: Benchmark) -> str:
    machines = _machines(found)
    facts = [("Case", _title(found)), ("Processor", machines["cpu"]), ("Card", machines["gpu"])]
    facts.append(("Versions", ", ".join(f"{name} {number}" for name, number in found.versions.items())))
    names = [
        "wake",
        "work",
        "on",
        "population",
        "a second",
        "spread",
        "ms a call",
        "compiling",
        "memory",
        "error",
    ]
    parts = [aligned(facts), columns([names, *map(_cells, found.speeds)]), "\n".join(_MEANINGS)]
    return "\n".join([*parts, *(f"Left out: {text}" for text in found.left_out)])


def _cells(speed: Speed) -> list[str]:
    error = "" if speed.agrees is None else "no number" if speed.error is None else f"{speed.error:.0e}"
    return [
        speed.wake,
        f"{speed.work} generation" if speed.work in ("bbo", "ga") else speed.work,
        "PyWake, 1 core" if speed.on == "pywake" else speed.on,
        f"{speed.population:,}",
        f"{speed.per_second:,.{int(speed.per_second < 100)}f}",
        f"±{(speed.highest - speed.lowest) / 2 / speed.per_second:.0%}",
        "" if speed.work == "annealing" else f"{1000 * speed.population / speed.per_second:,.1f}",
        "" if speed.on == "pywake" else f"{speed.compile_seconds:.1f} s",
        "" if speed.peak_bytes is None else f"{speed.peak_bytes / 1e6:,.0f} MB",
        error + (" WRONG" if speed.agrees is False else ""),
    ]


def _draw(found: Benchmark, out: Path) -> None:
    from jaxwake.plots import _benchmark, _gallery

    bars = [
        _benchmark.Bar(
            f"{one.wake}, {one.work}", _machines(found)[one.on], one.lowest, one.per_second, one.highest
        )
        for one in found.speeds
    ]
    _gallery.save(out, {"benchmark": partial(_benchmark.speeds, _title(found), bars)}, None)
