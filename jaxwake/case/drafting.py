"""A commented case file from what a folder holds. What only the user can know is left as a comment."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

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
_OFFERED_AS = {
    "substation": ("substation", "add string_size, the turbines on one cable"),
    "polygons": ("exclude", "it could be the boundary, or ground to keep out of"),
    "points": ("layout", "it could be a layout, a boundary's corners, or houses"),
}
_UNUSED = "case", None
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


@dataclass
class _Drafting:
    """The lines so far, and what they say."""

    beside: Path
    lines: list[str]
    verdicts: dict[Path, str] = field(default_factory=dict)
    lacking: list[str] = field(default_factory=list)
    keys: dict[str, object] = field(default_factory=dict)  # enough to load the case and see what it estimates

    def name(self, one: Found, before: str = "") -> str:
        return _spelt(before + Path(os.path.relpath(one.path, self.beside)).as_posix())

    def offer(self, key: str, one: Found, cure: str, before: str = "") -> None:
        """A comment that would use the file."""
        self.lines.append(f"# {key} {self.name(one, before)}  # {_plain(one.said)}; {cure}")
        self.verdicts[one.path] = f"not used yet: {one.said}; {cure}"

    def ask(self, key: str, example: object, why: str) -> None:
        self.lines.append(f"# {key}: {example}  # FILL IN: {why}")
        self.lacking.append(key)

    def take(self, key: str, candidates: list[Found]) -> None:
        """Use the best of the files that suit a key, or all if it takes a list, and offer the others."""
        words, taken = _TAKEN_AS[key], candidates if key in _LISTS else candidates[:1]
        if not taken:
            if key in _EXAMPLES:
                self.ask(key, _EXAMPLES[key], f"no file was recognised as {words}")
            return
        value = self.name(taken[0]) if len(taken) == 1 else f"[{', '.join(map(self.name, taken))}]"
        self.lines.append(f"{key}: {value}  # {_plain('; '.join(one.said for one in taken))}")
        self.keys[key] = [one.path for one in taken] if key in _LISTS else taken[0].path
        self.verdicts |= {one.path: f"{words}: {one.said}" for one in taken}
        for one in candidates[len(taken) :]:
            cure = f"it could be {words} too"
            if key == "wind" and one.facts["form"] == "time series":
                cure += ", or a reference for `jaxwake climate`"
            elif key == "wind" and one.facts["form"] == "resource grid":
                cure += "; a list may hold a grid for each height, and a mast"
            self.offer(f"{key}:", one, cure)
        if key == "turbine":
            self.ask_about_turbine(taken[0])
        elif key == "boundary" and len(names := taken[0].facts["names"]) > 1:
            picking = f"all its polygons are taken ({_plain(', '.join(names))[:200]}); FILE#NAME picks some"
            self.lines.append(f"# CHECK: {picking}")
            self.verdicts[taken[0].path] += f"; {picking}"

    def ask_about_turbine(self, turbine: Found) -> None:
        for key, fact, example in (("diameter", "diameter_m", 130), ("ct", "ct_at_8ms", 0.8)):
            if turbine.facts[fact] is None:
                self.ask(key, example, "the turbine's file does not say")
        if turbine.facts["hub_height_m"] is None:
            self.lines.append("# hub_height: 110  # metres; the turbine's file does not say")
            self.keys["hub_height"] = 110

    def suggest(self, one: Found) -> None:
        """For a file that no key has taken."""
        if one.role in _OFFERED_AS:
            key, cure = _OFFERED_AS[one.role]
            self.offer(f"{key}:", one, cure)
        elif one.role == "houses":
            self.lines.append(
                f"# noise_limit: {self.name(one, '43:')}  # dB(A); it needs the turbine's sound_power too"
            )
        elif one.role == "terrain":
            if "surface" not in self.keys:
                self.lines.append(f"surface: land  # as {_plain(one.path.name)} is {one.said}")
            is_read = "elevation" not in self.keys and self.keys.keys() & {"boundary", "layout"}
            self.lines.append(f"{'' if is_read else '# '}elevation: {self.name(one)}  # the ground's heights")
            self.keys |= {"elevation": one.path} if is_read else {}
            self.verdicts[one.path], self.keys["surface"] = f"{one.said}, so the site is on land", "land"
        elif one.role in _UNUSED:
            self.verdicts[one.path] = f"not used: {one.said}"


def drafted(folder: Path, found: list[Found], beside: Path) -> Draft:
    """File names are relative to `beside`, the folder that the case will lie in."""
    outlines = [one for one in found if one.role in ("boundary", "polygons")]
    if [one.role for one in outlines] == ["polygons"]:
        found = [
            one._replace(role="boundary", said=f"{one.said}, the only outline") if one is outlines[0] else one
            for one in found
        ]
    head = "# Drafted by `jaxwake init`. Check each line. File names are relative to this file."
    draft = _Drafting(
        beside, [head, f"version: {CASE_VERSION}", f"name: {_spelt(folder.resolve().name)}", ""]
    )
    for key in _TAKEN_AS:
        draft.take(key, sorted((one for one in found if one.role == key), key=_rank))
    if not any(one.role == "layout" for one in found):
        draft.ask("count", 12, "the number of turbines, or a range such as 10:14")
    if near := [one for one in found if one.role in ("houses", "keep_from")]:
        draft.lines += ["", "# keep_from:"]
        for one in near:
            draft.offer("  -", one, "give the distance to keep from it", "500:")
    for one in found:
        draft.suggest(one)
    verdicts = [(one.path.name, draft.verdicts[one.path]) for one in found]
    unused = [
        f"# {_plain(one.path.name)} is {_plain(draft.verdicts[one.path])}"
        for one in found
        if one.role in _UNUSED
    ]
    text = "\n".join([*draft.lines, *_estimates(draft.keys, draft.lacking), _OPTIONAL, *unused])
    return Draft(text.rstrip() + "\n", verdicts, draft.lacking)


def _estimates(keys: dict[str, object], lacking: list[str]) -> list[str]:
    """A line for each input that a run would estimate. Examples stand in for what is not filled in."""
    from jaxwake.case.load import load  # with JAX

    examples = {key: value for key, value in _STAND_INS.items() if key in lacking}
    try:
        problem = load(
            None, **keys | examples, compare="niayifar", as_given=True
        )  # a wake that needs turbulence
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
