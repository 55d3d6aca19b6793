"""Files as people download them: roses as matrices, registers, libraries of turbines, and grids."""

import numpy as np
import pandas as pd
import pyproj
import pytest
from pytest import approx

from jaxwake import InputError
from jaxwake.core.turbine import read
from tests.readers import samples, test_depth
from tests.readers.samples import CT, POWER, SPEEDS, inspected, load, saved

SHARES = np.outer([10, 40, 30, 15, 5], [5, 5, 10, 10, 15, 25, 20, 10]) / 100
COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"]
BINS = ["0-4", "4-8", "8-12", "12-16", "16-20"]
MATRIX = pd.DataFrame(SHARES, BINS, COMPASS)
EDGES = pd.MultiIndex.from_arrays([range(0, 20, 4), range(4, 24, 4)], names=["from", "to"])
MATRICES = {
    "compass": MATRIX.to_csv(),
    "turned": MATRIX.T.to_csv(index_label="Sector"),
    "blanks": MATRIX.set_axis(range(0, 360, 45), axis=1).to_string(),
    "totals": "A rose\n"
    + pd.concat([MATRIX, MATRIX.sum().to_frame("Total").T]).assign(All=9).to_csv(sep=";", decimal=","),
    "open bins": MATRIX.set_axis(["<4", *BINS[1:4], "16+"]).to_csv(),
    "middles in km/h": MATRIX.set_axis(np.arange(2, 20, 4) * 3.6).to_csv(index_label="Speed (km/h)"),
    "upper edges": MATRIX.set_axis(range(4, 24, 4)).to_csv(index_label="Upper limit"),
    "two columns of edges": MATRIX.set_axis(EDGES).to_csv(),
    "German": MATRIX.set_axis(["N", "NO", "O", "SO", "S", "SW", "W", "NW"], axis=1).to_csv(),
    "shares of each sector": pd.concat(
        [MATRIX.sum().to_frame("Frequency").T, 1000 * MATRIX / MATRIX.sum()]
    ).to_csv(),
}


@pytest.mark.parametrize("kind", MATRICES)
def test_a_rose_as_a_matrix(tmp_path, kind):
    problem = load(wind=saved(tmp_path, MATRICES[kind]))
    assert (problem.wind.directions_deg, problem.wind.speeds) == (
        approx(range(0, 360, 45)),
        approx(range(2, 20, 4)),
    )
    assert problem.wind.probability == approx(SHARES.T / 100) and not problem.warnings


def test_a_matrix_s_calms_height_and_weibulls(tmp_path):
    text = "Wind frequency at 60 m\n" + (0.9 * MATRIX).to_csv() + "Calm,10\n"
    facts = inspected(saved(tmp_path, text))
    assert (facts["height_m"], facts["mean_speed_ms"]) == (60, approx(0.9 * 8.6))
    across = samples.ROSE.set_index("direction").set_axis(["f", "A", "k"], axis=1).T
    assert load(wind=saved(tmp_path, across.to_csv())).wind.scale == approx(samples.ROSE.weibull_a)
    with pytest.raises(InputError, match="each sector sums to a whole"):
        load(wind=saved(tmp_path, (100 * MATRIX / MATRIX.sum()).to_csv()))


def test_a_vortex_series(tmp_path):
    table = samples.record(200)
    head = "Lat=52.1 Lon=14.3 Hub-Height=120 Timezone=00.0 ASL-Height(avg. 3km-grid)=68\nVORTEX\n\n"
    head += "YYYYMMDD HHMM  M(m/s) D(deg)  T(C)  De(k/m3) PRE(hPa) RiNumber  RH(%)\n"
    rows = (f"{t:%Y%m%d %H%M} {u:6.2f} {d:6.1f} 10.0 1.2 1000.0 0.1 80\n" for t, u, d in table.values)
    facts = inspected(saved(tmp_path, head + "".join(rows)))
    assert (facts["height_m"], facts["last_time"]) == (120, str(table.time.iloc[-1]))
    assert (facts["mean_speed_ms"], facts["air_density"]) == approx((table.speed.mean(), 1.2303), abs=1e-4)


@pytest.mark.parametrize("kind", samples.turbine_downloads())
def test_a_turbine_in_each_format(tmp_path, kind):
    text, pattern = samples.turbine_downloads()[kind]
    has_ct = kind not in ("WindPower", "windpowerlib")
    flags = ({} if has_ct else {"ct": 0.8}) | ({"diameter": 100} if kind == "windpowerlib" else {})
    turbine = load(turbine=f"{saved(tmp_path, text)}{pattern}", **flags).turbines[0]
    assert (turbine.diameter_m, read(turbine.power_kw, SPEEDS)) == (100, approx(POWER))
    assert read(turbine.power_kw, 26.0) == 0 and (not has_ct or read(turbine.ct, SPEEDS) == approx(CT))


def test_the_iec_schema_gives_the_curves_for_the_site_s_air(tmp_path):
    file = saved(tmp_path, samples.turbine_downloads()["IEC"][0])
    assert load(turbine=file, air_density=1.1).turbines[0].power_kw.values == approx(0.9 * POWER)
    with pytest.raises(InputError, match="has the modes full"):
        load(turbine=f"{file}#quiet")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("<WindTurbineGenerator><RotorDiameter>80</RotorDiameter></WindTurbineGenerator>", "trbx"),
        ('<!DOCTYPE A><A><RotorDiameter value="126"/></A>', "owtg"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_the_way_in(tmp_path, text, name):
    with pytest.raises(InputError, match=rf"\.{name}, which jaxwake does not read.*\.wtg"):
        inspected(saved(tmp_path, text))


def test_a_register_s_turbines_that_are_gone_are_left_out(tmp_path):
    statuses = [
        "operating",
        "Decommissioned",
        "planned",
        "Endgültig stillgelegt",
        "Vorübergehend stillgelegt",
    ]
    table = pd.DataFrame({"x": range(0, 2500, 500), "y": 0, "Betriebs-Status": statuses})
    problem = load(layout=(file := saved(tmp_path, table)))
    assert problem.layout[:, 0].tolist() == [0, 1000, 2000] and "1 planned" in " ".join(problem.notes)
    assert load(layout=f"{file}#Betriebs-Status=decommissioned").layout.tolist() == [[500, 0]]
    dated = table.iloc[:3, :2].assign(**{"Date of decommissioning": ["", "2019-05-01", "2099-01-01"]})
    assert load(layout=saved(tmp_path, dated)).layout[:, 0].tolist() == [0, 1000]


def test_a_register_with_two_headers_and_a_turbine_with_no_position(tmp_path):
    text = "Register\nId,X (east) coordinate UTM 32 Euref89,Y (north) coordinate UTM 32 Euref89,,7\n\n"
    problem = load(layout=saved(tmp_path, text + "Nr,X (øst),Y (nord),,\n1,0,0,,9\n2,,\n3,500,0\n"))
    assert problem.layout.tolist() == [[0, 0], [500, 0]] and "no position" in problem.warnings[-1]


def test_a_layout_of_windfarmer_s(tmp_path):
    file = saved(
        tmp_path, "".join(f"WTG {n}\t{500 * n}\t9\tFarm\tA 6.2-MW\tFalse\t90\t96\t\n" for n in range(3))
    )
    assert load(layout=file).layout.tolist() == [[0, 9], [500, 9], [1000, 9]]
    assert load(layout=f"{file}#hub_height:7").turbines[0].hub_height_m == 90


def test_kilometres_that_are_called_degrees_are_refused(tmp_path):
    file = saved(tmp_path, "longitude,latitude\n14.9,33.4\n14.2,33.9\n13.6,34.5\n15.7,35.6\n")
    for key in ("layout", "fixed"):
        with pytest.raises(InputError, match="km apart"):
            load(**{key: file})
    assert load(layout=f"{file}#x:longitude(km),y:latitude(km)").layout[0] == approx([14_900, 33_400])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("name,substation_id,x,y\nD_OSS,D_OSS,0,9\nA1,D_OSS,500,0\nA2,D_OSS,900,0\n", ["D_OSS"]),
        ("name,x,y\nOSS Alpha,0,9\nBeta,700,0\n", ["OSS Alpha", "Beta"]),
        ("name,kind,x,y\nAlpha,substation,0,9\nBeta,well,700,0\n", ["Alpha"]),
        ("x,y\n0,9\n", ["Substation 1"]),
    ],
)
def test_substations_are_told_by_their_own_names(tmp_path, text, names):
    assert load(layout=[[0, 0]], substation=saved(tmp_path, text), string_size=5).collection.names == names


def test_an_esri_grid_in_a_zip_with_its_projection(tmp_path):
    text = test_depth.ascii_grid(tmp_path / "grid", "europe").read_text()
    members = {"a/sea.asc": text, "a/sea.prj": pyproj.CRS(3035).to_wkt("WKT1_ESRI"), "terms.pdf": "%PDF"}
    found = test_depth.load(samples.zipped(tmp_path, members)).depth.at(*test_depth.POINTS.T)
    assert found == approx(test_depth.true_depth(*test_depth.POINTS.T), abs=2e-3)
