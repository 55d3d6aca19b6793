"""The problem that a stored result belongs to."""

import contextlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from jaxwake.case.load import load
from jaxwake.core.errors import InputError
from jaxwake.core.fingerprint import fingerprint
from jaxwake.core.problem import Problem
from jaxwake.core.registry import ROTORS, WAKES
from jaxwake.core.report import Report


def problem_of(
    export: Path,
    report: Report,
    about: Mapping[str, Any],
    as_it_was: Callable[..., Problem],
    warn: Callable[[str], None],
) -> Problem:
    """A stored result's problem: from its inputs if they are still the same, else from its windIO file."""
    folder = export.parent
    with contextlib.suppress(OSError, InputError), contextlib.chdir(folder / about.get("inputs_folder", ".")):
        problem = as_it_was(load(**about["inputs"] | {"as_given": True}), [about.get("problem")], load)
        if fingerprint(problem) == about.get("problem"):
            return problem
    if not all(name in WAKES for name in report.model["wake"].split("+")):
        raise InputError(
            f"{folder} was made with the custom wake '{report.model['wake']}', of which it holds only the "
            "name. Draw it from Python, with jaxwake.plots."
        )
    kept = {
        key: report.model[key] for key in ("wake", "wake_decay", "rotor", "thrust", "directions", "hours")
    }
    kept["rotor"] = kept["rotor"] if kept["rotor"] in ROTORS else None
    problem = load(export, **kept, as_given=True)
    warn(
        f"the inputs of {folder} have moved or changed, so the pictures are drawn from its {export.name}, "
        "which has no setbacks, receptors, depths, other rules, fixed turbines or earlier layout."
    )
    return problem
