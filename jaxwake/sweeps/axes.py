"""What a sweep varies, from the user's words: problems, counts, methods with settings, and seeds."""

import math
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxwake.case.economics import named_values
from jaxwake.case.load import load
from jaxwake.case.placement import read_count
from jaxwake.case.schema import KEYS, CostKeys
from jaxwake.core import limits
from jaxwake.core.errors import InputError
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.spacing import Spacing
from jaxwake.readers.parsing.keys import Location
from jaxwake.search.checks import check_budget, setting_errors_as_ours
from jaxwake.sweeps.tables import COLUMNS
from jaxwake_optimizers.method import Method
from jaxwake_optimizers.registry import choose

Count = tuple[int, int] | None
"""The fewest and the most turbines; None for the problem's own."""
_NOT_VARIED = ("count", "name", "layout", "objective", "constraints")
_PRICES = CostKeys.model_fields.keys() - KEYS.keys()


class Variant(NamedTuple):
    case: str
    values: dict[str, object]
    problem: Problem


class Contender(NamedTuple):
    method: str
    settings: dict[str, object]  # those that the user gave
    chosen: Method


def _listed(given: object, what: str) -> list[Any]:
    if isinstance(given, range):
        limits.check(len(given), limits.RUNS, what, "Split the sweep.")
    items = (
        list(given)
        if isinstance(given, Iterable) and not isinstance(given, str | Path | Mapping)
        else [given]
    )
    if not items:
        raise InputError(f"{what}: the list is empty. Give at least one value.")
    return items


def _options(given: object, what: str) -> list[object]:
    """The values of one axis, as numbers or text, each once."""

    def plain(value: object) -> object:
        if not isinstance(value, str | Path | numbers.Real):
            raise InputError(f"{what}: a sweep varies numbers, names and file names, not {value!r:.40}.")
        with suppress(ValueError, OverflowError):
            number = float(str(value))
            if math.isfinite(number):
                return int(number) if number.is_integer() else number
        return str(value).strip()

    return list(dict.fromkeys(map(plain, _listed(given, what))))


def _combinations(options: Mapping[str, list[object]], limit: int, what: str) -> list[dict[str, object]]:
    limits.check(math.prod(map(len, options.values())), limit, what, "Split the sweep.")
    return [dict(zip(options, values, strict=True)) for values in product(*options.values())]


def listed_values(flags: Mapping[str, object]) -> dict[str, list[str]]:
    """The flags that list several values with commas."""
    found = {}
    for name, text in flags.items():
        if name == "turbine" and isinstance(text, str):
            found[name] = _turbines(text)
        elif KEYS[name].sweeps and isinstance(text, str):
            # In NUMBER:FILE a comma may also be part of the file's name, or of its '#' and picks.
            comma = r",(?=\s*[\d.]+\s*[a-z]*\s*(?:[:,]|$))" if KEYS[name].shapes else ","
            found[name] = re.split(comma, text)
    return {name: values for name, values in found.items() if len(values) > 1}


def _turbines(text: str) -> list[str]:
    """A comma may also be part of a file's name, or stand between the picks after its '#'."""
    if os.path.isfile(text):
        return [text]
    found: list[str] = []
    for part in text.split(","):
        if found and "#" in found[-1] and "#" not in part and re.match(r"[\w ]{2,}[:=]", part):
            found[-1] += f",{part}"
        else:
            found.append(part)
    return found


def variants(problems: object, values: Mapping[str, object]) -> list[Variant]:
    """Each problem, loaded anew with each combination of the values."""
    if key := next((key for key in values if key in _NOT_VARIED), None):
        cure = "Use counts." if key == "count" else "Run a sweep for each."
        raise InputError(f"a sweep's values cannot vary the {key}. {cure}")
    options = {key: _options(given, key) for key, given in values.items()}
    changes, found, names = _combinations(options, limits.PROBLEMS, "problems in a sweep"), [], []
    for problem in _listed(problems, "problems"):
        require_problem(problem)
        names.append(problem.name)
        name = problem.name + (f" ({names.count(problem.name)})" if names.count(problem.name) > 1 else "")
        if options and problem.recipe is None:
            raise InputError("a centred problem's values cannot be varied. Give the one that load returned.")
        for change in changes:
            changed = (
                load(problem.recipe[0], **changed_flags(problem.recipe[1], change)) if change else problem
            )
            found.append(Variant(name, change, changed))
    return found


def changed_flags(flags: dict[str, object], change: dict[str, object]) -> dict[str, object]:
    """The flags with a sweep's values. A key of the costs, such as `cable_per_m`, replaces that one price."""
    is_price = {key: key.startswith(("costs.", "cost.")) or key in _PRICES for key in change}
    prices = {key.rpartition(".")[2]: value for key, value in change.items() if is_price[key]}
    others = flags | {key: value for key, value in change.items() if not is_price[key]}
    return (
        others | {"cost": named_values(flags.get("cost"), Location().at("cost"), "") | prices}
        if prices
        else others
    )


def counts(given: object) -> list[Count]:
    """From `4:8,10,free:12:20`, or from a list of numbers and (fewest, most) pairs."""

    def one(item: object) -> tuple[int, int]:
        return read_count(item, None, Spacing(0, 0), Location().at("count"))

    if given is None:
        return [None]
    if isinstance(given, tuple):
        raise InputError(
            f"counts={given} could be a range or a list. Write [4, 8] for two counts, range(4, 9) for all "
            "between, or [(4, 8)] to let each run choose."
        )
    found: list[Count] = []
    for item in given.split(",") if isinstance(given, str) else _listed(given, "counts"):
        if not isinstance(item, str):
            found.append(one(item))
        elif match := re.fullmatch(r"\s*free:(.*)", item, re.IGNORECASE):
            found.append(one(match[1]))
        else:
            fewest, most = one(item)
            found += [(count, count) for count in range(fewest, most + 1)]
    return list(dict.fromkeys(found))


def contenders(methods: object, settings: object) -> list[Contender]:
    """From one table of settings to combine, or from a list of such tables."""
    methods = methods.split(",") if isinstance(methods, str) else _listed(methods, "methods")
    with setting_errors_as_ours():
        methods = [choose(one, {}) for one in methods]
        found = [one for table in _listed(settings, "settings") for one in _contenders(methods, table)]
    if len({one.name for one in methods}) < len(set(map(type, methods))):
        raise InputError("two methods of this sweep have the same name. Give each class its own.")
    if key := next((key for one in found for key in one.settings if key in COLUMNS), None):
        raise InputError(
            f"a method's setting is called '{key}', as a column of the sweep's tables is. Rename it."
        )
    distinct = {repr(one[:2]): one for one in found}
    if any(one.chosen != distinct[repr(one[:2])].chosen for one in found):
        raise InputError("two methods of this sweep differ only in functions of one name. Give each its own.")
    return list(distinct.values())


def _contenders(methods: list[Method], settings: Mapping[str, object]) -> list[Contender]:
    """`KEY` sets every method that has such a setting. `METHOD.KEY` sets that one method, and wins."""
    if not isinstance(settings, Mapping):
        raise InputError(f"settings must be like {{'population': [50, 100]}}, not {settings!r:.40}.")
    options: list[dict[str, list[object]]] = [{} for _ in methods]
    for text in sorted(settings, key=lambda text: "." in text):
        owner, _, asked = text.lower().rpartition(".")
        takers = [
            (one, own, key)
            for one, own in zip(methods, options, strict=True)
            for key in one.settings
            if owner in ("", one.name.lower()) and key.lower() == asked.replace("-", "_")
        ]
        if not takers:
            known = "; ".join(f"{one.name}: {', '.join(one.settings) or 'none'}" for one in methods)
            raise InputError(f"no method of this sweep has the setting '{text}'. Their settings: {known}.")
        for one, own, key in takers:
            own[key] = list(
                dict.fromkeys(one.configured({key: v}).settings[key] for v in _options(settings[text], text))
            )
    return [
        Contender(one.name, _not_at_default(one) | chosen, one.configured(chosen))
        for one, own in zip(methods, options, strict=True)
        for chosen in _combinations(own, limits.RUNS, "settings in a sweep")
    ]


def _not_at_default(method: Any) -> dict[str, Any]:
    changed = (field.name for field in fields(method) if np.any(getattr(method, field.name) != field.default))
    return {key: method.settings[key] for key in changed}


def seeds(given: object) -> list[int]:
    """A number of seeds from 0 up, or the seeds themselves."""
    if isinstance(given, numbers.Integral):
        if int(given) < 1:
            raise InputError(f"--seeds is how many seeds to run, 1 or more, not {given}.")
        given = range(int(given))
    found = _listed(given, "seeds")
    for seed in found:
        check_budget(seed, None, None)
    return list(dict.fromkeys(map(int, found)))
