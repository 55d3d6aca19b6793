"""How the files of earlier releases become those of this one. No other module knows what they lack.

    Format       Versions   Migration
    case         1          None is needed
    result       1          Keys that came later are filled in as unknown
    sweep        1          The same, in its manifest and in the runs of its jobs
    checkpoint   1 to 4     Its best layouts, history and effort are kept, and the method's state is dropped

A run of 0.1.0 also keeps that release's defaults: see `problem_as_it_was`.

Each function raises `KeyError`, `TypeError`, `IndexError` or `ValueError` for data that no release wrote.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxwake.core.errors import InputError
from jaxwake.core.fingerprint import fingerprint
from jaxwake.core.problem import Problem
from jaxwake.core.registry import OBJECTIVES
from jaxwake.core.report import is_search, numbered_names
from jaxwake.core.search_record import ObjectiveOf, SearchRecord
from jaxwake.storage.provenance import BUILT_IN

_DEFAULTS_OF_0_1 = {"wake": "jensen", "shear": 0, "air_density": 1.225}
AS_IT_WAS = (
    "this run began in jaxwake 0.1.0, and keeps the inputs that it had there: no shear, air density or wake "
    "is estimated for it. A new run may give another energy."
)
_MOST_LAYOUTS = 8  # taken from the last population of a checkpoint


def result(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys of a `result.json`. Those that have a default in `Result` need no migration."""
    return {"turbine_names": [*numbered_names(len(keys["layout"]))]} | _with_objective_described(keys)


def sweep(manifest: dict[str, Any]) -> dict[str, Any]:
    """The keys of a `sweep.json`."""
    identity = {"--evaluations": None} | manifest["identity"]
    return {"assumed": []} | manifest | {"identity": identity}


def sweep_run(row: dict[str, Any]) -> dict[str, Any]:
    """One run of a file in `jobs/`."""
    if "result" not in row:
        return row
    keys = _with_objective_described(row["result"])
    solved = row["method"] == "milp" and keys["iterations"] > 0
    searched = solved or is_search(keys["iterations"], keys["evaluations"], keys["stopped_by"])
    return row | {"result": {"searched": searched} | keys}


def _with_objective_described(keys: dict[str, Any]) -> dict[str, Any]:
    if "maximize" in keys:
        return keys
    objective = OBJECTIVES.load(str(keys["objective_name"]))
    return {"maximize": objective.maximize, "objective_unit": objective.unit} | keys


def state_is_outdated(data: Mapping[str, Any]) -> bool:
    """Early builds of 0.2.0, which had no stages, kept the states of two methods in another form."""
    return "ended_stages" not in data and data["identity"].get("--method") in ("auto", "aco")


def checkpoint_identity(
    data: Mapping[str, Any], result: Mapping[str, Any], about: Mapping[str, Any]
) -> dict[str, Any]:
    """What a run must share with an earlier release's checkpoint in order to go on from it.

    A method's settings need not agree, since releases add some and change defaults. The problem's checksum
    changes whenever a release reads the same files better, so it counts only if the folder's `result` shows
    that the flags or the files are not those of `about`.
    """
    identity = {"--evaluations": None} | data["identity"]
    ignored = {"--set"} if _inputs_differ(result, about) else {"--set", "problem", "starting layout"}
    return {key: value for key, value in identity.items() if key not in ignored}


def _inputs_differ(result: Mapping[str, Any], about: Mapping[str, Any]) -> bool:
    def flags(keys: Mapping[str, Any]) -> dict[str, str]:
        return {
            flag: str(value)
            for flag, value in keys["inputs"].items()
            if value is not None and flag != "as_given"
        }

    if not result:  # the search was killed before it wrote one
        return False
    now = {file["name"]: file["sha256"] for file in about["input_files"] if BUILT_IN not in file["name"]}
    then = {file["name"]: file["sha256"] for file in result.get("input_files", ())}
    edited = any(now[name] != then[name] for name in now.keys() & then.keys())
    return edited or flags(result) != flags(about)


def checkpoint(
    data: Mapping[str, Any], result: Mapping[str, Any], origin: np.ndarray, objective_of: ObjectiveOf
) -> tuple[float, SearchRecord]:
    """The seconds that an earlier release's search spent, and what it found.

    The folder's `result` may have got further, since a search's last stage once kept no checkpoint.
    """
    if data["version"] >= 4:
        record = SearchRecord(**data["record"])
    else:
        record = _record_of_position(data["position"]["fields"], origin, objective_of)
    identity, seconds = data["identity"], float(data["seconds"])
    if "layout" in result:
        record = replace(record, reported=np.array(result["layout"], float))
    run = identity["problem"], identity["--method"], identity["--seed"]
    same_run = run == tuple(result.get(key) for key in ("problem", "method", "seed"))
    if not same_run or result["evaluations"] < record.evaluations:
        return seconds, record
    unknown = [None] * len(result["history"])
    efforts = result.get("history_evaluations") or unknown, result.get("history_seconds") or unknown
    history = [[*row, *effort] for row, *effort in zip(result["history"], *efforts, strict=True)]
    record = replace(
        record, history=history, iterations=result["iterations"], evaluations=result["evaluations"]
    )
    return max(seconds, result["seconds"]), record


def _record_of_position(
    position: Mapping[str, Any], origin: np.ndarray, objective_of: ObjectiveOf
) -> SearchRecord:
    """Versions 1 to 3 hold only the driver's state: places about the origin, and the search's own scores."""
    run = position["now"]["fields"]
    best, last = run["best"]["fields"], run["last"]["fields"]
    population = last["layouts"]["fields"]
    layouts = [best["xy"][0][best["mask"][0]]] if run["best_score"] > -np.inf else []
    _, best_first = np.unique(-last["scores"], return_index=True)
    for member in best_first[:_MOST_LAYOUTS]:
        if last["scores"][member] > -np.inf:
            layouts.append(population["xy"][member][population["mask"][member]])
    history = [
        # Only version 3 has a third column, of evaluations.
        [int(row[0]), objective_of(row[1]), round(row[2]) if len(row) > 2 else None, None]
        for row in np.unique(run["marks"][run["marks"][:, 1] > 0], axis=0).tolist()
    ]
    return SearchRecord(
        [xy.astype(float) + origin for xy in layouts],
        history,
        int(run["iterations"]),
        int(position["evaluations"]),
    )


def problem_as_it_was(problem: Problem, checksums: Collection[str], load: Callable[..., Problem]) -> Problem:
    """The problem that a stored run had, if that differs from this one only by the defaults of 0.1.0.

    That release estimated nothing, let a flag replace a case's rules, counted a series in even bins, and
    took the ground as flat.
    """
    if problem.recipe is None or not checksums or fingerprint(problem) in checksums:
        return problem
    case, flags = problem.recipe
    then = {key: value for key, value in _DEFAULTS_OF_0_1.items() if key in problem.assumed}
    if "wake_decay" in problem.assumed or "wake" in then:
        then["wake_decay"] = 0.06 if "park2" in problem.wake.name else 0.075
    if problem.terrain is not None:
        then["elevation"] = "none"
    for key in flags.keys() & {"exclude", "fixed", "keep_from", "noise_limit"}:
        then[key] = ["none", flags[key]]
    try:
        earlier = load(case, **flags | then | {"as_given": True})
    except InputError:
        return problem
    wind = getattr(earlier.wind, "in_even_bins", None) or earlier.wind
    earlier = replace(earlier, wind=wind, warnings=(*earlier.warnings, AS_IT_WAS))
    return earlier if fingerprint(earlier) in checksums else problem
