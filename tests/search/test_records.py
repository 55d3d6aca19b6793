"""`auto` against published results, and the layouts that the benchmark keeps."""

import json

import pytest

import jaxwake
from benchmarks.quality import RESULTS, ROWS
from benchmarks.windflo import RECORDS


@pytest.mark.slow
@pytest.mark.parametrize(("case", "published_gwh"), [("iea37-36", 882.383), ("iea37-cs3", 977.444)])
@pytest.mark.usefixtures("optimized")
def test_auto_passes_the_record(case, published_gwh):
    assert jaxwake.optimize(jaxwake.load(case), iterations=80).aep_gwh > published_gwh


@pytest.mark.slow
@pytest.mark.usefixtures("optimized")
def test_auto_chooses_the_count_and_passes_chens_record():
    assert jaxwake.optimize(jaxwake.load("mosetti-a"), iterations=30).objective < 0.0013456


@pytest.mark.slow
@pytest.mark.usefixtures("optimized")
def test_auto_passes_a_record_of_gecco_2015_with_the_entries_evaluations():
    result = jaxwake.optimize(jaxwake.load("windflo-5"), evaluations=2000)
    assert result.feasible and result.evaluations == 2000
    assert result.objective < 0.995 * RECORDS[5] and result.count % 30 == 29


@pytest.mark.slow
@pytest.mark.parametrize("row", {row.name: row for row in ROWS}.values(), ids=lambda row: row.name)
def test_kept_layouts_score_what_the_record_says(row):
    report = jaxwake.evaluate(jaxwake.load(row.command.split()[1]), RESULTS / f"{row.name}.csv")
    assert report.feasible
    recorded = json.loads((RESULTS / "quality.json").read_text())[row.name]["best"]
    assert row.figure(report.to_dict()) == pytest.approx(recorded, rel=1e-9, abs=1e-6)
