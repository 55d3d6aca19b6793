"""Printing and saving a report."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jaxwake.cli.printing import aligned, warn
from jaxwake.io import results
from jaxwake.io.layout_files import layout_csv
from jaxwake.model.problem import Problem
from jaxwake.model.report import Report, Result
from jaxwake.model.site import FEASIBLE_M

_COST_UNITS = {"cost-per-power": "per kW", "lcoe": "per MWh"}


class Output:
    """Made before the work starts, so that warnings and an unusable folder come first."""

    def __init__(
        self, problem: Problem, inputs: Mapping[str, Any], out: Path | None, force: bool, as_json: bool
    ):
        self._problem, self._inputs, self._out, self._as_json = problem, inputs, out, as_json
        self._warned: tuple[str, ...] = ()
        if out is not None:
            results.prepare_folder(out, force)
        self._warn(problem.warnings)

    def deliver(self, report: Report) -> None:
        self._warn(report.warnings)
        try:
            if self._out is not None:
                results.save(self._out, self._problem, report, self._inputs)
        finally:  # a full disk must not lose the result
            print(
                results.as_json(report, self._inputs) if self._as_json else summary(report),
                end="",
                flush=True,
            )
        if self._out is not None:
            print(f"Saved in {self._out}", file=sys.stderr)
        elif isinstance(report, Result) and not self._as_json:
            print("\n" + layout_csv(self._problem, report.layout), end="")

    def _warn(self, warnings: tuple[str, ...]) -> None:
        warn(warning for warning in warnings if warning not in self._warned)
        self._warned += warnings


@contextmanager
def stdout_kept_clean() -> Iterator[None]:
    """Send to standard error what native code prints meanwhile: HiGHS would spoil `--json`."""
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _feasibility(report: Report) -> str:
    if report.feasible:
        return "yes"
    if report.violation_m > FEASIBLE_M:
        return f"no: a constraint is breached by {report.violation_m:.3g} m"
    return f"no: the capacity factor is below {report.model['min_capacity_factor']:.1%}"


def summary(report: Report) -> str:
    model = report.model
    rows = [
        ("Case", f"{report.name}, {report.count} × {' or '.join(t['name'] for t in model['turbines'])}"),
        ("Energy", f"{report.aep_gwh:.4f} GWh a year, {report.mean_power_kw:,.2f} kW on average"),
    ]
    if report.objective_name in _COST_UNITS:
        rows.append(("Cost", f"{report.objective:.6g} {_COST_UNITS[report.objective_name]}"))
    if report.aep_fine_gwh is not None:
        rows.append(("On 360 directions", f"{report.aep_fine_gwh:.4f} GWh a year"))
    if isinstance(report, Result) and report.gain_percent is not None:
        rows.append(("Gain", f"{report.gain_percent:+.2f}% on {report.baseline_aep_gwh:.4f} GWh"))
    rows += [
        ("Wake loss", f"{report.wake_loss_percent:.2f}% of {report.gross_aep_gwh:.4f} GWh"),
        ("Capacity factor", f"{report.capacity_factor:.1%}"),
        ("Feasible", _feasibility(report)),
        ("Wake", "{wake}, decay {wake_decay:.6g}, {rotor}, {superposition}, {thrust} thrust".format(**model)),
        ("Directions", str(model["directions"])),
        ("Spacing", f"{model['spacing_m']:g} m"),
    ]
    rows.append(("Device", report.device))
    if model["fixed"]:
        rows.append(("Fixed turbines", f"{model['fixed']}, whose own energy is not counted"))
    if report.crs is not None:
        turn = f"directions turned by {report.north_deg:+.2f}° to grid north"
        rows.append(("Coordinates", f"{report.crs[:40]}; {turn}"))
    if isinstance(report, Result):
        effort = f"{report.evaluations:,} evaluations in {report.seconds:.1f} s"
        rows.append(("Search", f"{report.method}, seed {report.seed}, {effort} ({report.stopped_by})"))
        rows += [
            (key.replace("_", " ").capitalize(), f"{value:.6g}") for key, value in report.details.items()
        ]
    return aligned(rows + [("Note", note) for note in report.notes])
