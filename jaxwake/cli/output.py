"""Printing and saving a report."""

import math
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

from jaxwake.assessment import hourly
from jaxwake.cli.options import command_line
from jaxwake.cli.printing import aligned, warn
from jaxwake.cli.progress import progress_bar
from jaxwake.core.problem import Problem
from jaxwake.core.report import Report, Result
from jaxwake.storage import folders, results, summaries
from jaxwake.storage.layout_files import layout_csv


class Output(ExitStack):
    """Entered before the work starts, so that warnings and an unusable folder come first."""

    def __init__(
        self,
        problem: Problem,
        inputs: Mapping[str, object],
        out: Path | None,
        *,
        force: bool,
        as_json: bool,
        resume: bool = False,
    ) -> None:
        super().__init__()
        self._problem, self._out, self._as_json = problem, out, as_json
        self._force, self._resume = force, resume
        self.about: dict[str, object] = {"inputs": inputs, "command": command_line()}
        self._warned: set[str] = set()
        self._preparing = False

    def __enter__(self) -> Self:
        if self._out is not None:
            self.about |= self.enter_context(
                results.claimed(self._out, self._problem, self._force, self._resume)
            )
        self.warn(*self._problem.warnings)
        return self

    def warn(self, *warnings: str) -> None:
        warn(warning for warning in warnings if warning not in self._warned)
        self._warned.update(warnings)

    def prepare_pictures(self) -> None:
        """In the background, so that little is left to do after a search."""

        def warm_up() -> None:
            from jaxwake.plots import _gallery

            _gallery.warm_up(self._problem)

        if self._out is not None and not self._preparing:
            self._preparing = True
            threading.Thread(target=warm_up, daemon=True).start()

    def deliver(
        self, report: Report, more: Mapping[str, object] | None = None, pictures_by: float = math.inf
    ) -> None:
        """After the `time.monotonic` of `pictures_by`, only the layout is drawn."""
        about = self.about | dict(more or {})
        self.warn(*report.warnings)
        try:
            if self._out is not None:
                results.save(self._out, self._problem, report, about, hourly.as_csv(self._problem, report))
        except folders.WriteError:  # a full disk must not lose the result
            self._print(report, about, with_layout=True)
            raise
        self._print(report, about, with_layout=self._out is None)
        if self._out is None:
            return
        if isinstance(report, Result) and report.stopped_by == "interrupted":
            print(f"Saved in {self._out}. Add --resume to go on.", file=sys.stderr)
            return
        with progress_bar("drawing"):
            from jaxwake.plots import _gallery, _result_page

            drawings, page = (
                _gallery.of_result(self._problem, report),
                _result_page.of_result(report, about, self._problem),
            )
            _gallery.save(self._out, drawings, page, "png", pictures_by)
        print(f"Saved in {self._out}. Open {self._out / results.PAGE}", file=sys.stderr)

    def _print(self, report: Report, about: Mapping[str, object], with_layout: bool) -> None:
        if self._as_json:
            text = results.as_json(report, about)
        else:
            rows = summaries.result_rows(report, about) + summaries.model_rows(report.model)
            text = aligned(rows + summaries.coordinate_rows(report) + [("Note", n) for n in report.notes])
            if with_layout and isinstance(report, Result):
                text += "\n" + layout_csv(
                    self._problem, report.layout, report.turbine_names, report.model["types"]
                )
        print(text, end="", flush=True)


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
