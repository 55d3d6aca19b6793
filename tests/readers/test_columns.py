"""Choosing a series's columns, their units, and what follows from its records."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from jaxwake import InputError
from jaxwake.storage.mast_climate import save_climate
from tests.readers.samples import inspected, load, parts, record, saved

YEAR = record()
FEW = YEAR[:100]


def with_names(names, wind, table=FEW):
    """The two columns in `wind` hold the record, and the others something else."""
    others = np.random.default_rng(1)
    own = {wind[0]: table.speed, wind[1]: table.direction}
    return pd.DataFrame(
        {"time": table.time} | {n: own.get(n, others.uniform(0, 30, len(table)).round(1)) for n in names}
    )


def sectors(table):
    return np.histogram((table.direction + 15) % 360, 12, (0, 360))[0].tolist()


@pytest.mark.parametrize(
    "header",
    [
        "*wind_speed, current_speed, wave_direction, *wind_direction, sun_direction",
        "Generator speed (rpm), *Wind speed (m/s), Nacelle wind speed, Vane position, *Wind direction",
        "rotorspeed, *windspeed, wavedir, *winddir",
        "Speed (rpm), *Speed (m/s), *Dir",
        "ws_40m, ws_200m, *ws_80m, wd_10m, *wd_78m",
        "WS_80_Max, WS_80_Min, *WS_80_Avg, WS_100_Avg, WD_78_SD, *WD_78_Avg",
        "*WS_80m_10min, WS_10m_10min, *WD_80m_10min",
        "Speed 131 ft, *Speed 262 ft, *Direction 250 ft",
        "Spd60m, *Spd100m, *Dir98m, Dir58m",
        "Ch12_Anem_40.00m_N_Avg_m/s, *Ch1_Anem_80.00m_N_Avg_m/s, *Ch13_Vane_78.00m_N_Avg_Deg",
        "Wind speed at 10 m, *Wind speed at hub height, *Wind direction",
        "Wind gust speed, Vertical wind speed, *Horizontal wind speed, *Wind direction, Ship heading",
    ],
)
def test_the_wind_is_found_in_any_order_of_the_columns(tmp_path, header):
    names = [name.strip(" *") for name in header.split(",")]
    wind = [name.strip(" *") for name in header.split(",") if "*" in name]
    for order in (names, names[::-1]):
        facts = inspected(saved(tmp_path, with_names(order, wind)), hub_height=80)
        assert [facts["speed_column"], facts["direction_column"]] == wind
        assert facts["mean_speed_ms"] == approx(FEW.speed.mean())
        assert any(f"'{wind[0]}' with '{wind[1]}'" in note for note in facts["notes"])


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("ws_a,wd,ws_b", "both 'ws_a' and 'ws_b'"),
        ("Spd80mN,Dir80m,Spd80mS", "both 'Spd80mN' and 'Spd80mS'"),
        ("ws,wd 1,wd 2", "could be 'direction'"),
        ("ws_10m,wd,wind_speed", "could be 'wind_speed'"),
        ("wind_speed,wave_direction", "no column for the wind direction"),
        ("rotor speed,direction", "no column for the wind speed"),
        ("speed (Beaufort),direction", "unit 'beaufort'"),
        ("wind speed (furlong/fortnight),direction", "unit 'furlongfortnight'"),
        ("speed,direction (mil)", "unit 'mil'"),
        ("speed_kmh (knots),direction", "unit 'knots or kmh'"),
    ],
)
def test_a_tie_or_an_unknown_unit_is_an_error(tmp_path, header, words):
    names = header.split(",")
    with pytest.raises(InputError, match=words):
        inspected(saved(tmp_path, with_names(names, names[:2])), hub_height=80)


def test_a_pattern_settles_a_tie_and_names_components(tmp_path):
    east, north = parts(FEW)
    file = saved(
        tmp_path, with_names(["ws_a", "ws_b", "wd"], ["ws_b", "wd"]).assign(u10=east * 2, v10=north * 2)
    )
    for pattern, factor in (("ws_b", 1), ("u10,v10", 2)):
        facts = inspected(f"{file}#{pattern}")
        assert (facts["mean_speed_ms"], facts["sector_counts"]) == (
            approx(factor * FEW.speed.mean()),
            sectors(FEW),
        )


@pytest.mark.parametrize(
    ("head", "speed", "direction"),
    [
        ("time,Wind speed (knot),Wind direction (rad)", 3600 / 1852, math.pi / 180),
        ("time,ws_km_h,wd_rad", 3.6, math.pi / 180),
        ("time,speed,direction\n,ft/s,gon", 1 / 0.3048, 1 / 0.9),
        ("Speeds in mph\ntime,speed,Wind Dir (10s deg)", 1 / 0.44704, 0.1),
        ("Wind speed at the mast, km/h\ntime,speed,Direction (0 to 360) [deg]", 3.6, 1),
        ("# FF : mean speed (in 0.1 m/s)\n# time,FF,DD", 10, 1),
    ],
)
def test_a_stated_unit_is_converted_once(tmp_path, head, speed, direction):
    rows = FEW.assign(speed=FEW.speed * speed, direction=FEW.direction * direction).to_csv(
        index=False, header=False
    )
    facts = inspected(saved(tmp_path, f"{head}\n{rows}"))
    assert (facts["mean_speed_ms"], facts["sector_counts"]) == (approx(FEW.speed.mean()), sectors(FEW))


def test_directions_may_be_signed_downwind_or_points_of_the_compass(tmp_path):
    points = np.array(
        ["N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"]
    )
    coarse = FEW.assign(direction=FEW.direction // 22.5 * 22.5)
    for table in (
        coarse.assign(direction=(coarse.direction + 180) % 360 - 180),
        coarse.assign(direction=(coarse.direction + 180) % 360).rename(
            columns={"direction": "wind_to_direction"}
        ),
        coarse.assign(direction=points[(coarse.direction / 22.5).astype(int)]),
    ):
        assert inspected(saved(tmp_path, table))["sector_counts"] == sectors(coarse)


def mean_speed(folder, table):
    facts = inspected(saved(folder, table))
    return facts["weighted_mean_speed_ms"], " ".join(facts["warnings"])


def test_each_calendar_month_counts_for_its_days(tmp_path):
    table = record(4376, "2020-10-01")
    table["speed"] *= np.where(table.time.dt.month.isin([10, 11, 12, 1, 2, 3]), 1.3, 0.7)
    by_month = table.groupby(table.time.dt.month).speed.mean()
    expected = np.average(by_month, weights=pd.date_range("2021", periods=12, freq="MS").days_in_month)
    assert mean_speed(tmp_path, table) == (approx(expected, rel=5e-4), "")
    assert expected < 0.95 * table.speed.mean()


def test_calms_are_kept_and_a_failed_vane_is_not(tmp_path):
    calm = YEAR.assign(speed=YEAR.speed.mask(YEAR.index.isin(range(200, 216)), 0))
    assert mean_speed(tmp_path, calm.assign(direction=calm.direction.mask(calm.speed < 3))) == (
        approx(calm.speed.mean()),
        "",
    )
    failed = YEAR.index % 5 == 0
    mean, warned = mean_speed(tmp_path, YEAR.assign(direction=YEAR.direction.mask(failed)))
    assert mean == approx(YEAR.speed[~failed].mean(), rel=1e-3) and "584 missing" in warned


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"speed": YEAR.speed.mask(YEAR.index % 3 > 0)}, "only 974 of 2,920 records"),
        ({"direction": np.radians(YEAR.direction)}, "radians"),
        ({"direction": YEAR.direction // 10}, "tens of degrees"),
        ({"time": YEAR.time.dt.date}, "most times come more than once"),
        ({"speed": YEAR.speed * 3.6}, "knots, mph or km/h"),
        ({"quality": np.where(YEAR.index % 9, "ok", "iced")}, "#quality=VALUE"),
        ({"time": YEAR.time.mask(YEAR.index == 7)}, r"without a time are left out \(line 9\)"),
    ],
)
def test_a_slip_in_a_series_is_named(tmp_path, changed, words):
    with pytest.raises(InputError, match=words):
        raise InputError(mean_speed(tmp_path, YEAR.assign(**changed))[1])


def test_windpro_s_disabled_records_are_dropped(tmp_path):
    table = with_names(
        ["MeanWindSpeedUID_80.0m", "DirectionUID_80.0m"], ["MeanWindSpeedUID_80.0m", "DirectionUID_80.0m"]
    )
    table["DataStatus_MeanWindSpeedUID_80.0m"] = (FEW.index < 10).astype(int)
    assert inspected(saved(tmp_path, table))["mean_speed_ms"] == approx(FEW.speed[10:].mean())


def test_a_mast_gives_shear_air_and_turbulence_and_its_climate_keeps_them(tmp_path):
    mast = pd.DataFrame({"time": YEAR.time, "Dir58m": YEAR.direction, "Temp60m (F)": 50, "Pres60m (kPa)": 90})
    for height in (40, 50, 60):
        mast[f"Spd{height}m"] = YEAR.speed * (height / 60) ** 0.22
        mast[f"Spd{height}mStd"] = mast[f"Spd{height}m"] * 6 / height
    file = saved(tmp_path, mast)
    facts, _ = save_climate(str(file), None, 12, {}, tmp_path / "wind.csv", False)
    assert (facts["shear"], facts["shear_heights_m"]) == (0.22, [40, 50, 60])
    assert (facts["coverage"], facts["last_time"]) == (1, "2021-12-31 21:00:00")
    for found in (facts, inspected(tmp_path / "wind.csv")):
        assert found["air_density"] == approx(90_000 / 287.05 / 283.15, abs=1e-4)
        assert found["turbulence"]["intensity"] == approx([0.1] * len(found["turbulence"]["speeds_ms"]))
    table, rose = load(wind=file).wind, load(wind=tmp_path / "wind.csv").wind
    assert table.probability.sum(axis=0) @ table.speeds == approx(YEAR.speed.mean() * (80 / 60) ** 0.22)
    assert rose.scale == approx(np.array(facts["weibull_a"]) * (80 / 60) ** 0.22)
    # Air thins by about 1% in 100 m.
    assert inspected(file, hub_height=160)["air_density"] / facts["air_density"] == approx(0.99, abs=0.001)
