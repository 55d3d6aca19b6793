"""Tables as people save them."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxwake
from jaxwake.case.given_layouts import layout_of
from jaxwake.core.errors import Messages
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.shapes.point_table import FORM
from jaxwake.readers.tables.columns import X, Y
from jaxwake.readers.tables.table import read_table

CLEAN = "x,y\n1200.5,-30\n4,6150000.25\n"
POINTS = [[1200.5, -30], [4, 6150000.25]]
SAME = {
    "byte-order-mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-unmarked": CLEAN.encode("utf-16-be"),
    "windows": "Sør;x;y\r\né;1200,5;-30\r\nè;4;6150000,25\r\n".encode("cp1252"),
    "old-mac": CLEAN.replace("\n", "\r").encode(),
    "tabs-and-order": b"Northing\tEasting\n-30\t1200.5\n6150000.25\t4\n",
    "blanks": b"  x [m]    y [m]\n 1200.5  -30\n 4   6150000.25\n",
    "title-and-gaps": b"Farm: x, y, name\n\n X (m), Y (m),,\n,,,\n1200.5,-30,,\n# end\n4,6150000.25,,\n",
    "unit-row": b"x,y\nkm,m\n1.2005,-30\n0.004,6150000.25\n",
    "grouped": 'x,y\n"1,200.5",−30\n4,"6,150,000.25"\n'.encode(),
    "grouped-continental": b"sep=;\nx;y\n1.200,5;-30\n4;6 150 000,25\n",
    "numbered": b"id,x,y\n#1,1200.5,-30\n#2,4,6150000.25\n",
    "total-row": b"name,x,y\nA,1200.5,-30\nB,4,6150000.25\nTotal,1204.5,6149970.25\n",
    "no-header": b"1200.5,-30\n4,6150000.25",
    "numpy-header": b"# x y\n1.2005e+03 -3e1\n4 6150000.25\n",
}


@pytest.mark.parametrize("data", SAME.values(), ids=SAME)
def test_the_same_points_however_they_are_saved(tmp_path, data):
    (tmp_path / "layout.csv").write_bytes(data)
    np.testing.assert_allclose(layout_of(tmp_path / "layout.csv"), POINTS, rtol=1e-15)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (b"x,y\n", "no rows"),
        (b"x,z\n1,2\n", "no column for 'y'.*Its columns are: x, z"),
        (b"x,y\n1,2\n3,four\n", "line 3, y: 'four' is not a number"),
        (b"x,y\n1,2\n\n3\n", "line 4, y: the cell is empty"),
        (b"x,y\n#DIV/0!,2\n5,6\n", "line 2, x: '#DIV/0!'"),
        (b"x,y\nnan,2\n", "'nan' is not a number"),
        (b"x,y\n1e999,2\n", "not a number"),
        (b"x,y\n1,5,2,5\n", "4 cells under 2"),
        (b"x;y\n1,200;800\n", "line 2, x: the mark in '1,200'"),
        (b"x;y\n1,5;2.5\n", "'2.5' is not a number"),
        (b"x,easting,y\n1,2,3\n", "both 'x' and 'easting'"),
        (b"x (yd),y\n1,2\n", "unit 'yd'"),
        (b"x,y\n7.81,55.51\n7.83,55.5\n", "look like degrees"),
        (b"PK\x03\x04rest", "Save the sheet as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not a text file"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, data, words):
    (tmp_path / "layout.csv").write_bytes(data)
    with pytest.raises(jaxwake.InputError, match=f"layout.csv.*{words}"):
        layout_of(tmp_path / "layout.csv")


@given(st.lists(st.tuples(*[st.floats(-1e7, 1e7)] * 2), min_size=1, max_size=5))
def test_written_numbers_read_back_exactly(points):
    text = "x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in points)
    table = read_table(InputFile(Path("text"), content=text.encode()), FORM, Messages())
    assert list(zip(table[X], table[Y], strict=True)) == points
