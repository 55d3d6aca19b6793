"""A commented case file from what a folder holds. What only the user can know is left as a comment."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from jaxwake.case.schema import CASE_VERSION
from jaxwake.case.survey import Found
from jaxwake.core.errors import InputError

_TAKEN_AS = {
    "turbine": "the turbine",
    "wind": "the wind",
    "boundary": "the boundary",
    "exclude": "ground to keep out of",
    "layout": "the layout to compare with",
    "fixed": "turbines that stay",
    "sites": "the only places for turbines",
    "depth": "the water depths",
}
_LISTS = "exclude", "fixed"
_EXAMPLES = {"turbine": "iea-15mw", "wind": "wind.csv", "boundary": "site.geojson"}
_STAND_INS = {"turbine": "iea37-3.35mw", "wind": [(270, 1, 8, 2)], "diameter": 130, "ct": 0.8}
_ESTIMATED = {
    "surface": "land or sea",
    "wake": "jensen, park2, bastankhah, niayifar or turbopark",
    "wake_decay": "usual for that wake on that surface",
    "turbulence": "usual on that surface; for the wakes that need it",
    "shear": "usual on that surface; it carries the wind to the hubs",
    "air_density": "the standard atmosphere at the hubs",
}
_OPTIONAL = """
spacing: 3D  # rotor diameters; 5Dx3D is along and across the main wind
# setback: 0.5D  # from the boundary
# losses: {availability: 3%, electrical: 2%}
# uncertainty: {wind_speed: 4%, yearly_wind: 5%, energy: 3%}
"""


class Draft(NamedTuple):
    text: str
    verdicts: list[tuple[str, str]]  # for each file, what it was taken for
    lacking: list[str]  # keys without which no search can run


def drafted(folder: Path, found: list[Found], beside: Path) -> Draft:
    """File names are from the folder that the case will lie in."""
    outlines = [one for one in found if one.role in ("boundary", "polygons")]
    if [one.role for one in outlines] == ["polygons"]:
        found = [
            one._replace(role="boundary", said=f"{one.said}, the only outline") if one is outlines[0] else one
            for one in found
        ]
    lines = [f"version: {CASE_VERSION}", f"name: {_spelt(folder.resolve().name)}", ""]
    verdicts, lacking, keys = {}, [], dict[str, Any]()

    def name(one: Found, before: str = "") -> str:
        return _spelt(before + Path(os.path.relpath(one.path, beside)).as_posix())

    def offer(line: str, one: Found, cure: str) -> None:
        lines.append(f"# {line}  # {_plain(one.said)}; {cure}")
        verdicts[one.path] = f"not used yet: {one.said}; {cure}"

    def ask(key: str, example: object, why: str) -> None:
        lines.append(f"# {key}: {example}  # FILL IN: {why}")
        lacking.append(key)

    for key, words in _TAKEN_AS.items():
        own = sorted((one for one in found if one.role == key), key=_rank)
        taken = own if key in _LISTS else own[:1]
        if taken:
            value = name(taken[0]) if len(taken) == 1 else f"[{', '.join(map(name, taken))}]"
            lines.append(f"{key}: {value}  # {_plain('; '.join(one.said for one in taken))}")
            keys[key] = [one.path for one in taken] if key in _LISTS else taken[0].path
            verdicts |= {one.path: f"{words}: {one.said}" for one in taken}
        elif key in _EXAMPLES:
            ask(key, _EXAMPLES[key], f"no file was recognised as {words}")
        for one in own[len(taken) :]:
            is_long = key == "wind" and one.facts["form"] == "time series"
            offer(
                f"{key}: {name(one)}",
                one,
                f"it could be {words} too" + ", or a reference for `jaxwake climate`" * is_long,
            )
        if key == "turbine" and taken:
            for fact, example in (("diameter_m", 130), ("ct_at_8ms", 0.8)):
                if taken[0].facts[fact] is None:
                    ask(fact.partition("_")[0], example, "the turbine's file does not say")
            if taken[0].facts["hub_height_m"] is None:
                lines.append("# hub_height: 110  # metres; the turbine's file does not say")
                keys["hub_height"] = 110
        if key == "boundary" and taken and len(names := taken[0].facts["names"]) > 1:
            picking = f"all its polygons are taken ({_plain(', '.join(names))[:200]}); FILE#NAME picks some"
            lines.append(f"# CHECK: {picking}")
            verdicts[taken[0].path] += f"; {picking}"
    if not any(one.role == "layout" for one in found):
        ask("count", 12, "the number of turbines, or a range such as 10:14")
    if near := [one for one in found if one.role in ("houses", "keep_from")]:
        lines += ["", "# keep_from:"]
        for one in near:
            offer(f"  - {name(one, '500:')}", one, "give the distance to keep from it")
    for one in found:
        if one.role == "houses":
            lines += [f"# noise_limit: {name(one, '43:')}  # dB(A); it needs the turbine's sound_power too"]
        elif one.role == "substation":
            offer(f"substation: {name(one)}", one, "add string_size, the turbines on one cable")
        elif one.role == "polygons":
            offer(f"exclude: {name(one)}", one, "it could be the boundary, or ground to keep out of")
        elif one.role == "points":
            offer(f"layout: {name(one)}", one, "it could be a layout, a boundary's corners, or houses")
        elif one.role == "terrain":
            if "surface" not in keys:
                lines.append(f"surface: land  # as {_plain(one.path.name)} is {one.said}")
            verdicts[one.path], keys["surface"] = f"{one.said}, so the site is on land", "land"
        elif one.role in ("case", None):
            verdicts[one.path] = f"not used: {one.said}"
    unused = [
        f"# {_plain(one.path.name)} is {_plain(verdicts[one.path])}"
        for one in found
        if one.role in ("case", None)
    ]
    head = "# Drafted by `jaxwake init`. Check each line. File names are relative to this file."
    text = "\n".join([head, *lines, *_estimates(keys, lacking), _OPTIONAL, *unused]).rstrip() + "\n"
    return Draft(text, [(one.path.name, verdicts[one.path]) for one in found], lacking)


def _estimates(keys: dict[str, Any], lacking: list[str]) -> list[str]:
    """A line for each input that a run would estimate. Examples stand in for what is not filled in."""
    from jaxwake.case.load import load  # with JAX

    examples: dict[str, Any] = {key: value for key, value in _STAND_INS.items() if key in lacking}
    try:
        problem = load(**keys | examples, compare="niayifar", as_given=True)  # a wake that needs turbulence
    except InputError:
        return (
            [] if "surface" in keys else ["", "# surface: sea  # or land, from which the rest is estimated"]
        )
    said = (f"# {key}: {_rounded(value)}  # {_ESTIMATED[key]}" for key, value in problem.assumed.items())
    return [
        "",
        "# These are estimated while they stay comments. Give the site's own where you have them.",
        *said,
    ]


def _rounded(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"


def _rank(one: Found) -> tuple[bool, bool]:
    """A rose comes before a series, and a mast before what is named as its reference."""
    is_reference = re.search("ref|era5|merra|reanalysis|long.?term", one.path.stem.lower())
    return one.facts.get("form") == "time series", bool(is_reference)


def _spelt(text: str) -> str:
    """For YAML, on one line, in a list or out of one."""
    return (
        yaml.safe_dump([text], default_flow_style=True, allow_unicode=True, width=10**6)[1:-2]
        if text.isprintable()
        else yaml.safe_dump(text, default_style='"', width=10**6).strip()
    )


def _plain(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
