"""What each file in a folder is for: by its content, and for shapes also by its name."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from jaxwake.case.depth import is_terrain
from jaxwake.case.inspection import inspect_file
from jaxwake.case.projector import Projector
from jaxwake.case.shapes import read_features
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages
from jaxwake.readers import formats
from jaxwake.readers.features import Feature, is_nearly_closed
from jaxwake.readers.interface import Options
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location

_MOST_FILES = 200
_NO_DATA = ".md .py .pdf .png .jpg .svg .html .docx .ipynb .npz .shx .dbf .prj .cpg .qmd .qgz .sbn .sbx"
_BY_NAME = {
    "substation": "substations?|oss|osp",
    "houses": "houses?|homes?|dwellings?|receptors?|buildings?|residences?",
    "keep_from": r"roads?|rail\w*|pipelines?|wrecks?|rivers?|cables?|power ?lines?|constraints?",
    "exclude": r"exclu\w+|keep ?out|no ?go|ponds?|lakes?|marsh\w*|wetlands?|forests?|reserves?",
    "fixed": r"neighbou?r\w*|fixed|existing",
    "sites": "candidates?",
    "layout": "layouts?|turbines|positions",
    "boundary": r"boundar\w+|site|leases?|outlines?|parcels?|area",
}
_SHAPES = {
    "exclude": "polygons corners",
    "boundary": "polygons corners lines",
    **dict.fromkeys(("fixed", "sites", "layout", "substation"), "points corners"),
}
"""What a file must hold to be believed its name."""


class Found(NamedTuple):
    path: Path
    role: str | None  # a key of a case; `houses`; `terrain`; `case`; `polygons` or `points` of no known use
    said: str  # what is in it, or why it was not read
    facts: dict[str, Any]


def surveyed(folder: Path, on_progress: Callable[[float, str], None]) -> list[Found]:
    paths = sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] not in ".~")
    paths = [path for path in paths if path.suffix.lower() not in _NO_DATA.split()]
    limits.check(
        len(paths), _MOST_FILES, f"{folder}: files", "Put those of the project in a folder of their own."
    )
    found = []
    for done, path in enumerate(paths):
        on_progress(done / len(paths), "reading")
        try:
            found.append(_read(path))
        except InputError as error:
            said = str(error).removeprefix(f"{path}: ").replace(str(path), "it")
            if re.search(r" --[a-z]", said):  # the cure is a flag, and `init` takes none
                said += " To use it, name it in the case and give that flag to `jaxwake optimize`."
            found.append(Found(path, None, said, {}))
    if not any(one.role for one in found):
        raise InputError(
            f"{folder} holds no turbine, wind or GIS file that can be read. `jaxwake inspect FILE` says why."
        )
    return found


def _read(path: Path) -> Found:
    file, reader = formats.reader_of(InputFile(path), None, Messages())
    if reader.kind == "case":
        return Found(path, "case", f"a whole case ({reader.title})", {})
    if reader.kind == "prices":
        return Found(path, None, "prices by time, which --price takes", {})
    if reader.kind == "shapes":
        return _shapes(path, reader.read(file, Options("any"), Messages()))
    facts = inspect_file(str(path), {})[0]
    if reader.kind == "turbine":
        facts = facts["turbines"][0]
        return Found(path, "turbine", f"a power curve of up to {facts['max_power_kw']:,.0f} kW", facts)
    if reader.kind == "depth" and is_terrain(path.name, facts["holds"], facts.get("mean_m", 0)):
        return Found(path, "terrain", "terrain", facts)
    if reader.kind == "depth":
        return Found(path, "depth", f"from a {reader.title} file", facts)
    mean = f", {facts['mean_speed_ms']:.2f} m/s on average" if "mean_speed_ms" in facts else ""
    return Found(
        path,
        "wind",
        facts["form"] + mean + (f" at {facts['height_m']:g} m" if facts["height_m"] else ""),
        facts,
    )


def _are_corners(path: Path) -> bool:
    """Whether a table's points make an outline, as a case would read it."""
    try:
        features = read_features(path, "boundaries", None, Location(), Messages())
        Projector.of(features, None, Messages()).outline(features)
    except InputError:
        return False
    return True


def _shapes(path: Path, features: list[Feature]) -> Found:
    counts = {
        "polygons": sum(len(one.polygons) for one in features),
        "lines": sum(len(one.lines) for one in features),
        "points": sum(len(some) for one in features for some in one.points),
    }
    held = [kind for kind, count in counts.items() if count]
    said = " and ".join(f"{counts[kind]:,} {kind[: -1 if counts[kind] == 1 else None]}" for kind in held)
    if held == ["points"] and features[0].typed and counts["points"] > 2 and _are_corners(path):
        held = ["corners"]
    lines = (line for one in features for line in one.lines)
    if held == ["lines"] and all(len(line) > 3 and is_nearly_closed(line) for line in lines):
        held, said = ["polygons"], said.replace(" line", " closed line")
    name = re.sub(r"[\W\d_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", path.stem)).lower()
    outlines = [one for one in features if one.polygons] or [one for one in features if one.lines]
    facts = {"names": list(dict.fromkeys(name for one in outlines for name in one.names[:1]))}
    for role, words in _BY_NAME.items():
        if re.search(rf"\b({words})\b", name) and {*held} <= {*_SHAPES.get(role, " ".join(held)).split()}:
            return Found(path, role, f"{said}, by its name", facts)
    role = (
        "polygons" if held == ["polygons"] else "points" if held in (["points"], ["corners"]) else "keep_from"
    )
    return Found(path, role, said, facts)
