"""The arguments that several commands share."""

import functools
import inspect
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxwake.core.errors import InputError
from jaxwake.core.registry import BLOCKAGES, OBJECTIVES, ROTORS, SUPERPOSITIONS, WAKES, Registry

METHODS = "auto, bbo, aco, pf, ga, random, greedy, binary-ga, grid-ga, milp, hybrid or gradient."

Case = Annotated[
    str | None, typer.Argument(metavar="[CASE]", help="A built-in case, or a case, windIO or FLORIS file.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Save the layout, pictures and report here.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite earlier results in --out.")]
Resume = Annotated[bool, typer.Option("--resume", help="Go on from where the same command stopped.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Device = Annotated[str | None, typer.Option(metavar="cpu|gpu", help="Default: a GPU if JAX finds one.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting of the method; repeatable.")
]
Seed = Annotated[int, typer.Option(metavar="S", help="Seeds the random numbers.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Wall-clock time, compilation included.")
]
Iterations = Annotated[
    int | None, typer.Option(metavar="K", help="Steps of the method; with a seed, the run repeats exactly.")
]
Evaluations = Annotated[
    int | None, typer.Option(metavar="N", help="Layouts and moves to score; it too repeats exactly.")
]
Threads = Annotated[
    int | None, typer.Option(metavar="N", help="Cores to use. Default: all, within a container's quota.")
]


def _one_of(registry: Registry) -> str:
    default, *others, last = registry
    return f"{', '.join([f'{default} (default)', *others])} or {last}."


# Each is a keyword of `jaxwake.load`, which converts and checks the text.
PROBLEM_FLAGS: dict[str, tuple[str | None, str]] = {
    "turbine": ("FILE", "A .wtg, FLORIS or windIO file or a table; or a built-in such as v80 or iea-15mw."),
    "diameter": ("M", "The rotor's diameter."),
    "hub_height": ("M", "The hub's height."),
    "air_density": ("RHO", "The site's, in kg/m³; it chooses and corrects the curves."),
    "power_unit": ("UNIT", "W, kW or MW, for a curve that does not say."),
    "rated_power": ("KW", "For a curve that gives power as a fraction."),
    "ct": ("CT", "One thrust coefficient for all speeds, for a curve that has none."),
    "wind": (
        "FILE",
        "A wind rose as a table; a .tab, .lib, .wrg or windIO file; a mast or reanalysis record.",
    ),
    "directions": ("N", "Cut the rose into at least this many directions (default 360)."),
    "shear": ("ALPHA", "Carry the wind to the hubs by a power law, such as 0.14."),
    "wind_height": ("M", "The height that the wind is for, if its file does not say."),
    "speed_unit": ("UNIT", "m/s, km/h, mph or knots, for wind that does not say."),
    "date_order": ("ORDER", "dmy or mdy, for dates that read both ways."),
    "boundary": ("FILE", "A table or a GIS file; FILE#NAME or FILE#FIELD=VALUE picks features."),
    "radius": ("M", "A circular site about 0, 0."),
    "exclude": (
        "FILE",
        "Ground where no turbine may stand, given like --boundary; adds to the case's, or none.",
    ),
    "setback": ("DISTANCE", "The least from the boundary: metres, or such as 0.5D, 1tip or 300ft."),
    "keep_from": (
        "DISTANCE:FILE",
        "Keep this far from points, lines or polygons, as 500:houses.csv; repeatable.",
    ),
    "surface": ("land|sea", "What missing inputs are estimated for; else it follows from the other inputs."),
    "as_given": (None, "Take an input that looks like a slip as it is written, in place of refusing it."),
    "crs": ("CODE", "The coordinate system of files that state none, such as EPSG:32632."),
    "fixed": ("FILE", "Turbines that cast wakes and stay where they are; adds to the case's, or none."),
    "count": ("N|MIN:MAX", "The number of turbines, or a range for the search to choose from."),
    "spacing": ("DISTANCE", "Between turbines: 308, 4D (default 3D), or along and across the wind as 5Dx3D."),
    "rows": ("1|2", "Turbines stand on one family of straight rows, or where two families cross."),
    "row_gap": ("DISTANCE", "The least between two rows."),
    "row_bearing": ("DEG", "Of the first family, from grid north; else the search chooses."),
    "row_tolerance": ("DISTANCE", "How far a turbine may leave its row."),
    "noise_limit": (
        "DBA:FILE",
        "The most at these receptors, as 43:houses.csv, or by their column limit; repeatable.",
    ),
    "sound_power": ("DBA", "The turbine's: one level, or eight octave bands with commas."),
    "ground": ("G", "For noise: from 0 for water or paving to 0.5 for fields (default)."),
    "receptor_height": ("M", "Above the ground (default 4)."),
    "depth": ("FILE", "Of the water: GeoTIFF, netCDF, a table of x,y,depth, or windIO."),
    "max_depth": ("M", "No turbine stands in deeper water, or where the depth is unknown."),
    "grid": ("N", "N × N candidate sites over the boundary, for the methods that use sites."),
    "sites": ("FILE", "A CSV of candidate sites x,y."),
    "wake": (
        "MODEL",
        _one_of(WAKES) + " Among neighbours at sea the default is turbopark. A+B takes the mean.",
    ),
    "compare": ("A,B", "Also score the result, and its baseline, with these wakes."),
    "turbulence": ("I", "The ambient turbulence intensity, such as 0.07; else the wind file's."),
    "blockage": ("MODEL", f"{' or '.join(BLOCKAGES)}; by default none."),
    "wake_decay": ("K", "How fast a wake widens (default for jensen: 0.075 on land, 0.04 at sea)."),
    "rotor": ("RULE", _one_of(ROTORS)),
    "superposition": ("RULE", _one_of(SUPERPOSITIONS)),
    "thrust": ("RULE", "Ct at the local (default) or the free wind speed."),
    "objective": ("NAME", _one_of(OBJECTIVES) + " lcoe needs costs."),
    "costs": ("FILE", "YAML with the keys of a case's costs."),
    "cost": ("KEY=VALUE", "One of the costs, such as cable_per_m=800; repeatable."),
    "substation": ("FILE|X,Y", "Where the cables lead; repeatable."),
    "string_size": ("N", "The most turbines on one string of cable."),
    "loss": ("NAME=3%", "A loss besides the wakes; repeatable."),
    "uncertainty": ("NAME=3%", "Of wind_speed, yearly_wind or energy, for P75 and P90; repeatable."),
    "min_capacity_factor": ("F", "A floor on the capacity factor, as a fraction such as 0.2."),
}
LISTABLE = (
    *("diameter", "hub_height", "air_density", "rated_power", "ct", "directions", "shear", "wind_height"),
    *("radius", "setback", "spacing", "grid", "min_capacity_factor"),
    *(
        "rows",
        "row_gap",
        "row_bearing",
        "row_tolerance",
        "ground",
        "receptor_height",
        "max_depth",
        "string_size",
    ),
    *("wake", "wake_decay", "rotor", "superposition", "thrust", "turbulence", "blockage"),
)
"""Those that a sweep can vary."""
_SHORT = {"count": ["-n"]}
_REPEATABLE = (
    "turbine",
    "boundary",
    "exclude",
    "fixed",
    "keep_from",
    "noise_limit",
    "cost",
    "substation",
    "loss",
    "uncertainty",
)


Command = Callable[..., None]


def with_flags(*names: str) -> Callable[[Command], Command]:
    """Give a command these problem flags. It receives those that were used as `flags`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            used = {name: value for name in names if (value := given.pop(name)) not in (None, [], False)}
            for name, values in used.items():
                if name not in _REPEATABLE and isinstance(values, list) and len(values) > 1:
                    raise InputError(
                        f"--{name} is given twice, and only one file can be used. Leave one out."
                    )
            flags = {k: v[0] if isinstance(v, list) and len(v) == 1 else v for k, v in used.items()}
            command(**given, flags=flags)

        parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "flags"]
        parameters += map(_parameter, names)
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def _parameter(name: str) -> inspect.Parameter:
    metavar, text = PROBLEM_FLAGS[name]
    option = typer.Option(*_SHORT.get(name, ()), "--" + name.replace("_", "-"), metavar=metavar, help=text)
    if metavar is None:
        annotation: Any = Annotated[bool, option]
    elif name in _REPEATABLE or metavar == "FILE":  # or a second file would replace the first in silence
        annotation = Annotated[list[str] | None, option]
    else:
        annotation = Annotated[str | None, option]
    default = False if metavar is None else None
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


with_problem_flags = with_flags(*PROBLEM_FLAGS)


def pairs(settings: list[str] | None) -> dict[str, str]:
    found = {}
    for text in settings or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--set {text}: write KEY=VALUE, such as --set population=100.")
        if key in found:
            raise InputError(
                f"--set {key} is given twice. Give it once; a sweep takes a list, as in {key}=1,2."
            )
        found[key] = value
    return found


def command_line() -> str:
    """The command that is running, less what only says where its output goes."""
    words, kept = iter(sys.argv[1:]), ["jaxwake"]
    for word in words:
        if word == "--out":
            next(words, None)
        elif word not in ("--force", "--resume", "--json") and not word.startswith("--out="):
            kept.append(word)
    return shlex.join(kept)
