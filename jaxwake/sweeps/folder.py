"""A sweep on disk. `sweep.json` and `jobs/` are the record; the tables are written from them."""

import contextlib
import csv
import io
import json
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxwake.core.errors import InputError
from jaxwake.core.report import Sweep
from jaxwake.readers.parsing.text import refusing
from jaxwake.storage import folders, migrations
from jaxwake.storage.layout_files import layout_csv
from jaxwake.storage.results import PICTURES, RESULT, SWEEP, file_names
from jaxwake.storage.stored_types import StoredSweep
from jaxwake.sweeps import tables
from jaxwake.sweeps.plan import Job
from jaxwake.sweeps.tables import Row

TABLES = "runs.csv", "summary.csv", "history.csv", "pairs.csv"
BEST = "best"
"""Holds the full result of each case's best run, in a folder named by the run's number."""


class Folder:
    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        self.path, self.manifest = path, manifest
        self._varied = list(manifest["values"]), list(manifest["settings"])

    @staticmethod
    def read(path: Path) -> "Folder":
        damaged = f"{path / SWEEP} is damaged. Start anew with --force."
        with refusing(damaged, OSError, ValueError, RecursionError):
            manifest = json.loads((path / SWEEP).read_bytes())
            folders.require_header(manifest, "sweep", path / SWEEP)
            StoredSweep.model_validate(manifest)
            return Folder(path, migrations.sweep(manifest))

    @staticmethod
    def create(path: Path, content: dict[str, object], force: bool) -> "Folder":
        folders.require_absent(path, [RESULT], "")
        if not force:
            folders.require_absent(
                path, [SWEEP, *TABLES], ", or add --resume to go on or --force to start anew"
            )
            folders.require_absent(path, ["jobs", "layouts", BEST, *PICTURES], ", or add --force")
        folder = Folder(path, folders.header("sweep") | content)
        # The manifest is removed first and written last, so it is never found beside another sweep's jobs.
        folders.remove([path / SWEEP, *(path / name for name in TABLES + PICTURES), *folder._job_files()])
        folders.remove(file for file in path.glob("layouts/*.csv") if file.stem.isdecimal())
        for old in [one for one in path.glob(f"{BEST}/*") if one.name.isdecimal()]:
            folders.remove(old / name for name in file_names())
            with contextlib.suppress(OSError):  # it stays if it holds files of the user's
                old.rmdir()
        folders.write_atomically(path / SWEEP, json.dumps(folder.manifest) + "\n")
        return folder

    def add(self, job: Job, rows: list[Row]) -> None:
        for run, row in zip(job.runs, rows, strict=True):
            if "result" in row:
                text = layout_csv(
                    run.variant.problem, np.array(row["result"]["layout"]), chosen=row.get("types")
                )
                folders.write_atomically(self.path / _layout_file(row), text, durable=False)
        content = folders.header("sweep-job") | {"checksum": _checksum(rows), "runs": rows}
        folders.write_atomically(self.path / "jobs" / f"{job.number}.json", json.dumps(content) + "\n")

    def finished(self) -> dict[int, int]:
        """For each job that need not be run again, its number of runs."""
        return {number: len(rows) for number, rows in self._jobs() if rows[0]["status"] != tables.LOST}

    def rows(self) -> Iterator[Row]:
        return (row for _, rows in self._jobs() for row in rows)

    def sweep(self, keys: Iterable[str] = tables.FIGURES) -> Sweep:
        lines, histories = [], {}
        for row in self.rows():
            lines.append(tuple(tables.flat(row, *self._varied, keys).values()))
            if row.get("history"):
                histories[row["run"]] = np.array(row["history"], float)
        runs = pd.DataFrame(lines, columns=self._columns(keys))
        summary = tables.summarised(runs, *self._varied)
        unequal = tables.unequal_budgets(summary, self._varied[0], self.manifest["identity"])
        return Sweep(
            runs=runs,
            summary=summary,
            history=tables.history_table(runs, [*tables.labels(*self._varied), "seed"], histories),
            pairs=tables.paired(runs, *self._varied),
            warnings=(*tables.not_searched(runs), *unequal),
        )

    def write_runs(self) -> None:
        lines = (
            [*tables.flat(row, *self._varied, tables.RESULT_KEYS).values(), _layout_file(row)]
            for _, rows in self._jobs()
            for row in rows
        )
        self._write_table("runs.csv", [*self._columns(tables.RESULT_KEYS), "layout_file"], lines)

    def write_statistics(self, sweep: Sweep) -> None:
        summary = sweep.summary.astype(object).where(sweep.summary.notna(), None)
        assert sweep.pairs is not None
        for name, table in zip(TABLES[1:], (summary, sweep.history, sweep.pairs), strict=True):
            self._write_table(name, list(table.columns), table.itertuples(index=False))

    def _columns(self, keys: Iterable[str]) -> list[str]:
        return ["run", *tables.labels(*self._varied), "seed", "status", "reason", *keys]

    def _write_table(self, name: str, columns: list[str], lines: Iterable[Iterable[object]]) -> None:
        with folders.replacing(self.path / name) as file:
            text = io.TextIOWrapper(file, "utf-8", "replace", newline="")
            writer = csv.writer(text)
            writer.writerow([*columns, "format_version"])
            writer.writerows([*map(tables.cell, line), self.manifest["version"]] for line in lines)
            text.detach()

    def _job_files(self) -> list[Path]:
        files = (file for file in self.path.glob("jobs/*.json") if file.stem.isdecimal())
        return sorted(files, key=lambda file: int(file.stem))

    def _jobs(self) -> Iterator[tuple[int, list[Row]]]:
        for file in self._job_files():
            damaged = f"{file} is damaged. Delete it, and --resume repeats its runs."
            with refusing(damaged, OSError, ValueError, KeyError, RecursionError):
                content = json.loads(file.read_bytes())
                folders.require_header(content, "sweep-job", file)
                if content["checksum"] != _checksum(content["runs"]):
                    raise InputError(damaged)
            yield int(file.stem), [migrations.sweep_run(row) for row in content["runs"]]


def _layout_file(row: Row) -> str:
    return f"layouts/{row['run']}.csv" if "result" in row else ""


def _checksum(rows: list[Row]) -> int:
    return zlib.crc32(json.dumps(rows).encode())
