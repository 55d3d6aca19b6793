"""What is declared about a key of a case. Its flag, help, sweep axis and keyword all follow from that."""

import ast
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Key:
    metavar: str | None
    """What stands for the value in the flag's help. Empty for a switch, and None if there is no flag."""
    help: str
    group: str = "Rules"
    python: str = ""
    """What else the keyword of `load` takes."""
    sweeps: bool = False
    """Whether `jaxwake sweep` takes a list of values with commas."""
    repeats: bool = False
    adds: bool = False
    """Whether the flag adds to the case's value, which `none` clears, in place of replacing it."""
    shapes: Literal["places", "exclusions"] | None = None
    """For a key written as NUMBER:FILE, whether the file has any shapes or only polygons."""
    number_alone: bool = False
    """Whether the FILE may then be left out."""
    default: float | None = None
    within: tuple[float, float] | None = None
    """The range of a rule's key that is a plain number: a whole number if both ends are."""


def declared_in(source: str) -> dict[str, Key]:
    """The `KEYS = {"name": Key(...)}` in a rule's source code, whose arguments must be literals.

    Importing the rule would import JAX, for which `--help` should not wait.
    """
    for statement in ast.parse(source).body:
        match statement:
            case ast.Assign([ast.Name("KEYS")], ast.Dict(names, calls)):
                return {
                    ast.literal_eval(name or ""): _key(call) for name, call in zip(names, calls, strict=True)
                }
    return {}


def _key(call: ast.expr) -> Key:
    assert isinstance(call, ast.Call)
    keywords = {str(one.arg): ast.literal_eval(one.value) for one in call.keywords}
    return Key(*map(ast.literal_eval, call.args), **keywords)
