"""The page of `jaxwake compare`, and the same at the head of a sweep's page."""

from collections.abc import Sequence

import numpy as np

from jaxwake.core.errors import some_of
from jaxwake.plots import _comparison
from jaxwake.plots._page import Figure, Page
from jaxwake.storage import comparison, money, summaries
from jaxwake.storage.comparison import Alternative


def of_alternatives(
    alternatives: Sequence[Alternative], warnings: Sequence[str], command: str | None
) -> Page:
    by_warning: dict[str, list[str]] = {}
    for one in alternatives:
        for text in one.report.warnings:
            by_warning.setdefault(text, []).append(one.name)
    first = alternatives[0]
    page = Page(
        title=f"Comparison: {some_of((one.report.name for one in alternatives), 3)}",
        subtitle=f"{len(alternatives)} alternatives",
        figures=[],
        alerts=[],
        tables=[],
        facts=[(f"Model of {first.name}", summaries.model_rows(first.report.model, in_full=True))],
        warnings=[f"{text} ({some_of(names)})" for text, names in by_warning.items()],
        notes=[
            f"assumed in {one.name}: {text}."
            for one in alternatives
            for _, text in summaries.assumed_rows(one.report.assumed)
        ],
        command=command,
        by_clock=False,
    )
    return led_by(page, alternatives, warnings)


def led_by(page: Page, alternatives: Sequence[Alternative], warnings: Sequence[str]) -> Page:
    """The page, with the comparison before all else."""
    return page._replace(
        figures=_headline(alternatives) or page.figures,
        alerts=[*(text[0].upper() + text[1:] for text in warnings), *page.alerts],
        comparison=_comparison.section(alternatives),
    )


def _headline(alternatives: Sequence[Alternative]) -> list[Figure]:
    """The best of those that keep their rules, by each figure that at least two of them have."""
    pairs = zip(comparison.records(alternatives), alternatives, strict=True)
    feasible = [(record, one.report) for record, one in pairs if record["feasible"]]
    one_currency = len({record["currency"] for record, _ in feasible if record["cost_of_energy"]}) == 1
    figures = []
    for key, sign, words in (
        ("net_aep_gwh", 1, "a year, the most net energy"),
        ("cost_of_energy", -1, "per MWh, the lowest cost of energy"),
        ("npv", 1, "the highest NPV"),
    ):
        having = [pair for pair in feasible if pair[0][key] is not None]
        if len(having) > 1 and (one_currency or key == "net_aep_gwh"):
            record, report = having[np.argmax([sign * record[key] for record, _ in having])]
            value = f"{record[key]:,.2f} GWh" if key == "net_aep_gwh" else money.money(record[key], report)
            figures.append(Figure(value, f"{words}: {record['name']}"))
    return figures
