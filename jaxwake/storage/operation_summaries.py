"""Curtailment, the export limit and revenue in words."""

from jaxwake.core.operation import EXPORT_LIMIT, FLAGS, NEGATIVE_PRICES
from jaxwake.core.report import Report
from jaxwake.core.rule import Rows, Table
from jaxwake.storage.money import currency_of, money


def operation_rows(report: Report) -> Rows:
    rows = [
        (
            "Curtailed",
            f"{name}: {gwh} GWh a year ({percent}%) in {hours} h" + (f"; {rule}" if rule else ""),
        )
        for name, rule, hours, gwh, percent in curtailment_table(report)[1]
    ]
    unit, mean = currency_of(report), report.model.get("operation", {}).get("mean_price")
    if report.revenue is not None and report.capture_price is not None:
        said = f"{money(report.revenue, report)} a year, at {report.capture_price:,.2f}{unit} per MWh"
        if report.model.get("operation", {}).get("price_varies") and mean and mean > 0:
            said += f", {report.capture_price / mean - 1:+.1%} on the mean price of {mean:,.2f}"
        rows.append(("Revenue", said))
    if report.npv is not None:
        rows.append(("Net present value", money(report.npv, report)))
    return rows


def curtailment_table(report: Report) -> Table:
    settings = report.model.get("operation", {})
    words = {
        EXPORT_LIMIT: f"{settings.get('export_limit_mw') or 0:,.6g} MW at most, after the other losses",
        NEGATIVE_PRICES: "the farm stops",
        FLAGS: "as the wind's file has them",
    } | settings.get("curtail", {})
    rows = [
        [
            row["name"],
            words.get(row["name"], ""),
            f"{row['hours']:,.0f}",
            f"{row['loss_gwh']:z,.4f}",
            f"{100 * row['loss_gwh'] / (report.aep_gwh or 1):z.2f}",
        ]
        for row in report.curtailment or ()
    ]
    return [
        "Rule",
        "What it does",
        "Hours a year",
        "Loss (GWh a year)",
        "Of the energy after wakes (%)",
    ], rows


def money_figures(report: Report) -> Rows:
    """For the headline: each value, and what it is."""
    amounts = {"revenue a year": report.revenue, "net present value": report.npv}
    return [(money(amount, report), name) for name, amount in amounts.items() if amount is not None]
