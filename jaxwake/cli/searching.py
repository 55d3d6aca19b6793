"""What `optimize` and `refine` share."""

import sys
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxwake.cli.options import pairs
from jaxwake.cli.runtime import start_jax
from jaxwake.core.errors import InputError


def search_and_report(
    *,
    case: str | None,
    layout: str | None,
    flags: Mapping[str, Any],
    method: str | None,
    settings: list[str] | None,
    seed: int,
    time_limit: float | None,
    iterations: int | None,
    evaluations: int | None,
    out: Path | None,
    device: str | None,
    threads: int | None,
    resume: bool,
    force: bool,
    as_json: bool,
) -> None:
    """Takes a command's own arguments. With no method, it refines the problem's layout."""
    began, inputs = time.monotonic(), {"case": case, "layout": layout, **flags}
    if resume and out is None:
        raise InputError("--resume needs the folder of the earlier run. Add --out DIR.")
    start_jax(device, threads)
    from jaxwake.case.given_layouts import with_layout
    from jaxwake.case.load import load
    from jaxwake.cli.output import Output, stdout_kept_clean
    from jaxwake.cli.progress import best_so_far, progress_bar
    from jaxwake.search import optimize as search
    from jaxwake.search.request import PICTURE_SECONDS, Request, last_moment
    from jaxwake.storage.checkpoints import Checkpoint, problem_to_resume
    from jaxwake.storage.results import CHECKPOINT

    chosen = pairs(settings)
    with progress_bar("reading the inputs"):
        if resume and out is not None and (out / CHECKPOINT).exists():
            # Its inputs were accepted when it began.
            problem = problem_to_resume(out, load(case, layout=layout, **{**flags, "as_given": True}), load)
        else:
            problem = load(**inputs)
    start = None if method is not None and layout is None else with_layout(problem, None)[1]
    run, name = (search.refine, "gradient") if method is None else (search.optimize, method)
    with Output(problem, inputs, out, force=force, as_json=as_json, resume=resume) as output:

        def on_progress(part: float, best: float | None) -> None:
            show(part, best_so_far(best, problem.objective.unit))
            if part > 0.5:  # any sooner, it would hold up the search's own compiling
                output.prepare_pictures()

        request = Request(name, chosen, seed, time_limit, iterations, start, began, on_progress)
        request = replace(request, evaluations=evaluations, exits=True, on_default_limit=_announce)
        if out is not None:
            checkpoint = Checkpoint(out, resume, output.about, output.warn)
            request = replace(request, checkpoints=checkpoint, seconds_afterwards=PICTURE_SECONDS)
        try:
            with progress_bar() as show, stdout_kept_clean():
                result = run(problem, request)
        except search.Interrupted as stop:
            output.deliver(stop.result)
            raise
        output.deliver(result, pictures_by=last_moment(problem, began, result.time_limit))


def _announce(seconds: float) -> None:
    why = ", as the exact report on this farm is slow" if seconds > 60 else ""
    print(f"Searching for {seconds:g} s{why}. --time-limit changes that.", file=sys.stderr)
