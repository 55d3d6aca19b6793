"""The errors and messages that users see."""

import difflib
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

NO_GPU = (
    "--device gpu: JAX finds no GPU. With an NVIDIA card and driver, run in jaxwake's folder: "
    "pip install '.[cuda]'. Or leave out --device."
)


class InputError(ValueError):
    """Bad input. The message names the cause and the cure."""


class FunctionError(InputError):
    """A mistake in a user's own wake, objective, constraint or method."""


@contextmanager
def mistakes_of(title: str) -> Iterator[None]:
    """Name the user's function in whatever it raises. The traceback still leads to its line."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')[:300]}"
        cure = "Mend it."
        if type(error).__module__ == "jax.errors" or "truth value" in cause:
            cure = (
                "JAX must be able to trace it: use jax.numpy in place of numpy or math, and jnp.where for if."
            )
        raise FunctionError(f"{title} failed ({cause}). {cure}") from error


class NoFeasibleLayout(RuntimeError):
    """The search ended without a layout that keeps every constraint."""


@dataclass
class Messages:
    """What readers have to say beside their result."""

    warnings: list[str] = field(default_factory=list)
    """What may make the result wrong."""
    notes: list[str] = field(default_factory=list)
    """What was chosen or assumed, and is most likely right."""
    slips: dict[str, str | None] = field(default_factory=dict)
    """The warnings that mean the figure is probably far off. Each maps to the flag that lifts the refusal,
    if there is one besides --as-given."""

    def warn(self, text: str) -> None:
        self.warnings += [] if text in self.warnings else [text]

    def slip(self, text: str, settled_by: str | None = None) -> None:
        """A warning that ends in a refusal, unless the user takes the input as given."""
        self.warn(text)
        self.slips[text] = settled_by

    def lacks(self, asked: str) -> None:
        """Refuse a model that a file asks for and jaxwake lacks, unless the user has chosen a wake."""
        self.slip(f"{asked}, which jaxwake lacks. To do without it, choose a wake with --wake.", "wake")

    def refuse_slips(self, given: Container[str] = ()) -> None:
        for text, settled_by in self.slips.items():
            if settled_by not in given:
                raise InputError(f"{text} To go on as it is, add --as-given.")

    def note(self, text: str) -> None:
        self.notes += [] if text in self.notes else [text]

    def add(self, other: "Messages") -> None:
        self.warnings[:] = dict.fromkeys(self.warnings + other.warnings)
        self.notes[:] = dict.fromkeys(self.notes + other.notes)
        self.slips |= other.slips


def missing_extra(what: str, extra: str) -> InputError:
    return InputError(f"{what} needs the extra '{extra}'. In jaxwake's folder, run: pip install '.[{extra}]'")


def some_of(names: Iterable[object], most: int = 8, longest: int = 40) -> str:
    """Names for a message, each once, cut short."""
    listed = [str(name)[:longest] for name in dict.fromkeys(names)]
    listed = [f"'{name}'" if " --" in f" {name}" else name for name in listed]  # so that it is no flag
    more = f" and {len(listed) - most} more" if len(listed) > most else ""
    return (", ".join(listed[:most]) or "none") + more


def number_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def span_of(values: Sequence[float], form: str) -> str:
    """As "4 to 10", or one figure if the least and the greatest read the same."""
    least, greatest = format(min(values), form), format(max(values), form)
    return least if least == greatest else f"{least} to {greatest}"


def unknown(what: str, given: object, allowed: Iterable[str]) -> str:
    """The message for a name that is not among those allowed, with the nearest one."""
    names = list(allowed)
    close = difflib.get_close_matches(str(given).lower(), names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return f"unknown {what} '{given}'.{hint} Allowed: {', '.join(names) or 'none'}."
