"""A message names a key by its flag, as the command line prints it. This spells it for Python.

`--ct 0.8` becomes `ct=0.8`. What follows a flag is its value only if it is a number, a placeholder in
capitals, or one of that key's own choices. The user's text is never changed: what stands in quotes or
backticks, what the caller passed, and the names of the files that were read.
"""

import functools
import inspect
import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar, get_args, get_origin

from jaxwake.case.schema import KEYS, Case
from jaxwake.core import registry
from jaxwake.core.errors import InputError, NoFeasibleLayout
from jaxwake.core.problem import Problem
from jaxwake.readers.parsing.input_file import opened_files

P = ParamSpec("P")
R = TypeVar("R")

_SWITCHES = ("force", "resume", "as_given", "least_change")
_OF_FUNCTIONS = "batch_size direction evaluations iterations method out scheduler seed seeds settings speed"
_KEYWORDS = {*KEYS, *_SWITCHES, *_OF_FUNCTIONS.split(), "time_limit", "case", "device", "population"}
_RENAMED = {"-n": "count", "--set": "settings"}
_MODELS = {
    "wake": registry.WAKES,
    "compare": registry.WAKES,
    "blockage": registry.BLOCKAGES,
    "rotor": registry.ROTORS,
    "superposition": registry.SUPERPOSITIONS,
    "objective": registry.OBJECTIVES,
}
_QUOTED = r"""`[^`]*`|(?<!\w)'.*?'(?!\w)|(?<!\w)".*?"(?!\w)"""
_FLAG = r"(?<![^\s(])(?P<flag>--[a-z-]*[a-z](?![\w-])|-n(?= ))(?: (?P<next>\w(?:[\w:.,=/-]*[\w%])?))?"


def in_keywords(text: str, users: Iterable[str] = (), parameters: Container[str] = ()) -> str:
    """`users` are texts to leave as they are. `parameters` may have a key in the plural, as `sweep` does."""

    def keyword(match: re.Match[str]) -> str:
        flag, word = match["flag"] or "", match["next"]
        if (key := _RENAMED.get(flag, flag[2:].replace("-", "_"))) not in _KEYWORDS:
            return re.sub(r"^`jaxwake (evaluate)`$", r"jaxwake.\1", match[0])
        name = f"{key}s" if f"{key}s" in parameters and key not in parameters else key
        if word and key not in _SWITCHES and _is_value(key, word):
            is_bare = re.fullmatch(r"[A-Z]+|[\d.]+", word)
            return f"{name}={word if is_bare else repr(word)}"
        return name + ("=True" if key in _SWITCHES else "") + (f" {word}" if word else "")

    kept = [re.escape(one) for one in sorted(users, key=len, reverse=True)]
    return re.sub("|".join([*kept, _QUOTED, _FLAG]), keyword, text)


def _is_value(key: str, word: str) -> bool:
    if re.match(r"\d|[A-Z]+\b|\w+=", word):
        return True
    if key == "method":  # their list is out of this folder's reach
        return word not in ("and", "or")
    declared = Case.model_fields[key].annotation if key in Case.model_fields else None
    return word.lower() in {"none", *_MODELS.get(key, ()), *_choices(declared)}


def _choices(kind: object) -> Iterator[str]:
    for part in get_args(kind):
        yield from [part] if get_origin(kind) is Literal else _choices(part)


def _texts_like_flags(given: object) -> Iterator[str]:
    """The texts among a call's arguments in which something could be taken for a flag."""
    if isinstance(given, str | Path):
        texts = str(given), Path(str(given).partition("#")[0]).name
        yield from (text for text in texts if re.search(_FLAG, text) and not re.fullmatch(r"[\w-]+", text))
    elif isinstance(given, Problem):
        yield from _texts_like_flags([given.name, *given.files])
    elif isinstance(given, list | tuple | Mapping):
        for one in given.values() if isinstance(given, Mapping) else given:
            yield from _texts_like_flags(one)


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Wrap a function so that its errors, warnings and notes name keywords in place of flags."""
    parameters = inspect.signature(function).parameters

    @functools.wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        def spelt(texts: Iterable[str]) -> tuple[str, ...]:
            users = set(_texts_like_flags([arguments, keywords, files]))
            return tuple(in_keywords(text, users, parameters) for text in texts)

        try:
            with opened_files() as files:
                result: Any = function(*arguments, **keywords)
        except (InputError, NoFeasibleLayout) as error:
            error.args = spelt([str(error)])
            raise
        said = {key: spelt(getattr(result, key)) for key in ("warnings", "notes") if hasattr(result, key)}
        return replace(result, **said) if said else result

    return call
