"""`jaxwake sweep`."""

import json
import logging
import sys
from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxwake.cli import options
from jaxwake.cli.compare import as_text
from jaxwake.cli.options import Device, Evaluations, Force, Iterations, Json, Resume, Threads, with_flags
from jaxwake.cli.printing import columns, warn
from jaxwake.cli.runtime import start_jax
from jaxwake.core.errors import NoFeasibleLayout

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_PRINTED = 60


@with_flags()
def sweep(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Save the tables, layouts and report here.")],
    cases: Annotated[list[str] | None, typer.Argument(metavar="[CASE]...", help="One case or more.")] = None,
    method: Annotated[str, typer.Option(metavar="A,B", help=options.METHODS)] = "auto",
    count: Annotated[
        str | None,
        typer.Option(
            "-n", "--count", metavar="4:8", help="A run for each count; free:4:8 lets a run choose."
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Run the seeds 0 to N − 1.")] = 1,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=V1,V2", help="Values of a setting; METHOD.KEY for one method's."),
    ] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="For each run.")] = None,
    iterations: Iterations = None,
    evaluations: Evaluations = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    batch_size: Annotated[int | None, typer.Option(metavar="N", help="Runs in one compiled program.")] = None,
    device: Device = None,
    threads: Threads = None,
    resume: Resume = False,
    force: Force = False,
    as_json: Json = False,
    *,
    flags: dict[str, object],
) -> None:
    """Run every combination of methods, counts, settings and seeds.

    Numeric flags, those of the wake and --turbine take lists, such as --radius 500,750, --turbine a.wtg,b.wtg
    or --cost cable_per_m=400,800.

    Example: jaxwake sweep eroglu-a --method aco,pf --count 4:8 --seeds 10 --out study
    """
    start_jax(device, threads)
    from jaxwake.case.economics import named_values
    from jaxwake.case.load import load
    from jaxwake.cli.output import stdout_kept_clean
    from jaxwake.cli.progress import progress_bar
    from jaxwake.readers.parsing.keys import Location
    from jaxwake.storage.comparison import figure_table
    from jaxwake.storage.results import SWEEP
    from jaxwake.sweeps.axes import listed_values
    from jaxwake.sweeps.plan import Plan
    from jaxwake.sweeps.study import Study

    logging.disable()  # Dask logs a traceback for each lost connection
    values = listed_values(flags)
    first = flags | {key: values[key][0] for key in values}
    if named := named_values(flags.get("cost"), Location().at("cost"), "cable_per_m=400,800"):
        prices = {key: str(text) for key, text in named.items()}
        values |= {f"costs.{key}": text.split(",") for key, text in prices.items() if "," in text}
        first["cost"] = [f"{key}={text.split(',')[0]}" for key, text in prices.items()]
    if resume and (out / SWEEP).exists():  # its inputs were accepted when it began
        first["as_given"] = True
    problems = [load(case, **first) for case in cases] if cases else [load(None, **first)]
    chosen = {key: text.split(",") for key, text in options.pairs(settings).items()}
    plan = Plan.of(
        problems, values, count, method, chosen, seeds, iterations, time_limit, batch_size, evaluations
    )
    warn(dict.fromkeys(text for variant in plan.variants for text in variant.problem.warnings))
    with progress_bar() as show, stdout_kept_clean():
        result, stop, best = Study(
            plan,
            out,
            resume,
            force,
            scheduler,
            command=options.command_line() + " --out DIR",
            on_progress=lambda done, total: show(done / total, f"{done:,} of {total:,} runs done"),
            warn=lambda text: warn([text]),
        ).carry_out()
    if len(best) > 1 and not as_json:
        print(as_text(figure_table(best)))
    _print(result, plan.size, as_json)
    if isinstance(stop, KeyboardInterrupt):
        print(f"The finished runs are saved in {out}. Add --resume to go on.", file=sys.stderr)
    if stop is not None:
        raise stop
    print(f"Saved in {out}. Open {out / 'report.html'}", file=sys.stderr)
    if not result.runs.feasible.any():
        raise NoFeasibleLayout("no run found a feasible layout. runs.csv has each one's reason.")


def _records(table: "DataFrame") -> list[dict[Hashable, object]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _print(result: Any, total: int, as_json: bool) -> None:
    from jaxwake.storage.folders import header
    from jaxwake.storage.summaries import sweep_table

    runs, summary = result.runs, result.summary
    for reason, count in runs.reason[runs.status != "ok"].value_counts()[:5].items():
        warn([f"{count:,} of the runs gave no layout: {reason}"])
    warn(result.warnings)
    counts = {"runs": total, "done": len(runs), "feasible": int(runs.feasible.sum())}
    if as_json:
        tables = {"summary": _records(summary), "pairs": _records(result.pairs), "warnings": result.warnings}
        print(json.dumps(header("sweep-summary") | counts | tables), flush=True)
        return
    names, rows = sweep_table(result)
    print(columns([names, *rows[:_MOST_PRINTED]]), end="")
    if len(rows) > _MOST_PRINTED:
        print(f"… and {len(rows) - _MOST_PRINTED:,} more rows in summary.csv")
    print("{done:,} of {runs:,} runs done, {feasible:,} feasible".format(**counts), flush=True)
