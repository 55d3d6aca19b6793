"""The arguments that several commands share."""

import functools
import inspect
import shlex
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated

import typer

from jaxwake.core.errors import InputError
from jaxwake.core.keys import Key

METHODS = "auto, bbo, aco, pf, ga, random, greedy, binary-ga, grid-ga, milp, hybrid, gradient or nsga2."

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


Command = Callable[..., None]
_TAKING_FLAGS: dict[str, tuple[Command, tuple[str, ...]]] = {}


def with_flags(*names: str) -> Callable[[Command], Command]:
    """Give a command the flags of these keys, or with no names, of every key that it has no option for.

    It receives those that were used as `flags`. They are only added by `with_its_flags`, once the command
    is chosen, so that `jaxwake --help` need not import the schema.
    """

    def decorate(command: Command) -> Command:
        _TAKING_FLAGS[command.__name__] = command, names
        return _with_options(command, {})

    return decorate


with_problem_flags = with_flags()


def with_its_flags(name: str) -> Command | None:
    """The command of this name, if it takes the flags of any keys."""
    if name not in _TAKING_FLAGS:
        return None
    from jaxwake.case.schema import KEYS

    command, names = _TAKING_FLAGS[name]
    own = inspect.signature(command).parameters
    every = [key for key in KEYS if KEYS[key].metavar is not None and key not in own]
    return _with_options(command, {key: KEYS[key] for key in names or every})


def _with_options(command: Command, keys: Mapping[str, Key]) -> Command:
    @functools.wraps(command)
    def wrapper(**given: object) -> None:
        flags = {name: value for name in keys if (value := given.pop(name)) not in (None, [], False)}
        for name, values in flags.items():
            if isinstance(values, list) and len(values) == 1:
                flags[name] = values[0]
            elif isinstance(values, list) and not (keys[name].repeats or keys[name].adds):
                raise InputError(f"--{name} is given twice, and only one file can be used. Leave one out.")
        command(**given, flags=flags)

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "flags"]
    parameters += [_parameter(name, key) for name, key in keys.items()]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _parameter(name: str, key: Key) -> inspect.Parameter:
    """The flag gives text, which `jaxwake.load` converts and checks."""
    spellings = ["-n", "--count"] if name == "count" else ["--" + name.replace("_", "-")]
    repeats = key.repeats or key.adds
    text = f"{key.help} Repeatable." if repeats else key.help
    option = typer.Option(*spellings, metavar=key.metavar or None, help=text)
    if not key.metavar:
        annotation: object = Annotated[bool, option]
    elif repeats or key.metavar == "FILE":  # or a second file would replace the first in silence
        annotation = Annotated[list[str] | None, option]
    else:
        annotation = Annotated[str | None, option]
    default = None if key.metavar else False
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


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
