"""`FILE#ROLE:COLUMN` gives any column its role, and a table is never read on a weak guess."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from jaxwake import InputError
from jaxwake.core.turbine import read
from jaxwake.readers import formats
from jaxwake.readers.parsing.picks import split_roles
from tests.readers import samples
from tests.readers.samples import CT, POWER, ROSE, SPEEDS, inspected, load, record, saved

FEW = record(300)
CURVE = pd.DataFrame({"speed": SPEEDS, "power_kw": POWER, "ct": CT})
PLACES = pd.DataFrame(samples.METRES, columns=["x", "y"])
FOREIGN = ["甲, 一", "Вторая: б", "τρίτη", "négy (db)", "五", "६"]


def disguised(folder, table):
    """The table under names that say nothing, and the pattern that gives them their roles."""
    names = FOREIGN[: table.shape[1]]
    text = table.set_axis(names, axis=1).to_csv(index=False, sep=";")
    roles = ",".join(f"{role}:{name}" for role, name in zip(table, names, strict=True))
    return f"{saved(folder, text)}#{roles}"


def test_every_role_of_every_reader_can_be_written():
    for role in {role for reader in formats.READERS for role in reader.roles}:
        assert split_roles(f"Sheet,{role}:a, b: c,id=3") == ("Sheet,id=3", ((role, "a, b: c"),))
    assert split_roles("name:en=West") == ("name:en=West", ())


def test_a_series_with_its_air(tmp_path):
    facts = inspected(disguised(tmp_path, FEW.assign(turbulence=0.11, temperature=10, pressure=900)))
    assert (facts["mean_speed_ms"], facts["last_time"]) == (approx(FEW.speed.mean()), str(FEW.time.iloc[-1]))
    assert facts["turbulence"]["intensity"][0] == approx(0.11)
    assert facts["air_density"] == approx(90_000 / 287.05 / 283.15, abs=1e-4)


def test_a_rose_a_curve_a_layout_and_depths(tmp_path):
    assert load(wind=disguised(tmp_path, ROSE)).wind.scale == approx(ROSE.weibull_a)
    turbine = load(turbine=disguised(tmp_path, CURVE), diameter=100).turbines[0]
    assert (turbine.power_kw.values, turbine.ct.values) == (approx(POWER), approx(CT))
    table = PLACES.assign(hub_height=samples.HUBS, name=["a", "b", "c"])[["y", "x", "hub_height", "name"]]
    problem = load(layout=disguised(tmp_path, table), shear=0)
    assert (problem.layout, problem.turbine_names) == (approx(samples.METRES), ("a", "b", "c"))
    assert [problem.turbines[index].hub_height_m for index in problem.types] == samples.HUBS
    soundings = pd.DataFrame({"depth": [20, 30, 20, 30], "x": [-900, 900] * 2, "y": [-900, -900, 900, 900]})
    problem = load(radius=500, depth=disguised(tmp_path, soundings))
    assert problem.depth.at(np.array([450.0]), np.array([0.0])) == approx([27.5])


def test_parts_limits_and_the_properties_of_a_gis_file(tmp_path):
    ponds = pd.DataFrame({"x": [0, 100, 0, 300, 400, 300], "y": [0, 0, 100] * 2, "part": [*"AAABBB"]})
    assert load(radius=900, exclude=disguised(tmp_path, ponds)).site.exclusions.area == 10_000
    houses = disguised(tmp_path, pd.DataFrame({"x": [900, 0], "y": [0, 900], "limit": [35, 41]}))
    assert load(layout=[[0, 0]], noise_limit=houses, sound_power=105).noise.limit_dba.tolist() == [35, 41]
    point = {"type": "Point", "coordinates": [9, 56]}
    feature = {"type": "Feature", "properties": {"name": "Farm", "ID2": "A7", "H": 90}, "geometry": point}
    problem = load(layout=f"{saved(tmp_path, json.dumps(feature))}#name:ID2,hub_height:H")
    assert (problem.turbine_names, problem.turbines[0].hub_height_m) == (("A7",), 90)


def test_a_pick_beats_a_better_name_and_may_give_the_unit(tmp_path):
    file = saved(tmp_path, FEW.assign(speed=1.0, **{"gust (furlongs)": FEW.speed * 3.6}))
    facts = inspected(f"{file}#speed:gust*(km/h)")
    assert facts["mean_speed_ms"] == approx(FEW.speed.mean())
    assert inspected(f"{file}#speed:gust(km/h)")["mean_speed_ms"] == facts["mean_speed_ms"]
    assert "states no known unit" in inspected(f"{file}#speed:gust*")["warnings"][0]
    assert inspected(f"{saved(tmp_path, FEW.assign(ti=0.1))}#turbulence:none")["turbulence"] is None


def test_the_header_s_line_the_separator_and_columns_by_number(tmp_path):
    rows = FEW.to_csv(index=False, header=False, sep="~")
    file = saved(tmp_path, "time~speed~direction\n1~2~3\na~b~c\n" + rows)
    for pattern in (
        "header:3,separator:~,time:a,speed:b,direction:c",
        "separator:~,header:3,speed:2,direction:3",
    ):
        assert inspected(f"{file}#{pattern}")["mean_speed_ms"] == approx(FEW.speed.mean())
    bare = saved(tmp_path, rows.replace("~", "\t"))
    assert inspected(f"{bare}#speed:2,direction:3")["last_time"] == str(FEW.time.iloc[-1])


@pytest.mark.parametrize(
    ("names", "spelt", "pattern"),
    [
        (["YYYYMMDD", "HHMM"], ["%Y%m%d", "%H%M"], ""),
        (["date", "time"], ["%Y%m%d", "%-H00"], ""),
        (["date", "time"], ["%Y%m%d", "%H%M%S"], ""),
        (["Data", "Hora"], ["%d/%m/%Y", "%H%M UTC"], ""),
        (["Timestamp (s)", "Time and Date"], ["66277%j0", "%d.%m.%Y %H:%M"], ""),
        (["日", "時"], ["%Y%m%d", "%H"], "#date:日,time:時"),
        (["d", "c", "b", "a"], ["%H", "%d", "%m", "%Y"], "#hour:d,day:c,month:b,year:a"),
    ],
)
def test_the_time_in_several_columns(tmp_path, names, spelt, pattern):
    stamps = {name: FEW.time.dt.strftime(form) for name, form in zip(names, spelt, strict=True)}
    facts = inspected(f"{saved(tmp_path, FEW.drop(columns='time').assign(**stamps))}{pattern}")
    assert (facts["records"], facts["last_time"]) == (300, str(FEW.time.iloc[-1]))


def test_of_many_turbines_curves_none_is_taken_unasked(tmp_path):
    table = pd.DataFrame(
        {"speed": SPEEDS, "PowerWind.56.900": POWER / 6000, "Vestas.V110.2000": POWER / 3000}
    )
    file, flags = saved(tmp_path, table), {"diameter": 100, "ct": 0.8, "rated_power": 3000}
    with pytest.raises(InputError, match=r"PowerWind\.56\.900, Vestas\.V110\.2000"):
        load(turbine=file, **flags)
    for pattern in ("Vestas.V110.2000", "power:vestas*"):
        assert read(load(turbine=f"{file}#{pattern}", **flags).turbines[0].power_kw, 8.0) == approx(1075)


@pytest.mark.parametrize(
    ("key", "table", "pattern", "cause"),
    [
        ("wind", FEW.rename(columns={"speed": "Belt speed"}), "", "no column for the wind speed"),
        ("wind", FEW.assign(spd=1), "", "both 'speed' and 'spd'"),
        ("wind", FEW, "#speed:nothing", "no column 'nothing' for 'speed'"),
        ("wind", FEW, "#speed:direction,direction:direction", "two roles"),
        ("wind", ROSE.set_axis([*"甲乙丙丁"], axis=1), "", "no column for 'direction'"),
        ("wind", pd.DataFrame({"direction": ROSE.direction, "speed": 8}), "", "no times and no frequencies"),
        ("wind", FEW.drop(columns="time").assign(Anteil=1), "", "no times and no frequencies"),
        ("turbine", CURVE.drop(columns="power_kw"), "", "no column for 'power'"),
        ("turbine", CURVE.assign(ct=-1), "", "not between 0 and 2"),
        ("layout", PLACES.set_axis(["Øst", "Nord"], axis=1), "", "no column for 'x'"),
        ("layout", PLACES.assign(x=["1", "2", "?"]), "", "not a number"),
        ("depth", PLACES.assign(Tiefgang=3), "", "no column for 'depth'"),
    ],
)
def test_a_refusal_lists_the_columns_and_shows_the_way_in(tmp_path, key, table, pattern, cause):
    with pytest.raises(InputError, match=cause) as refused:
        load(**{key: f"{saved(tmp_path, table)}{pattern}"}, diameter=100, radius=900)
    assert f"Its columns are: {', '.join(table)}." in str(refused.value) and ":COLUMN" in str(refused.value)


def test_a_role_that_a_file_has_no_use_for_is_refused(tmp_path):
    for key, content in (("layout", PLACES), ("turbine", samples.windio_turbine())):
        with pytest.raises(InputError, match="no use for one of the roles pressure"):
            load(**{key: f"{saved(tmp_path, content)}#pressure:x"})


def test_an_empty_top_sensor_is_passed_over(tmp_path):
    table = FEW.rename(columns={"speed": "ws_60m", "direction": "wd_58m"}).assign(ws_80m=None, wd_78m=None)
    facts = inspected(saved(tmp_path, table), hub_height=80)
    assert (facts["height_m"], facts["mean_speed_ms"]) == (60, approx(FEW.speed.mean()))
    assert "ws_80m, wd_78m" in facts["warnings"][0]


def test_ten_minutes_in_a_tag_are_no_height(tmp_path):
    rows = FEW.to_csv(index=False, header=False)
    for head in (
        "Time,Wind Speed (m/s),Wind Direction\n,SITE.MET.001.Wind.Speed.10M.AVG,\n",
        "Time,MET.HUB.Wind.Speed.10M.AVG,Wind Direction\n",
    ):
        assert inspected(saved(tmp_path, head + rows))["height_m"] is None


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Ветер"), ("cp1252", "Nørre"), ("cp1250", "Łódź"), ("utf-16-le", "风")]
)
def test_one_name_among_many_numbers_keeps_its_letters(tmp_path, encoding, name):
    rows = "".join(f"T{n},{500 * n},0\n" for n in range(1, 400))
    file = saved(tmp_path, f"name,x,y\n{name} 1,0,0\n{rows}".encode(encoding))
    assert inspected(file)["turbine_names"][0] == f"{name} 1"
