"""`checkpoint.npz`: a header in JSON and the arrays that it names. It holds no pickle.

Key of the header   Holds
identity            What must be the same for a run to go on from it
seconds             The time spent
position            The exact state of the search's current stage, which only the release that wrote it reads
ended_stages        The same, and the time spent, at the end of each stage before that one
inherited           The `SearchRecord` of what earlier releases did before that
record              The `SearchRecord` of the whole search, from which any later release goes on
"""

import contextlib
import json
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem
from jaxwake.core.search_record import ObjectiveOf, SearchRecord, Stopped
from jaxwake.core.version import VERSION
from jaxwake.storage import folders, migrations, results

_EARLIER = f"earlier-{results.CHECKPOINT}"
_DAMAGE = OSError, EOFError, ValueError, LookupError, TypeError, RuntimeError, BadZipFile, zlib.error
_MIGRATED = (
    "this search was begun by jaxwake {release}. Its best layouts were scored anew, and it went on from them "
    "after step {step}. The history up to there is by that release's search model."
)
_OTHER_PROBLEM = (
    "the problem is not quite the one that jaxwake {release} searched: its files have changed, or this "
    "release reads them differently. That release's checkpoint is kept as {name}."
)


def problem_to_resume(folder: Path, problem: Problem, load: Callable[..., Problem]) -> Problem:
    """The problem with the defaults that the folder's search began with."""
    checksums = []
    with contextlib.suppress(*_DAMAGE):  # `Checkpoint.load` says what is wrong
        checksums.append(_read(folder / results.CHECKPOINT)["identity"]["problem"])
        checksums.append(results.read(folder / results.RESULT)[1]["problem"])
    return migrations.problem_as_it_was(problem, checksums, load)


def _read(path: Path) -> dict[str, Any]:
    with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
        data = json.loads(
            arrays["header"].tobytes(),
            object_hook=lambda one: arrays[one["array"]] if "array" in one else one,
        )
    folders.require_header(data, "checkpoint", path)
    return data


class Checkpoint:
    """The checkpoint of one output folder. `about` has the `inputs` and `input_files` of this run."""

    def __init__(
        self, folder: Path, resume: bool, about: Mapping[str, object], warn: Callable[[str], None]
    ) -> None:
        self._path = folder / results.CHECKPOINT
        self._resume, self._about, self._warn = resume, about, warn

    def save(self, identity: dict[str, object], stopped: Stopped, record: SearchRecord) -> None:
        """A full disk does not end the search, whose result can still be printed."""
        arrays: dict[str, Any] = {}

        def set_aside(array: np.ndarray) -> dict[str, str]:
            arrays[name := f"array{len(arrays)}"] = array
            return {"array": name}

        content = {
            "identity": identity,
            "seconds": stopped.seconds,
            "position": stopped.position,
            "ended_stages": stopped.ended_stages,
            "inherited": vars(stopped.inherited),
            "record": vars(record),
        }
        text = json.dumps(folders.header("checkpoint") | content, default=set_aside)
        try:
            with folders.replacing(self._path) as file:
                np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)
        except folders.WriteError as error:
            self._warn(f"{error} The search goes on.")

    def load(self, identity: dict[str, object], problem: Problem, objective_of: ObjectiveOf) -> Stopped:
        """The search to go on from. A migration needs the problem, and the objective of a score."""
        if not self._resume:
            return Stopped()
        if not self._path.exists():
            self._warn(f"there is no {self._path}, so the run starts from the beginning.")
            return Stopped()
        try:
            data = _read(self._path)
            if data["jaxwake"] != VERSION or migrations.state_is_outdated(data):
                return self._migrated(data, identity, problem, objective_of)
            folders.require_same(self._path, dict(data["identity"]), identity)
            inherited, ended = SearchRecord(**data["inherited"]), data.get("ended_stages", ())
            return Stopped(float(data["seconds"]), inherited, data["position"], ended)
        except InputError:
            raise
        except _DAMAGE:
            raise self.damaged() from None

    def damaged(self) -> InputError:
        return InputError(f"{self._path} is damaged. Start anew with --force in place of --resume.")

    def _migrated(
        self, data: dict[str, Any], identity: dict[str, object], problem: Problem, objective_of: ObjectiveOf
    ) -> Stopped:
        """The search of another release's checkpoint, with the warnings that the result will carry."""
        stored, result = self._path.with_name(results.RESULT), {}
        if stored.exists():
            report, about = results.read(stored)
            result = about | report.to_dict()
        folders.require_same(self._path, migrations.checkpoint_identity(data, result, self._about), identity)
        seconds, record = migrations.checkpoint(data, result, problem.origin, objective_of)
        if problem.count and record.layouts and len(record.layouts[0]) < problem.count[0]:
            raise folders.of_another_run(self._path, f"{len(record.layouts[0])} turbines")
        warnings = [_MIGRATED.format(release=data["jaxwake"], step=record.iterations)]
        if data["identity"]["problem"] != identity["problem"]:
            with folders.replacing(self._path.with_name(_EARLIER)) as copy:
                copy.write(self._path.read_bytes())
            warnings.append(_OTHER_PROBLEM.format(release=data["jaxwake"], name=_EARLIER))
        return Stopped(seconds, replace(record, warnings=record.warnings + warnings))
