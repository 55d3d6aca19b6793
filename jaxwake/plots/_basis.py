"""What a report's figures rest on: the wake model, what was assumed, and whose wakes take the energy."""

import re

from jaxwake.core.report import Report
from jaxwake.core.rule import Rows
from jaxwake.plots._page import Section
from jaxwake.storage import summaries

OF_THE_WAKE = "Wake", "Blockage", "Turbulence", "Directions", "Fixed turbines"
"""The headings of the model's rows that are shown under the wake model."""
_SPLIT = "The farm's own wakes are what it would lose if it stood alone. The neighbours' come on top."
_BY_SURFACE = "wake", "wake_decay", "turbulence", "shear"
_IN_WORDS = {
    "rss": "Overlapping wakes add up as the root of the sum of their squares.",
    "linear": "Overlapping wakes add up in full.",
    "max": "Of overlapping wakes only the deepest counts.",
    "local": "A turbine's thrust follows the waked wind that it meets.",
    "free": "A turbine's thrust follows the free wind.",
}


def wake_rows(report: Report) -> Rows:
    rows = [row for row in summaries.model_rows(report.model) if row[0] in OF_THE_WAKE]
    said = (_IN_WORDS.get(report.model[key], "") for key in ("superposition", "thrust"))
    rows.insert(1, ("", " ".join(said).strip()))
    loss = f"{report.wake_loss_percent:.2f}% of {report.gross_aep_gwh:,.2f} GWh a year"
    whose = "" if report.model["fixed"] else ", all to the farm's own wakes"
    return [*rows, ("Wake loss", loss + whose)]


def assumed_rows(report: Report) -> Rows:
    """Each input that was estimated, with the note that says why if there is one."""
    rows = []
    for key, value in report.assumed.items():
        flag = f"--{key.replace('_', '-')}"
        names_it = re.compile(rf"; ({flag}|{key}) sets ")  # as on the command line, or in Python
        plain = f"{'usual for such a site' if key in _BY_SURFACE else 'the default'}; {flag} sets another."
        why = next((note for note in report.notes if names_it.search(note)), plain)
        said = value if isinstance(value, str) else f"{value:.4g}"
        rows.append((key.replace("_", " ").capitalize(), f"{said}: {why}"))
    return rows


def wake_split(report: Report) -> Section:
    """It has no rows without neighbours."""
    rows, bars = [], []
    if (split := report.neighbours) is not None:
        parts = {
            "The farm's own": split["own_loss_percent"],
            "The neighbours'": split["their_loss_percent"],
            "All": report.wake_loss_percent,
        }
        rows = [
            [name, f"{one * report.gross_aep_gwh / 100:z,.2f}", f"{one:z.2f}"] for name, one in parts.items()
        ]
        bars = [min(max(one / (report.wake_loss_percent or 1), 0), 1) for one in parts.values()]
    return Section("Wake losses", _SPLIT, ["Wakes", "Loss (GWh a year)", "Of the gross (%)"], rows, bars)
