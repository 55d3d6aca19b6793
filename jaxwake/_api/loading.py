"""`jaxwake.load`."""

import inspect
import textwrap
from itertools import starmap
from pathlib import Path

from jaxwake.case import load as loading
from jaxwake.case.keywords import in_keywords, public
from jaxwake.case.schema import KEYS
from jaxwake.core.keys import Key
from jaxwake.core.problem import Problem


@public
def load(case: str | Path | Problem | None = None, **flags: object) -> Problem:
    """A problem from a built-in name, a case, windIO or FLORIS file, another problem, or keywords alone.

    Each keyword replaces that one value of the case; None leaves it. But these add to the case's, which
    "none" clears: {adding}.
    A data frame or an array may stand in for a CSV file.
    A distance is metres, or text that ends in D, tip, km, ft or nmi.
    What is missing is estimated, and listed in a report's `assumed`. docs/inputs.md has the details.

    Args:
        case: A name from `jaxwake cases`, a file, or a problem of which to make a changed copy.
        {keywords}
        constraints: A list of `jaxwake.Constraint`.

    Raises:
        InputError: With the cause and the cure.

    Example:
        >>> problem = jaxwake.load("hornsrev1", wake_decay=0.04, spacing="4D")
    """
    return loading.load(case, **flags)


def _described(name: str, key: Key) -> str:
    text = in_keywords(f"{name}: {key.help} {key.python}")
    return textwrap.fill(text, 100, subsequent_indent="    ")


load.__doc__ = inspect.cleandoc(load.__doc__ or "").format(
    adding=", ".join(f"`{name}`" for name, key in KEYS.items() if key.adds),
    keywords=textwrap.indent("\n".join(starmap(_described, KEYS.items())), "    ").lstrip(),
)
