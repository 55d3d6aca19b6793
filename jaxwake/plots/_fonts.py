"""Fallback fonts for the letters that matplotlib's own font lacks."""

import contextlib
from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from jaxwake.case.keywords import public

P = ParamSpec("P")


def public_picture(draw: Callable[P, Axes]) -> Callable[P, Axes]:
    @wraps(draw)
    def call(*arguments: P.args, **keywords: P.kwargs) -> Axes:
        fall_back(ax := draw(*arguments, **keywords))
        return ax

    return public(call)


def fall_back(ax: Axes) -> set[str]:
    """Add to each label the installed fonts that it needs. Returns the letters that none has."""
    lacking = set()
    for label in ax.figure.findobj(Text):
        if label.get_text().isascii():
            continue
        own = _letters(str(font_manager.findfont(label.get_fontproperties())))
        families = {letter: _family_with(letter) for letter in label.get_text() if ord(letter) not in own}
        lacking |= {letter for letter, family in families.items() if family is None and not letter.isspace()}
        label.set_fontfamily([*dict.fromkeys([*label.get_fontfamily(), *filter(None, families.values())])])
    return lacking


@cache
def _family_with(letter: str) -> str | None:
    # Last Resort has a box for every letter, and matplotlib's mathematical fonts are for formulas alone.
    plain = (one for one in font_manager.fontManager.ttflist if one.style == "normal" and one.weight == 400)
    fonts = sorted((one.name, one.fname) for one in plain if not one.name.startswith(("Last Resort", "cm")))
    return next((name for name, file in fonts if ord(letter) in _letters(file)), None)


@cache
def _letters(file: str) -> frozenset[int]:
    with contextlib.suppress(OSError, RuntimeError):  # a font that is gone, or damaged
        return frozenset(FT2Font(file).get_charmap())
    return frozenset()
