"""Local time, the sun, and a turbine's modes as data."""

import json

import numpy as np
import pytest
from pytest import approx

import jaxwake
from jaxwake.climate import sun
from jaxwake.core import clock
from jaxwake.core.turbine import read

SPEEDS = [4, 8, 12, 25]
TURBINE = {
    "diameter": 80,
    "hub_height": 70,
    "wind_speed": SPEEDS,
    "power_kw": [60, 700, 1900, 2000],
    "ct": 0.8,
}


def seconds(*stamps):
    return np.array(stamps, "M8[s]").astype(float)


def with_modes(modes, **flags):
    return jaxwake.load("hornsrev1", turbine=TURBINE | {"modes": modes}, **flags).turbines[0]


@pytest.mark.parametrize(("day", "hours"), [("2024-03-30", 7), ("2024-06-01", 8), ("2024-10-26", 9)])
def test_a_night_is_shorter_or_longer_when_the_clocks_change(day, hours):
    noon = seconds(day + "T12")[0]
    starts, holds = clock.when((noon, noon + clock.DAY_S), "Europe/Berlin", (22, 6))
    assert holds.tolist() == [False, True, False] and starts[2] - starts[1] == hours * 3600


def test_february_of_a_leap_year_has_29_local_days():
    starts, holds = clock.when(seconds("2024-01-15", "2024-04-01"), "Asia/Kolkata", months=(2,))
    assert holds[1] and starts[1:] == approx(seconds("2024-01-31T18:30", "2024-02-29T18:30"), abs=0)


def test_the_hour_that_comes_twice_is_first_summers():
    shown = seconds("2024-10-27T01", "2024-10-27T02", "2024-10-27T02", "2024-10-27T03")
    assert np.diff(clock.from_local(shown, "Europe/Berlin")).tolist() == [3600] * 3


def test_a_zone_is_a_name_or_an_offset():
    assert jaxwake.load("hornsrev1", time_zone="europe/berlin").time_zone == "Europe/Berlin"
    assert clock.local(np.zeros(1), clock.zone_named("UTC-3:30")) == -3.5 * 3600
    with pytest.raises(jaxwake.InputError, match="such as Europe/Copenhagen"):
        jaxwake.load("hornsrev1", time_zone="Copenhagen")


def test_the_sun_at_noon_of_the_solstice():
    found = sun.position(seconds("2024-06-20T12:01:45"), 0, 52)
    assert (found.azimuth[0], found.elevation[0]) == approx((180, 90 - 52 + 23.44), abs=0.05)


def test_a_mode_takes_what_it_lacks_from_full_power_and_is_corrected_for_the_air(tmp_path):
    (tmp_path / "low.csv").write_text("wind_speed,power_kw,ct\n4,30,0.5\n12,900,0.4\n25,900,0.1\n")
    modes = {
        "quiet": {"power_kw": [50, 600, 1500, 1500], "sound_power": "101 dB(A)"},
        "low": str(tmp_path / "low.csv"),
        "serrated": {"sound_power": [80, 88, 92, 95, 95, 92, 88, 80]},
    }
    quiet, low, serrated = with_modes(modes, air_density=1.0).modes
    same_energy = np.array(8 * 1.225 ** (1 / 3))
    assert [read(one.power_kw, same_energy) for one in (quiet, low, serrated)] == approx([600, 465, 700])
    assert (quiet.ct, quiet.sound_power, low.sound_power) == (0.8, (101,), None)
    assert read(low.ct, same_energy) == approx(0.45)


def test_a_cubic_mode_casts_the_wake_of_full_power():
    mode = {"cubic_power": {"cut_in": 4, "rated_speed": 12, "cut_out": 25, "rated_kw": 1600}}
    for turbine in (TURBINE, {"file": "v80"}, {"file": "iea37-3.35mw"}):
        own = jaxwake.load("hornsrev1", turbine=turbine | {"modes": {"low": mode}}).turbines[0]
        speeds = np.array([8.0, 14])
        assert read(own.modes[0].power_kw, speeds) == approx([200, 1600])
        assert read(own.modes[0].ct, speeds) == approx(read(own.ct, speeds))


def test_a_turbines_file_names_its_modes_files_from_where_it_lies(tmp_path):
    (tmp_path / "low.csv").write_text("wind_speed,power_kw,ct\n4,30,0.5\n12,900,0.4\n25,900,0.1\n")
    (tmp_path / "turbine.yaml").write_text(json.dumps(TURBINE | {"modes": {"low": "low.csv"}}))
    assert (
        jaxwake.load("hornsrev1", turbine=tmp_path / "turbine.yaml").turbines[0].modes[0].power_kw.peak == 900
    )


@pytest.mark.parametrize(
    ("modes", "said"),
    [
        (["quiet"], "under its name"),
        ({"Stop": {"sound_power": 90}}, "has 'stop' already"),
        ({"a": {"ct": 0.5}}, "Add power_kw"),
        ({"a": {"power_kw": [6e4, 7e5, 1e6, 1e6]}}, "Check the unit"),
        ({"a": {"sound_power": [90, 91]}}, "or eight"),
        ({"a": {"diameter": 70}}, "unknown key"),
    ],
)
def test_a_faulty_mode_is_refused(modes, said):
    with pytest.raises(jaxwake.InputError, match=said):
        with_modes(modes)
