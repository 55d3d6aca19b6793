"""What the report says first, of its wind, and of letters that no font has."""

import re
import warnings
from dataclasses import replace

import pandas as pd
from pytest import approx

import jaxwake
from jaxwake.plots import _fonts, _gallery, _page, _result_page
from jaxwake.storage import money, summaries
from jaxwake.storage.mast_climate import save_climate
from tests.support import ROOT

ABOUT = {"inputs": {}}


def test_the_headline_and_the_banner():
    problem = jaxwake.load("iea37-16", spacing=700, loss="all=10%", uncertainty="energy=5%")
    warned = "the starting layout breaks a constraint by 3 m.", "the wind is for a height of 10 m."
    page = _result_page.of_result(replace(jaxwake.evaluate(problem), warnings=warned), ABOUT)
    net = 0.9 * 366.94157
    expected = ["53.6 MW", f"{net:.2f} GWh", f"{net * (1 - 1.28155 * 0.05):.2f} GWh", "Not feasible"]
    assert [figure.value for figure in page.figures] == expected
    assert page.alerts == ["The wind is for a height of 10 m."]
    assert "Breaks spacing" in page.spots[0].lines


def test_the_winds_period_and_correction_come_through_a_saved_rose(tmp_path):
    mast, reference = (ROOT / "examples" / "mast-to-layout" / f"{name}.csv" for name in ("mast", "reference"))
    facts, _ = save_climate(str(mast), str(reference), 12, {}, tmp_path / "wind.csv", False)
    problem = jaxwake.load("iea37-16", wind=tmp_path / "wind.csv", shear=0.2, directions=12)
    report = jaxwake.evaluate(problem)
    wind = report.model["wind"]
    for key, file in ("period", mast), ("long_term_period", reference):
        assert wind[key] == [time[:10] for time in pd.read_csv(file).iloc[[0, -1], 0]]
    assert wind["long_term_correlation"] == approx(facts["reference"]["correlation"], abs=1e-6)
    assert wind["mean_speed_ms"] == approx(facts["mean_speed_ms"] * (110 / 80) ** 0.2, rel=0.01)
    assert not any("not used" in note for note in report.notes)
    assert (
        "against a reference"
        in dict(dict(_result_page.of_result(report, ABOUT).basis)["Wind"])["Long-term correction"]
    )


def test_a_letter_gets_a_fallback_or_a_note(tmp_path):
    problem = jaxwake.load("iea37-16", name="Site \N{SCRIPT SMALL G}\N{CIRCLED LATIN CAPITAL LETTER A}")
    report = jaxwake.evaluate(jaxwake.load("iea37-16"))
    with warnings.catch_warnings(action="error"):  # matplotlib's STIX has both
        jaxwake.plots.layout(problem, replace(report, name=problem.name)).figure.savefig(tmp_path / "map.png")
    unknown = replace(report, name="\N{EGYPTIAN HIEROGLYPH A001}")
    _gallery.save(
        tmp_path,
        {"layout": lambda: jaxwake.plots.layout(problem, unknown)},
        _result_page.of_result(unknown, ABOUT),
    )
    noted = "no installed font has the letters" in (tmp_path / "report.html").read_text("utf-8")
    assert noted == (_fonts._family_with(unknown.name) is None)


def test_past_the_deadline_only_the_first_picture_is_drawn_and_the_page_says_so(tmp_path):
    problem = jaxwake.load("iea37-16")
    report = jaxwake.evaluate(problem)
    page = _result_page.of_result(report, {"inputs": {}})
    saved = _gallery.save(tmp_path, _gallery.of_result(problem, report), page, deadline=0)
    assert [path.name for path in saved] == ["layout.png", "report.html"]
    assert "no room for these pictures: wake field, wind rose" in saved[1].read_text()


def test_what_the_figures_rest_on_comes_before_the_turbines_and_money_is_rounded():
    costs = {"capital_per_turbine": 4_123_456, "discount_rate": 0.05, "life_years": 20, "currency": "EUR"}
    keys = {"turbine": "v80", "wind": [(270, 9, 1)], "directions": 1, "layout": [(0, 0), (500, 0)]}
    report = jaxwake.evaluate(jaxwake.load(**keys, costs=costs, fixed=[(-600, 0)]))
    alone = jaxwake.evaluate(jaxwake.load(**keys))
    page = _result_page.of_result(report, ABOUT)
    headings = re.findall("<h2>(.*)</h2>", _page.as_html(page, {}, "png"))
    assert {"Wake model", "What was assumed", "Wake losses"} <= set(headings[: headings.index("Turbines")])
    tables = {table.heading: table for table in page.tables}
    lost = [alone.gross_aep_gwh - alone.aep_gwh, alone.aep_gwh - report.aep_gwh]
    assert [float(row[1]) for row in tables["Wake losses"].rows[:2]] == approx(lost, abs=0.006)
    assert (tables["Costs"].columns[1], tables["Costs"].rows[-1][1]) == ("Investment (million EUR)", "8.25")
    assert dict(summaries.result_rows(report, {}))["Investment"] == "8.25 million EUR"


def test_amounts_as_people_say_them():
    amounts = 4_273_585_021, 999_700, -31_234_567, 853_412, 89.036, 0
    assert [*map(money.rounded, amounts)] == [
        "4.27 billion",
        "1 million",
        "-31.2 million",
        "853,000",
        "89.04",
        "0",
    ]
