"""Scoring a population that does not fit in memory."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from jaxwake.assessment.final import full_report
from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report
from jaxwake.engine.aep import aep


def score_stream(
    problem: Problem, chunks: Iterable[np.ndarray], scored: Callable[[np.ndarray, int, float | None], None]
) -> tuple[Report, dict[str, float]]:
    """The exact report on the layout of most energy, and figures on all.

    `scored` gets each chunk's energies, the number of layouts so far and their highest energy.
    """
    seen, finite, total, best, best_gwh, best_index = 0, 0, 0.0, None, -np.inf, 0
    for layouts in chunks:
        gwh = np.asarray(aep(problem, layouts))
        usable = np.isfinite(gwh)
        top = int(np.where(usable, gwh, -np.inf).argmax())
        if gwh[top] > best_gwh:
            best, best_gwh, best_index = layouts[top].astype(float), float(gwh[top]), seen + top
        seen, finite = seen + len(gwh), finite + int(usable.sum())
        total += gwh[usable].sum(dtype=float)
        scored(gwh, seen, None if best is None else best_gwh)
    if best is None:
        raise InputError("every layout has a coordinate that is not a number. Check the array.")
    exact = full_report(problem, best)
    if finite < seen:
        warning = f"{seen - finite:,} layouts have a coordinate that is not a number, and score NaN."
        exact = replace(exact, warnings=(*exact.warnings, warning))
    return exact, {"layouts": seen, "best_index": best_index, "mean_aep_gwh": float(total / finite)}
