"""Fixed turbines belong to named farms."""

import json
from dataclasses import replace

import pytest
import yaml

import jaxwake
from jaxwake.assessment.evaluate import report
from jaxwake.core.fingerprint import fingerprint
from jaxwake.storage import results, summaries
from tests.problems import plain


def farms(fixed):
    found = plain(fixed=fixed).fixed
    return [found.farm_names[index] for index in found.farms]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old").mkdir()
    (tmp_path / "east.csv").write_text("x,y\n2000,0\n2000,400\n")
    (tmp_path / "old" / "east.csv").write_text("x,y\n3000,0\n")
    (tmp_path / "all.csv").write_text("x,y,Wind farm\n-2000,0,Ash\n-2000,400,Elm\n-2000,800,Ash\n-2400,0,\n")
    two = {"Oak": [4000.0, 4400.0], "Yew": [5000.0]}
    listed = [
        {"name": n, "layouts": [{"coordinates": {"x": x, "y": [0.0] * len(x)}}]} for n, x in two.items()
    ]
    (tmp_path / "two.yaml").write_text(yaml.safe_dump({"wind_farm": listed}))


@pytest.mark.parametrize(
    ("fixed", "expected"),
    [
        (["east.csv", {"layout": "old/east.csv", "name": 2}], ["east", "east", "2"]),
        (["east.csv", "old/east.csv"], ["east 1", "east 1", "east 2"]),
        ([{"layout": "east.csv", "name": "A"}, {"layout": "all.csv", "name": "A"}], ["A"] * 6),
        ("all.csv", ["Ash", "Elm", "Ash", "all"]),
        ("two.yaml", ["Oak", "Oak", "Yew"]),
        ([[2000, 0]], ["neighbour 1"]),
    ],
)
def test_a_farm_is_named_by_its_entry_its_column_or_its_file(fixed, expected):
    assert farms(fixed) == expected


def test_names_change_no_checksum():
    assert fingerprint(plain(fixed="east.csv")) == fingerprint(
        plain(fixed={"layout": "east.csv", "name": "A"})
    )


def test_the_farms_are_stored_and_printed_with_the_largest_loss_first(tmp_path):
    problem = jaxwake.load("iea37-16", fixed="east.csv")
    keys = "name", "turbines", "loss_gwh", "loss_percent", "their_loss_gwh", "their_loss_percent"
    listed = [("{Ash}", 1, 0.5, 0.1, None, None), ("Elm", 2, 2.0, 0.4, 1.0, 3.0)]
    totals = dict.fromkeys(["own_loss_percent", "their_loss_percent", "aep_without_them_gwh"], 1.0)
    found = replace(
        report(problem, problem.layout),
        neighbours=totals | {"their_aep_alone_gwh": None, "taken_from_them_gwh": None},
        neighbours_by_farm=tuple(dict(zip(keys, one, strict=True)) for one in listed),
    )
    (path := tmp_path / "result.json").write_text(results.as_json(found, {"inputs": {}}))
    assert json.loads(path.read_text())["neighbours_by_farm"][1]["their_loss_gwh"] == 1
    assert [text for label, text in summaries.result_rows(*results.read(path)) if label == "Neighbour"] == [
        "Elm, 2 turbines: takes 2.0000 GWh (0.40%), and loses 1.0000 GWh (3.00%)",
        "{Ash}, 1 turbine: takes 0.5000 GWh (0.10%)",
    ]
