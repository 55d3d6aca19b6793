"""The arguments that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

Case = Annotated[str | None, typer.Argument(metavar="[CASE]", help="A built-in case or a case file.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Save layout.csv and result.json here.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite earlier results in --out.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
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

# Each is a keyword of `jaxwake.load`, which converts and checks the text.
_PROBLEM_FLAGS = {
    "turbine": ("FILE", "A CSV with wind_speed,power_kw,ct; or v80, v52, iea37-3.35mw, iea37-10mw."),
    "diameter": ("M", "The rotor's diameter."),
    "hub_height": ("M", "The hub's height."),
    "power_unit": ("UNIT", "W, kW or MW, for a curve that does not say."),
    "wind": ("FILE", "A CSV with direction,frequency,weibull_a,weibull_k or direction,wind_speed,frequency."),
    "directions": ("N", "Cut the rose into at least this many directions (default 360)."),
    "boundary": ("FILE", "A CSV of the site's corners x,y."),
    "radius": ("M", "A circular site about 0, 0."),
    "exclude": ("FILE", "Ground where no turbine may stand, given like --boundary."),
    "count": ("N|MIN:MAX", "The number of turbines, or a range for the search to choose from."),
    "spacing": ("M|nD", "The least distance between turbines, such as 308 or 4D (default 3D)."),
    "grid": ("N", "N × N candidate sites over the boundary, for the methods that use sites."),
    "sites": ("FILE", "A CSV of candidate sites x,y."),
    "wake": ("MODEL", "jensen (default) or gaussian."),
    "wake_decay": ("K", "How fast a wake widens (default 0.075; gaussian 0.0324555)."),
    "rotor": ("RULE", "overlap (default), centre, cone or sector."),
    "superposition": ("RULE", "rss (default), linear or max."),
    "thrust": ("RULE", "Ct at the local (default) or the free wind speed."),
    "objective": ("NAME", "aep (default), cost-per-power, or lcoe with the costs in the case file."),
    "min_capacity_factor": ("F", "A floor on the capacity factor, as a fraction such as 0.2."),
}
_SHORT = {"count": ["-n"]}


def with_problem_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command every problem flag. It receives those that were used as `flags`."""

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        flags = {name: given.pop(name) for name in _PROBLEM_FLAGS}
        command(**given, flags={name: value for name, value in flags.items() if value is not None})

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "flags"]
    for name, (metavar, text) in _PROBLEM_FLAGS.items():
        option = typer.Option(
            *_SHORT.get(name, ()), "--" + name.replace("_", "-"), metavar=metavar, help=text
        )
        annotation = Annotated[str | None, option]
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
