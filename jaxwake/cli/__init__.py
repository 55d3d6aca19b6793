"""The command line. Heavy modules are imported inside the commands, so that help answers at once."""

import contextlib
import os
import signal
import sys
from typing import Annotated

import typer

from jaxwake.cli import (
    benchmark,
    cases,
    climate,
    compare,
    evaluate,
    init,
    inspect,
    optimize,
    plot,
    refine,
    sweep,
)
from jaxwake.cli.help import Commands
from jaxwake.core.errors import InputError, NoFeasibleLayout
from jaxwake.core.version import VERSION

app = typer.Typer(
    cls=Commands,
    help="Score and optimize wind farm layouts.\n\nExample: jaxwake optimize hornsrev1 --time-limit 60",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    init.init,
    optimize.optimize,
    evaluate.evaluate,
    inspect.inspect,
    climate.climate,
    refine.refine,
    sweep.sweep,
    compare.compare,
    plot.plot,
    cases.cases,
    benchmark.benchmark,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"jaxwake {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit."),
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # a name that the terminal cannot show is no reason to fail
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Failures arrive as exceptions. On some processors XLA logs an error for cached programs that are
    # fine, because it mistakes a tuning hint for an instruction set.
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    terminated = []

    def terminate(*_: object) -> None:
        """Stop as Ctrl-C does."""
        terminated.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, terminate)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job would ignore it
    try:
        app()
    except KeyboardInterrupt:
        _leave(143 if terminated else 130)
    except (InputError, NoFeasibleLayout) as error:
        print(f"jaxwake: {error}", file=sys.stderr)
        _leave(2 if isinstance(error, InputError) else 1)
    except SystemExit as stop:
        _leave(143 if terminated else stop.code if isinstance(stop.code, int) else 0)


def _leave(status: int) -> None:
    """Exit without waiting for a compilation that the time limit or Ctrl-C left running."""
    with contextlib.suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(status)
