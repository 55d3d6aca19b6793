"""Amounts of money as people say them, with the currency of the costs."""

from collections.abc import Iterable, Mapping

from jaxwake.core.report import Report

_WORDS = (1e12, "trillion"), (1e9, "billion"), (1e6, "million")
_FROM_MILLIONS = 2e6  # the largest of a column, from which it is given in millions


def currency_of(report: Report) -> str:
    """What follows an amount of money: a space and the currency, or nothing if the costs name none."""
    currency = (report.model.get("costs") or {}).get("currency")
    return f" {currency}" if currency else ""


def rounded(amount: float, figures: int = 3) -> str:
    """As 4.27 billion or 853,000. A price under a thousand keeps its cents."""
    if abs(amount) < 1000:
        return f"{amount:z,.2f}".removesuffix(".00")
    short = float(f"{amount:.{figures}g}")
    for size, word in _WORDS:
        if abs(short) >= size:
            return f"{short / size:,.9g} {word}"
    return f"{short:,.0f}"


def money(amount: float, report: Report) -> str:
    return rounded(amount) + currency_of(report)


def objective_text(value: float, report: Report) -> str:
    """A value of the report's objective, without its unit."""
    if report.objective_name == "lcoe":
        return f"{value:,.2f}"
    return rounded(value) if report.objective_name in ("revenue", "npv") else f"{value:.6g}"


def costs_text(costs: Mapping[str, object]) -> str:
    """The keys of a case's costs. Prices keep every digit that was given."""

    def said(value: object) -> str:
        if isinstance(value, Mapping):
            return "(" + ", ".join(f"{key}: {said(one)}" for key, one in value.items()) + ")"
        return (
            rounded(value, 9)
            if isinstance(value, int | float) and abs(value) >= 1000
            else f"{value}".removesuffix(".0")
        )

    return "; ".join(f"{key} {said(value)}" for key, value in costs.items())


def column(heading: str, amounts: Iterable[float | None], report: Report) -> tuple[str, list[str]]:
    """A table's heading with the unit, and its cells. All have one scale, so that they can be compared."""
    amounts = list(amounts)
    largest = max((abs(one) for one in amounts if one is not None), default=0)
    size, word = (1e6, "million") if largest >= _FROM_MILLIONS else (1, "")
    decimals = 2 if largest / size < 100 else 1 if largest / size < 1000 else 0
    unit = (word + currency_of(report)).strip()
    cells = ["" if one is None else f"{one / size:z,.{decimals}f}" for one in amounts]
    return f"{heading} ({unit})" if unit else heading, cells
