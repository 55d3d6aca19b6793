"""`jaxwake compare`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from jaxwake.cli.options import Force, Json, command_line
from jaxwake.cli.printing import columns, warn
from jaxwake.cli.runtime import start_jax

_WIDEST_CELL = 44


def compare(
    sources: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="The folders of results or sweeps.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Save the page and its table here.")] = Path(
        "comparison"
    ),
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Put results, or the cases of a sweep, side by side on one page.

    Example: jaxwake compare tall-towers low-towers --out comparison
    """
    start_jax(None)
    from jaxwake.cli.output import stdout_kept_clean
    from jaxwake.cli.progress import progress_bar
    from jaxwake.storage import comparison, differences, folders, results
    from jaxwake.sweeps import alternatives

    alternatives.require_room(out, force)
    warnings: list[str] = []
    with progress_bar("reading the results"), stdout_kept_clean():
        found = alternatives.of_folders(sources, warnings.append)
        warnings = differences.warnings(found) + warnings
        alternatives.save(out, found, warnings, command_line())
    warn(warnings)
    if as_json:
        keys = {"alternatives": comparison.records(found), "warnings": warnings}
        print(json.dumps(folders.header("comparison") | keys), flush=True)
    else:
        print(as_text(comparison.figure_table(found)), end="")
        names, rows = differences.table(found)
        if rows:
            print("\n" + as_text((["What differs", *names[1:]], rows)), end="", flush=True)
    print(f"Saved in {out}. Open {out / results.PAGE}", file=sys.stderr)


def as_text(table: tuple[list[str], list[list[str]]]) -> str:
    """With the first column set to the left, and long cells cut short."""
    lines = [
        [cell if len(cell) <= _WIDEST_CELL else cell[: _WIDEST_CELL - 1] + "…" for cell in line]
        for line in (table[0], *table[1])
    ]
    width = max(len(line[0]) for line in lines)
    return columns([[line[0].ljust(width), *line[1:]] for line in lines])
