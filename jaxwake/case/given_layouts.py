"""A layout that is passed as an argument beside a problem, and the names of a layout's turbines."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path

import numpy as np

from jaxwake.case.frames import as_tables
from jaxwake.case.placement import warn_if_elsewhere
from jaxwake.case.projector import Projector
from jaxwake.case.shapes import read_features
from jaxwake.case.turbine_types import says_types, types_in
from jaxwake.core.errors import InputError, Messages
from jaxwake.core.problem import Problem, require_problem
from jaxwake.core.report import Report
from jaxwake.readers import plausibility
from jaxwake.readers.features import Feature
from jaxwake.readers.parsing.input_file import opened_files
from jaxwake.readers.parsing.keys import Location


def names_of(layout: Sequence[Feature]) -> tuple[str, ...] | None:
    """The turbines' names, or None if none has one. A turbine without a name is called by its number."""
    given = [name for feature in layout for name in feature.turbine_names or [""] * len(feature.positions)]
    taken = set(given)
    spare = (f"T{number}*" if f"T{number}" in taken else f"T{number}" for number in range(1, len(given) + 1))
    return tuple(name or other for name, other in zip(given, spare, strict=True)) if any(given) else None


def read_pins(given: object, location: Location) -> tuple[str, ...]:
    """Names with commas, or a list of those. A search looks them up, as it may be given another layout."""
    if given is None:
        return ()
    listed = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    if not all(isinstance(one, str | Integral) and str(one).strip(" ,") for one in listed):
        raise InputError(f"{location}: name the turbines that stay in place, as in T1,T2.")
    names = [name.strip() for one in listed for name in str(one).split(",") if name.strip()]
    return () if names == ["none"] else tuple(dict.fromkeys(names))


def with_layout(problem: Problem, given: object) -> tuple[Problem, np.ndarray]:
    """The problem with the layout's turbine names, warnings and notes added; and the layout [N, 2]."""
    require_problem(problem)
    if given is None:
        if problem.layout is None:
            raise InputError(f"case '{problem.name}' has no layout of its own. Add --layout FILE.")
        return problem, problem.layout
    if isinstance(given, Report):
        if problem.choice and given.model["types"]:
            problem = replace(problem, types=tuple(given.model["types"]), turbine_names=given.turbine_names)
        return problem, given.layout
    if not isinstance(given := as_tables(given, "layout"), str | Path):
        points = layout_of(given)
        if problem.choice and problem.layout is not None and not np.array_equal(points, problem.layout):
            problem = replace(problem, types=None)  # they are those of the case's layout
        return problem, points
    messages = Messages(list(problem.warnings), list(problem.notes))
    with opened_files() as files:
        crs = problem.frame.unstated if problem.frame else None
        features = read_features(given, "layout", crs, Location().at("layout"), messages)
    projector = Projector(problem.frame, problem.origin if problem.site else None, messages)
    points = projector.points(features)
    if problem.choice:
        has_types = says_types(features, problem.listed)
        problem = replace(problem, types=types_in(features, problem, messages) if has_types else None)
    else:
        _check_types(problem, given, features, messages)
    rotor_m = problem.turbines[problem.own_types[0]].diameter_m
    plausibility.check_layout(points, rotor_m, features[0].file, messages)
    if problem.site is not None:
        warn_if_elsewhere(features, points, problem.site, projector)
    if not problem.as_given:
        messages.refuse_slips()
    problem = replace(problem, warnings=tuple(messages.warnings), notes=tuple(messages.notes))
    return replace(problem, turbine_names=names_of(features), files=(*problem.files, *files)), points


def _check_types(
    problem: Problem, given: str | Path, features: Sequence[Feature], messages: Messages
) -> None:
    """That a file states no other types or hub heights than the problem has."""
    turbines = [
        problem.turbines[index] for index in problem.type_indices(sum(len(f.positions) for f in features))
    ]
    stated = [
        h
        for f in features
        for h in (np.full(len(f.positions), np.nan) if f.hub_heights_m is None else f.hub_heights_m)
    ]
    if any(h == h and h != turbine.hub_height_m for h, turbine in zip(stated, turbines, strict=True)):
        raise InputError(f"{given} has other hub heights than the problem. Give it to load, as layout.")
    types = [name for feature in features for name in feature.types or ()]
    if len(set(types)) > 1 and not all(
        name in (t.name, t.option_name, str(t.number)) for name, t in zip(types, turbines, strict=False)
    ):
        messages.slip(
            f"{given} has types of its own, but the problem's are used. Give it to load, as layout."
        )


def layout_of(given: object) -> np.ndarray:
    """An array, or a file in the same coordinates, as [N, 2]."""
    messages, shape = Messages(), _shape(given)
    if len(shape) > 2:
        raise InputError(
            f"a layout has the shape (N, 2), not {shape}. Give one layout, or score them all with "
            "jaxwake.aep."
        )
    features = read_features(given, "layout", None, Location().at("layout"), messages)
    return Projector(None, None, messages).points(features)


def _shape(given: object) -> tuple[int, ...]:
    try:
        return np.asarray(given).shape
    except ValueError:  # parts of different lengths
        return ()
