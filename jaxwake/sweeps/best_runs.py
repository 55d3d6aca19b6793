"""A sweep's cases as alternatives: the best run of each case, value and count, with its full report."""

import contextlib
import json
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePath
from typing import Any

import numpy as np

from jaxwake.assessment.final import full_report
from jaxwake.case.load import load
from jaxwake.case.schema import KEYS
from jaxwake.core.errors import InputError
from jaxwake.core.fingerprint import fingerprint
from jaxwake.core.problem import Problem, Recipe
from jaxwake.core.report import CostBreakdown, Report, numbered_names
from jaxwake.runtime.activity import doing
from jaxwake.storage import migrations, results
from jaxwake.storage.comparison import Alternative
from jaxwake.storage.provenance import input_files
from jaxwake.sweeps.axes import Variant, changed_flags
from jaxwake.sweeps.folder import BEST, Folder
from jaxwake.sweeps.tables import Row

MOST_CASES = 12
"""Each takes a full report, with its cables routed."""
_OF_A_ROW = (
    "aep_gwh gross_aep_gwh aep_fine_gwh mean_power_kw gross_power_kw wake_loss_percent capacity_factor"
)
_OF_A_ROW += " objective objective_name objective_unit maximize violation_m feasible count net_aep_gwh"
_OF_A_ROW += " cable_length_m capacity_mw npv"


def has_one_method(folder: Folder) -> bool:
    """Whether the sweep is about its cases. With one case and several settings, it is about the method."""
    identity = folder.manifest["identity"]
    contenders, cases = identity["--method and --set"], len(identity["problem"]) * len(identity["--count"])
    return len({method for method, _ in contenders}) == 1 and (len(contenders) == 1 or cases > 1)


def recipes(variants: Sequence[Variant]) -> list[Recipe | None]:
    """For the manifest. A problem with a user's objects has none."""
    found: list[Recipe | None] = []
    for one in variants:
        found.append(None)
        with contextlib.suppress(TypeError, ValueError):
            found[-1] = json.loads(json.dumps(one.problem.recipe, default=PurePath.__fspath__))
    return found


def chosen(folder: Folder, warn: Callable[[str], None]) -> list[tuple[str, Row]]:
    """The best run of each case with its name, in the sweep's order."""
    best: dict[tuple[object, ...], Row] = {}
    for row in (row for row in folder.rows() if "result" in row):
        key = row["case"], *row["values"].values(), row["turbines"]
        best[key] = max(best.get(key, row), row, key=_merit)
    kept = sorted(best.values(), key=_merit, reverse=True)[:MOST_CASES]
    if len(best) > len(kept):
        warn(f"the best {len(kept)} of {len(best):,} cases are compared. summary.csv has them all.")
    kept.sort(key=lambda row: row["run"])
    parts = [
        [row["case"], *(_value(*one) for one in row["values"].items()), f"{row['turbines']} turbines"]
        for row in kept
    ]
    differ = [len(set(column)) > 1 for column in zip(*parts, strict=True)]
    names = [
        ", ".join(text for text, shown in zip(own, differ, strict=True) if shown) or own[0] for own in parts
    ]
    return list(zip(names, kept, strict=True))


def _merit(row: Row) -> tuple[bool, float]:
    result = row["result"]
    value = (
        -np.inf if result["objective"] is None else result["objective"] * (1 if result["maximize"] else -1)
    )
    return result["searched"], value


def _value(key: str, value: object) -> str:
    if key == "turbine":
        return PurePath(str(value)).name
    return f"{key.removeprefix('costs.').replace('_', ' ')} {value}"


def _variant_number(folder: Folder, row: Row) -> int:
    values, cases = (
        [one for one, _ in folder.manifest["identity"]["problem"]],
        list(folder.manifest["models"]),
    )
    return cases.index(row["case"]) * (len(values) // len(cases)) + values.index(row["values"])


def reported(folder: Folder, name: str, row: Row, variants: Sequence[Variant] | None = None) -> Alternative:
    """With no `variants`, the problem is read again. If that fails, only the row's own figures are known."""
    number = _variant_number(folder, row)
    problem = variants[number].problem if variants else _read_again(folder, number, row)
    if problem is None:
        return _of_row(folder, name, row)
    layout = np.array(row["result"]["layout"])
    with doing(f"assessing {name}"):
        found = full_report(problem.with_types(row["types"]) if row.get("types") else problem, layout)
    case, flags = recipes([Variant("", {}, problem)])[0] or (None, row["values"])
    files = {PurePath(str(one["name"])).name: str(one["sha256"]) for one in input_files(problem)}
    return Alternative(name, found, problem, {"case": case, **flags}, files)


def save(folder: Folder, row: Row, one: Alternative) -> None:
    """As a result of its own, which stays whole whatever becomes of the inputs."""
    assert one.problem is not None
    path = folder.path / BEST / str(row["run"])
    with contextlib.suppress(OSError):  # writing then fails, with a message
        path.mkdir(parents=True, exist_ok=True)
    plain = {key: _as_flag(value) for key, value in one.inputs.items()}
    about = {"inputs": plain, "inputs_folder": results.way_here(path), "problem": fingerprint(one.problem)}
    results.save(path, one.problem, one.report, about | {"input_files": input_files(one.problem)})


def _as_flag(value: object) -> object:
    """As the command line gives it, which is how a result stores its inputs."""
    if isinstance(value, dict):
        return [f"{name}={one}" for name, one in value.items()]
    return [str(one) for one in value] if isinstance(value, list) else value


def _read_again(folder: Folder, number: int, row: Row) -> Problem | None:
    checksum = folder.manifest["identity"]["problem"][number][1]
    for place in (folder.path / folder.manifest.get("inputs_folder", ".."), "."):
        for case, flags in _possible_recipes(folder.manifest, number, row):
            with contextlib.suppress(OSError, InputError), contextlib.chdir(place):
                problem = migrations.problem_as_it_was(
                    load(case, **flags | {"as_given": True}), [checksum], load
                )
                if fingerprint(problem) == checksum:
                    return replace(problem, recipe=(case, flags))
    return None


def _possible_recipes(manifest: Mapping[str, Any], number: int, row: Row) -> Iterator[Recipe]:
    """Earlier releases kept only the command. A wrong reading of it does no harm, as checksums must agree."""
    if "recipes" in manifest:
        yield from filter(None, manifest["recipes"][number : number + 1])
        return
    words = [part for word in shlex.split(manifest["command"] or "")[1:] for part in _split(word)]
    given: dict[str, list[str]] = {}
    cases: list[str | None] = []
    for before, word in pairwise(words):
        key = before.removeprefix("--").replace("-", "_")
        if not before.startswith("-") and not word.startswith("-"):
            cases.append(word)
        elif before.startswith("--") and key in KEYS and KEYS[key].metavar and key != "count":
            given.setdefault(key, []).append(word)
    flags: dict[str, object] = {key: own[0] if len(own) == 1 else own for key, own in given.items()}
    for case in cases or [None]:
        yield case, changed_flags(flags, row["values"])


def _split(word: str) -> list[str]:
    return word.split("=", 1) if word.startswith("--") else [word]


def _of_row(folder: Folder, name: str, row: Row) -> Alternative:
    result, model = row["result"], folder.manifest["models"][row["case"]]
    keys, count = {key: result.get(key) for key in _OF_A_ROW.split()}, result["count"]
    if (
        keys["capacity_mw"] is None
        and not model["types"]
        and not row["values"].keys() & {"turbine", "rated_power"}
    ):
        keys["capacity_mw"] = count * model["turbines"][0]["rated_kw"] / 1000
    if result.get("yearly_cost") and (mwh := 1e3 * (result.get("net_aep_gwh") or result["aep_gwh"])):
        keys["cost_breakdown"] = CostBreakdown(
            investment={}, yearly={}, per_mwh={"all": result["yearly_cost"] / mwh}
        )
    report = Report(
        name=row["case"],
        layout=np.array(result["layout"]),
        crs=None,
        north_deg=0.0,
        turbine_names=numbered_names(count),
        turbine_aep_gwh=np.zeros(count),
        turbine_gross_aep_gwh=np.zeros(count),
        model=model | {"types": None},
        device="",
        warnings=(),
        notes=(),
        **keys,
    )
    return Alternative(name, report, None, {"case": row["case"], **row["values"]}, {}, is_whole=False)
