"""Messages are written for the command line. This puts them in Python's words: `--ct 0.8` is `ct=0.8`."""

import functools
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ParamSpec, TypeVar

from jaxwake.case.schema import KEYS
from jaxwake.core.errors import InputError, NoFeasibleLayout

P = ParamSpec("P")
R = TypeVar("R")

_SWITCHES = ("force", "resume", "as_given")
_OTHERS = "batch_size direction evaluations iterations method out scheduler seed seeds set speed time_limit"
_PROSE = "and|chooses|in|is|must|names|needs|once|or|repeats|says|sets|to|too|tries|with"  # no flag's value
_VALUE = rf"(?: (?!(?:{_PROSE})\b)(\w(?:[\w:.=-]*[\w%])?))?"
_FLAG = re.compile(rf"`[^`]*`|(?<![^\s(])(?:--([a-z-]*[a-z])|-n(?= )){_VALUE}")


def in_keywords(text: str) -> str:
    def keyword(match: re.Match[str]) -> str:
        name, value = (match[1] or "count").replace("-", "_"), match[2]
        if match[0][0] == "`" or name not in (*KEYS, *_SWITCHES, *_OTHERS.split()):
            return match[0].replace("`jaxwake evaluate`", "jaxwake.evaluate")
        if name in _SWITCHES:
            return f"{name}=True" + (f" {value}" if value else "")
        name = "settings" if name == "set" else name
        bare = value is None or re.fullmatch(r"[A-Z]+|[\d.]+", value)
        return name if value is None else f"{name}={value if bare else repr(value)}"

    return _FLAG.sub(keyword, text)


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Wrap a function so that its errors, warnings and notes name keywords in place of flags."""

    @functools.wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        try:
            result: Any = function(*arguments, **keywords)
        except (InputError, NoFeasibleLayout) as error:
            error.args = (in_keywords(str(error)),)
            raise
        if not hasattr(result, "warnings"):
            return result
        texts = {
            key: tuple(map(in_keywords, getattr(result, key)))
            for key in ("warnings", "notes")
            if hasattr(result, key)
        }
        return replace(result, **texts)

    return call
