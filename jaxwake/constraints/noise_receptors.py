"""Reading noise receptors: their places, their heights, and their limits by day and by night."""

import re

import numpy as np
import shapely

from jaxwake.case.distances import read_distance
from jaxwake.case.rule_inputs import Entry, RuleInputs
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.readers.parsing import numbers
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.shapes.turbine_points import headings_of
from jaxwake.readers.tables import ranking, units
from jaxwake.readers.tables.columns import NOISE_LIMIT, RECEPTOR_HEIGHT
from jaxwake.readers.tables.header import with_columns

_PERIODS = "day|tag|evening|abend", "night|nacht"
_LIMITS_DBA = 10, 90


def read_receptors(
    entry: Entry, height_m: float, by_period: bool, inputs: RuleInputs
) -> tuple[np.ndarray, ...]:
    """The places, limits by day and by night, heights and names of one file's receptors."""
    messages, file = inputs.messages, entry.features[0].file
    limits.check(len(entry.features), limits.RECEPTORS, f"{file}: receptors", "Keep those near the site.")
    shapes, owners = inputs.projector.shapes(entry.features)
    if (kinds := shapely.get_dimensions(shapes)).any():
        if (kinds == 1).any():
            raise InputError(
                f"{file} holds lines, and a receptor is a point. Pick the points with '#PATTERN'."
            )
        messages.note(
            f"{file}: the receptor of each of its {(kinds == 2).sum():,} polygons is at the middle."
        )
    inputs.warn_if_far(entry, shapes)
    own = _limits(entry, by_period, messages)
    column, unit, cells = _heights(entry, messages)
    at = Location().at(f"noise_limit {file}, {column}")
    heights = [unit * read_distance(cell.replace(",", "."), None, at) if cell else height_m for cell in cells]
    names = ["".join(feature.names[:1])[:60] for feature in entry.features]
    unnamed = [
        not name or name in (feature.properties.get(column), f"{day:g}", f"{night:g}")
        for name, feature, (day, night) in zip(names, entry.features, own, strict=True)
    ]
    listed = [
        f"receptor {n} of {entry.label}" if unnamed[owner] else names[owner]
        for n, owner in enumerate(owners, 1)
    ]
    return (
        shapely.get_coordinates(shapely.centroid(shapes)),
        own[owners],
        np.take(heights, owners),
        np.array(listed),
    )


def _limits(entry: Entry, by_period: bool, messages: Messages) -> np.ndarray:
    """[F, 2] by day and by night. They are alike unless `by_period`, and where only one of them is given."""
    file = entry.features[0].file
    given = np.nan if entry.number is None else read_decibels(entry.number, _LIMITS_DBA, entry.location)
    column, stated = _stated_limits(entry, by_period, messages)
    own = np.where(np.isnan(stated), given, stated)
    own = np.where(np.isnan(own), own[:, ::-1], own)
    if lacking := int(np.isnan(own).any(axis=1).sum()):
        which = f"{lacking} of its receptors have no '{column}'" if column else "it has no column 'limit'"
        error = InputError(f"{file}: {which}. Put a limit in dB(A) before the file, as in 43:{entry.label}.")
        raise with_columns(error, [one.text for one in headings_of(entry.features)], "limit:COLUMN")
    blank = int(np.isnan(stated).any(axis=1).sum())
    if blank and entry.number is None:
        messages.note(f"{file}: {blank} of its receptors have only one limit, which holds at all times.")
    elif blank and column:
        messages.note(
            f"{file}: its column '{column}' gives the limits, and {given:g} dB(A) holds for the {blank} "
            "without one."
        )
    elif column and entry.number is not None and given not in own:
        messages.slip(
            f"{file}: its column '{column}' gives every receptor a limit, so {given:g} dB(A) would hold "
            "for none. Leave out that number, or change the column."
        )
    return own


def _stated_limits(entry: Entry, by_period: bool, messages: Messages) -> tuple[str, np.ndarray]:
    """The columns of limits, by name, and each receptor's strictest [F, 2]; NaN where it has none."""
    file, features = entry.features[0].file, entry.features
    names = [one.name for one in ranking.picked_or_all(ranking.fits(NOISE_LIMIT, headings_of(features)))]
    strictest, holds = np.full((len(features), 2), np.nan), {name: _periods_of(name) for name in names}
    for name in names:
        cells = (feature.properties.get(name, "").strip() for feature in features)
        levels = [read_decibels(cell, _LIMITS_DBA, f"{file}, {name}") if cell else np.nan for cell in cells]
        own = holds[name] if by_period else [0, 1]
        strictest[:, own] = np.fmin(strictest[:, own], np.array(levels)[:, None])
    if len(names) > 1 and by_period:
        day, night = (some_of(name for name in names if period in holds[name]) for period in (0, 1))
        messages.note(f"{file}: the limit is the strictest of {day} by day, and of {night} at night.")
    elif len(names) > 1:
        messages.note(f"{file}: of {some_of(names)}, each receptor's strictest limit holds at all times.")
    return "' or '".join(names), strictest


def _periods_of(column: str) -> list[int]:
    """0 for the day, which includes the evening, and 1 for the night."""
    return [period for period, words in enumerate(_PERIODS) if re.search(words, column.lower())] or [0, 1]


def _heights(entry: Entry, messages: Messages) -> tuple[str, float, list[str]]:
    """The name of the column of heights, the metres in its unit, and its cells; empty if there is none."""
    file, tied = (
        entry.features[0].file,
        ranking.best_named(ranking.fits(RECEPTOR_HEIGHT, headings_of(entry.features))),
    )
    if len(tied) > 1:
        raise ranking.tie(file, RECEPTOR_HEIGHT, tied)
    if not tied:
        return "", 1.0, [""] * len(entry.features)
    unit = units.LENGTH.get(ranking.unit_of(tied[0], RECEPTOR_HEIGHT, file, messages), 1.0)
    return (
        tied[0].name,
        unit,
        [feature.properties.get(tied[0].name, "").strip() for feature in entry.features],
    )


def read_decibels(given: object, allowed: tuple[float, float], where: object) -> float:
    number = numbers.parse(re.sub(r"(?i)\s*db\s*\(?a?\)?\s*$", "", str(given)).replace(",", "."), ".")
    if not allowed[0] <= number <= allowed[1]:
        raise InputError(
            f"{where}: {given!r:.40} is no level from {allowed[0]} to {allowed[1]} dB(A). Correct it."
        )
    return number
