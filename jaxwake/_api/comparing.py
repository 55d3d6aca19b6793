"""The public function that compares stored results."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from jaxwake.case.keywords import in_keywords, public
from jaxwake.core.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


@public
def compare(
    folders: str | Path | Iterable[str | Path], *, out: str | Path | None = None, force: bool = False
) -> "DataFrame":
    """Results, or the cases of a sweep, side by side.

    Args:
        folders: The `out` of earlier runs and sweeps.
        out: A folder for the page and its table. By default nothing is written.
        force: Overwrite a page in `out` that is no comparison.

    Returns:
        A pandas table with a row for each alternative, and the columns of `comparison.csv`. Its
        `attrs["warnings"]` says where the wind or the wake model is not the same.
    """
    import pandas as pd

    from jaxwake.storage import comparison, differences
    from jaxwake.sweeps import alternatives

    listed = list(folders) if isinstance(folders, Iterable) and not isinstance(folders, str) else [folders]
    if not all(isinstance(one, str | Path) for one in listed):
        raise InputError("a comparison takes the names of folders. Save each result with --out first.")
    if out is not None:
        alternatives.require_room(Path(out), force)
    warnings: list[str] = []
    found = alternatives.of_folders(listed, warnings.append)
    warnings = differences.warnings(found) + warnings
    if out is not None:
        alternatives.save(Path(out), found, warnings, None)
    table = pd.DataFrame(comparison.records(found))
    table.attrs["warnings"] = [in_keywords(text) for text in warnings]
    return table
