"""Leaving parcels out with `!=`, and the parcel of each turbine."""

import json

import numpy as np
import pytest
import shapely

import jaxwake
from jaxwake.storage import change_summaries
from tests.support import UTM

OWNERS = {"Plot 10": 1, "Plot 2": 3, "Plot 7": 3.0, "Plot 8": 4}
LAYOUT = [np.add(UTM, (east, 500)) for east in (500, 1500, 3500, 3900, 5000)]


@pytest.fixture
def parcels(tmp_path):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "OWNER": owner},
            "geometry": shapely.box(
                *UTM + np.array([1000 * number, 0]), *UTM + np.array([1000 * number, 0]) + 1000
            ).__geo_interface__,
        }
        for number, (name, owner) in enumerate(OWNERS.items())
    ]
    (tmp_path / "parcels.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return tmp_path / "parcels.geojson"


def load(boundary):
    return jaxwake.load(turbine="v80", wind=[(0, 9, 1)], directions=1, boundary=boundary, layout=LAYOUT)


def test_each_turbine_reports_its_parcel(parcels):
    for problem in (whole := load(parcels)), whole.centred():
        report = jaxwake.evaluate(problem)
        assert report.turbine_parcel == ("Plot 10", "Plot 2", "Plot 8", "Plot 8", None)
    assert change_summaries.parcel_rows(report) == [
        ("Parcels", "1 on Plot 2, 2 on Plot 8, 1 on Plot 10, 1 on no parcel")
    ]


@pytest.mark.parametrize(
    ("pick", "left"),
    [
        ("OWNER!=3", ("Plot 10", "Plot 8")),
        ("owner != 1,owner!=4", ("Plot 2", "Plot 7")),
        ("OWNER=3,OWNER=4,name!=plot 2", ("Plot 7", "Plot 8")),
    ],
)
def test_parcels_are_left_out_by_a_value(parcels, pick, left):
    problem = load(f"{parcels}#{pick}")
    assert (problem.parcels.names, problem.site.area.area) == (left, 2e6)


@pytest.mark.parametrize(
    ("pick", "message"),
    [
        ("OWNER!=33", "nothing has OWNER=33, so nothing is left out. Its values: 1, 3, 4"),
        ("OWNER!=1,3", "once for each value"),
        ("OWNER!=1,OWNER!=3,OWNER!=4", "leaves everything out"),
        ("OWNR!=3", "has no field 'ownr'"),
    ],
)
def test_a_pick_that_leaves_nothing_or_all_out_is_refused(parcels, pick, message):
    with pytest.raises(jaxwake.InputError, match=message):
        load(f"{parcels}#{pick}")


def test_rows_of_a_table_are_left_out_too(tmp_path):
    (tmp_path / "layout.csv").write_text("name,x,y\nA,0,0\nB,500,0\nC,1000,0\n")
    problem = jaxwake.load("iea37-16", layout=f"{tmp_path}/layout.csv#name!=B")
    assert problem.turbine_names == ("A", "C")
