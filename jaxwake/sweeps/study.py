"""A sweep from its plan to its tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from jaxwake.assessment.evaluate import model_of
from jaxwake.case.load import load
from jaxwake.core.errors import InputError
from jaxwake.core.report import Sweep
from jaxwake.runtime import devices
from jaxwake.runtime.activity import doing
from jaxwake.storage import differences, folders, migrations
from jaxwake.storage.comparison import Alternative
from jaxwake.storage.results import SWEEP, way_here
from jaxwake.sweeps import best_runs
from jaxwake.sweeps.cluster import Cluster
from jaxwake.sweeps.folder import TABLES, Folder
from jaxwake.sweeps.plan import Plan
from jaxwake.sweeps.tables import FIGURES
from jaxwake.sweeps.workers import Threads, Workers, finished

_NOT_COMPARED = "a sweep does not use --compare. Give it to `evaluate`, with the layout of a run."
_GPU_BATCH = 64  # runs for each device
_TABLE_SECONDS, _TABLE_SHARE = 2.0, 0.03  # runs.csv is rewritten this often, using at most this share of time


class Ending(NamedTuple):
    sweep: Sweep
    stop: BaseException | None
    """The error that ended it early, for the caller to raise once the finished runs have been shown."""
    cases: Sequence[Alternative] = ()
    """The best run of each, if the sweep has one method."""


@dataclass(frozen=True)
class Study:
    plan: Plan
    out: Path
    resume: bool = False
    force: bool = False
    scheduler: str | None = None
    command: str | None = None
    on_progress: Callable[[int, int], None] = lambda done, total: None
    warn: Callable[[str], None] = lambda text: None

    def carry_out(self, keys: Iterable[str] = FIGURES, report: bool = True) -> Ending:
        """Do the runs that the folder lacks, and write its tables. `keys` are the figures to return."""
        stop: BaseException | None = None
        cases: list[Alternative] = []
        with folders.claimed(self.out):
            with closing(self._workers()) as workers:
                plan, folder = self._opened()
                done = folder.finished()
                try:
                    self._work(plan, folder, workers, done)
                except (KeyboardInterrupt, InputError) as error:
                    stop = error
            sweep = folder.sweep(keys)
            try:
                folder.write_runs()
                folder.write_statistics(sweep)
                if report and stop is None:
                    cases = self._report(plan, folder, sweep)
            except (folders.WriteError, KeyboardInterrupt) as error:
                stop = stop or error
        return Ending(sweep, stop, cases)

    def _report(self, plan: Plan, folder: Folder, sweep: Sweep) -> list[Alternative]:
        from jaxwake.plots import _comparison_page, _gallery, _page  # matplotlib is slow to import

        page, cases, warnings = _page.of_sweep(sweep, folder.manifest), [], list[str]()
        for name, row in (
            best_runs.chosen(folder, warnings.append) if best_runs.has_one_method(folder) else ()
        ):
            cases.append(best_runs.reported(folder, name, row, plan.variants))
            best_runs.save(folder, row, cases[-1])
        with doing("drawing"):
            if cases:
                warnings = differences.warnings(cases) + warnings
                page = _comparison_page.led_by(page, cases, warnings)
            _gallery.save(self.out, _gallery.of_sweep(sweep), page)
        for text in warnings:
            self.warn(text)
        return cases

    def _workers(self) -> Workers:
        return Threads(self.plan) if self.scheduler is None else Cluster(self.scheduler, self.warn)

    def _opened(self) -> tuple[Plan, Folder]:
        plan = self.plan
        layouts = [f"layouts/{file.name}" for file in self.out.glob("layouts/*.csv")]
        inputs = {file for one in plan.variants for file in one.problem.files}
        folders.require_no_input(self.out, [*TABLES, *layouts], inputs)
        if self.resume and (self.out / SWEEP).exists():
            folder = Folder.read(self.out)
            stored = folder.manifest["identity"]
            checksums = [checksum for _, checksum in stored.get("problem", ())]
            variants = [
                one._replace(problem=migrations.problem_as_it_was(one.problem, checksums, load))
                for one in plan.variants
            ]
            plan = replace(plan, variants=variants, batch_size=plan.batch_size or stored["--batch-size"])
            folders.require_same(self.out / SWEEP, stored, plan.identity())
            if any(a.problem is not b.problem for a, b in zip(variants, self.plan.variants, strict=True)):
                self.warn(migrations.AS_IT_WAS)
            return plan, folder
        if self.resume:
            self.warn(f"there is no {self.out / SWEEP}, so the sweep starts from the beginning.")
        plan = replace(plan, batch_size=plan.batch_size or self._batch_size())
        return plan, Folder.create(self.out, self._described(plan), self.force)

    def _batch_size(self) -> int:
        if self.scheduler is not None:
            return self.plan.usual_batch_size
        to_fill = len(devices.local_devices()) * (1 if devices.on_cpu() else _GPU_BATCH)
        return max(self.plan.usual_batch_size, to_fill)

    def _described(self, plan: Plan) -> dict[str, object]:
        problems = [variant.problem for variant in plan.variants]
        warnings = list(dict.fromkeys(text for problem in problems for text in problem.warnings))
        if any(problem.compared for problem in problems):
            warnings.append(_NOT_COMPARED)
        first = [one for one in plan.variants if one.values == plan.variants[0].values]
        return {
            "command": self.command,
            "runs": plan.size,
            "values": list(plan.variants[0].values),
            "settings": list(dict.fromkeys(key for one in plan.contenders for key in one.settings)),
            "models": {one.case: model_of(one.problem) for one in first},
            "warnings": warnings,
            "assumed": [dict(one) for one in dict.fromkeys(tuple(one.assumed.items()) for one in problems)],
            "notes": list(dict.fromkeys(text for problem in problems for text in problem.notes)),
            "identity": plan.identity(),
            "recipes": best_runs.recipes(plan.variants),
            "inputs_folder": way_here(self.out),
        }

    def _work(self, plan: Plan, folder: Folder, workers: Workers, done: dict[int, int]) -> None:
        count, due = sum(done.values()), 0.0
        self.on_progress(count, plan.size)
        for job, rows in finished(workers, (plan.job(n) for n in plan.order() if n not in done)):
            folder.add(job, rows)
            count += len(rows)
            self.on_progress(count, plan.size)
            if (clock := time.monotonic()) >= due:
                folder.write_runs()
                due = time.monotonic() + max(_TABLE_SECONDS, (time.monotonic() - clock) / _TABLE_SHARE)
