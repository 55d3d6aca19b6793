"""The errors that users see."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the cure."""


class NoFeasibleLayout(RuntimeError):
    """The search ended without a layout that keeps every constraint."""


def unknown(what: str, given: object, allowed: Iterable[str]) -> str:
    """The message for a name that is not among those allowed, with the nearest one."""
    names = list(allowed)
    close = difflib.get_close_matches(str(given).lower(), names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return f"unknown {what} '{given}'.{hint} Allowed: {', '.join(names) or 'none'}."
