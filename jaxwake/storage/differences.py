"""What differs in the inputs of alternatives, and which of that makes their figures unfit to compare."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from jaxwake.core.errors import some_of
from jaxwake.core.report import Result
from jaxwake.core.rule import Table
from jaxwake.core.wind import SpatialResource, Wind, mean_speed, sector_probabilities
from jaxwake.storage import money, summaries
from jaxwake.storage.comparison import Alternative, arranged

# Flags that a row of the model already shows, or that change no figure.
_SHOWN = "count wake wake_decay blockage rotor superposition thrust directions spacing setback turbulence"
_SHOWN += " cost loss uncertainty hub_height diameter surface as_given name shadow_limit max_depth price"
_OF_THE_WIND = "case", "wind", "shear", "wind_height"
_SAME_SPEED, _SAME_ROSE = 0.003, 0.01
_SPEEDS = np.arange(0, 40, 0.5)
_LONGEST = 120


def table(alternatives: Sequence[Alternative]) -> Table:
    """It has no rows if nothing differs."""
    each = [_inputs(one) for one in alternatives]
    for name in dict.fromkeys(name for one in alternatives for name in one.files):
        if len({one.files[name] for one in alternatives if name in one.files}) > 1:
            for own, one in zip(each, alternatives, strict=True):
                own[f"SHA-256 of {name}"] = (one.files.get(name) or "")[:8]
    if any(_wind_differences(alternatives)):
        for own, one in zip(each, alternatives, strict=True):
            own["Mean wind"] = _mean_wind(one)
    cells = {
        key: [own.get(key, "") for own in each] for key in dict.fromkeys(key for own in each for key in own)
    }
    differing = {key: own for key, own in cells.items() if len(set(own)) > 1}
    return arranged(alternatives, differing, few=len(differing))  # whichever gives fewer columns


def _inputs(one: Alternative) -> dict[str, str]:
    report, model = one.report, one.report.model
    found = {"Case": _short(one.inputs.get("case") or report.name), "Turbines": str(report.count)}
    if one.is_whole:
        found |= _model_rows(one)
    for key, value in (model["costs"] or {}).items() if one.is_whole else ():
        if value:
            found[f"Costs: {key}"] = money.costs_text({"": value}).strip()
    found |= {f"Loss: {name}": f"{100 * part:.3g}%" for name, part in model.get("losses", {}).items()}
    if "air_density" in report.assumed:
        found["--air-density"] = f"{report.assumed['air_density']:.4g} (assumed)"
    if (price := model.get("operation", {}).get("mean_price")) is not None:
        found["Mean price"] = f"{price:,.2f}"
    for key, value in one.inputs.items():
        is_shown = one.is_whole and (key in _SHOWN.split() or key.startswith("costs."))
        if value is not None and key != "case" and not is_shown:
            found[f"--{key.replace('_', '-')}"] = str(value) if key == "time_zone" else _short(value)
    if isinstance(report, Result):
        found["Search"] = f"{report.method} for {report.objective_name}, seed {report.seed}"
    return found


def _model_rows(one: Alternative) -> dict[str, str]:
    model, found = one.report.model, dict[str, str]()
    used = Counter(model["types"] or [0] * one.report.count)
    own = model | {"turbines": [model["turbines"][index] for index in sorted(used)], "costs": None}
    for label, text in summaries.model_rows(own, in_full=True):
        found[label] = f"{found[label]}; {text}" if label in found else text
    return found


def _short(value: object) -> str:
    """A flag's value, without the folders of a file."""
    if isinstance(value, list | tuple):
        return ", ".join(map(_short, value))
    return re.sub(r"(^|:)[^:#]*[/\\](?=[^/\\]*$)", r"\1", str(value))[:_LONGEST]


def warnings(alternatives: Sequence[Alternative]) -> list[str]:
    found = []
    if wind := [*filter(None, _wind_differences(alternatives))]:
        found.append(
            f"the wind is not the same: {'; '.join(wind[:4])}. Some of the difference in energy comes from "
            "that, and not from the layouts."
        )
    for what, text_of in (("wake model", _wake), ("air density", _density), ("currency", _currency)):
        if len(groups := _grouped(alternatives, text_of)) > 1:
            said = "; ".join(f"{text} in {some_of(names, 3)}" for text, names in list(groups.items())[:4])
            found.append(f"the {what} is not the same: {said}. Their figures are not on equal terms.")
    if broken := [one.name for one in alternatives if not one.report.feasible]:
        found.append(f"these break their rules, and so cannot be built as they are: {some_of(broken)}.")
    if short := [one.name for one in alternatives if summaries.why_not_searched(one.report)]:
        found.append(f"these searches ended too soon to count as one: {some_of(short)}.")
    return found


def _grouped(
    alternatives: Sequence[Alternative], text_of: Callable[[Alternative], str]
) -> dict[str, list[str]]:
    """The names by their text. Those that have none are left out."""
    groups: dict[str, list[str]] = {}
    for one in alternatives:
        if text := text_of(one):
            groups.setdefault(text, []).append(one.name)
    return groups


def _wake(one: Alternative) -> str:
    rows = dict(summaries.model_rows(one.report.model))
    said = [rows["Wake"], f"{rows['Directions']} directions"]
    said += [f"{rows['Blockage']} blockage"] if "Blockage" in rows else []
    if one.problem is not None and one.problem.wake.reads_turbulence and "Turbulence" in rows:
        said.append(f"turbulence {one.report.model['turbulence']:.2f}")
    if not one.is_whole:  # its model is that of the sweep's first values
        said += [
            f"{key} {value}" for key, value in one.inputs.items() if key.startswith(("wake", "blockage"))
        ]
    return f"({', '.join(said)})"


def _density(one: Alternative) -> str:
    """Only where a flag sets it. An estimate follows the hub's height, and is the same air."""
    if "air_density" in one.report.assumed:
        return ""
    given = one.inputs.get("air_density")
    return f"{given} kg/m³" if given else "that of the case"


def _currency(one: Alternative) -> str:
    return money.currency_of(one.report).strip()


def _wind_differences(alternatives: Sequence[Alternative]) -> Iterator[str | None]:
    """How each one's wind differs from the first's. The same wind at another hub does not."""
    first, *others = alternatives
    for one in others:
        given = [[own.inputs.get(key) for key in _OF_THE_WIND] for own in (first, one)]
        edited = any(first.files[name] != one.files[name] for name in first.files.keys() & one.files.keys())
        if given[0] == given[1] and any(given[0][:2]) and not edited:
            continue
        ours, theirs = (_mean_speed(own, _hub_m(first)) for own in (first, one))
        roses = [_rose(own) for own in (first, one)]
        if ours is None or theirs is None:
            yield f"that of {one.name} is from other inputs, which can no longer be read"
        elif abs(theirs / ours - 1) > _SAME_SPEED:
            yield f"at one height, {_said(theirs, one)} and {_said(ours, first)}"
        elif roses[0] is not None and roses[1] is not None and np.abs(roses[0] - roses[1]).max() > _SAME_ROSE:
            yield f"{one.name} has other directions, or another spread of speeds, than {first.name}"


def _said(speed: float, one: Alternative) -> str:
    on_map = one.problem is not None and isinstance(one.problem.wind, SpatialResource)
    return f"{speed:.2f} m/s {'over the whole resource grid of' if on_map else 'in'} {one.name}"


def _hub_m(one: Alternative) -> float | None:
    return one.report.model["turbines"][0]["hub_height_m"]


def _mean_wind(one: Alternative) -> str:
    """As its own report gives it, which on a resource map is the mean at its turbines."""
    wind = one.report.model.get("wind") if one.is_whole else None
    speed, hub_m = wind["mean_speed_ms"] if wind else _mean_speed(one), _hub_m(one)
    return "" if speed is None else f"{speed:.2f} m/s" + (f" at {hub_m:g} m" if hub_m else "")


def _mean_speed(one: Alternative, height_m: float | None = None) -> float | None:
    """At the hub, or carried from there to a height. On a resource map it is the map's, not the layout's."""
    wind, problem = one.report.model.get("wind") if one.is_whole else None, one.problem
    if problem is not None and isinstance(problem.wind, SpatialResource):
        speed, shear = _shares(problem.wind).sum(axis=0) @ _SPEEDS, problem.wind_record.shear
    elif wind is not None:
        speed, shear = wind["mean_speed_ms"], wind["shear"]
    elif problem is not None:
        speed, shear = mean_speed(problem.wind), problem.wind_record.shear
    else:
        return None
    higher = height_m / hub_m if height_m and (hub_m := _hub_m(one)) else 1.0
    return float(speed * higher ** (shear or 0))


def _shares(wind: Wind) -> np.ndarray:
    """Of each sector and each of `_SPEEDS`."""
    share = sector_probabilities(wind, np.append(0, _SPEEDS + 0.25))
    return share / share.sum()


def _rose(one: Alternative) -> np.ndarray | None:
    """A few numbers that tell climates of one mean speed apart, however they are binned."""
    if one.problem is None:
        return None
    share, turns = _shares(one.problem.wind), np.exp(1j * np.radians(one.problem.wind.directions_deg))
    mean, square = (share.sum(axis=0) @ _SPEEDS**power for power in (1, 2))
    return np.array([share.sum(axis=1) @ turns, share.sum(axis=1) @ turns**2 / 2, square**0.5 / mean])
