"""WAsP's and FLORIS's formats on small made-up files, with values worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import jaxwake

# Its power in kW is 100 times the speed, so an energy tells a mean speed.
RAMP = {"diameter": 150, "hub_height": 80, "wind_speed": [0, 40], "power_kw": [0, 4000], "ct": 0.8}

TAB = """Made up
55.0 8.0 80.0
4 2.0 10.0
     50.0  25.0   0.0  25.0
2.0   500     0     0   200
4.0   500  1000     0   300
7.0     0     0     0   500
"""
WTG = """<?xml version="1.0"?>
<WindTurbineGenerator Description="Made up" RotorDiameter="90" ControlSystem="{control}">
<SuggestedHeights><Height>75</Height></SuggestedHeights>
<PerformanceTable AirDensity="1.2" StationaryThrustCoEfficient="0.05">
<StartStopStrategy LowSpeedCutIn="5" HighSpeedCutOut="20"/><DataTable>
<DataPoint WindSpeed="4" PowerOutput="0" ThrustCoEfficient="0.9"/>
<DataPoint WindSpeed="12" PowerOutput="2000000" ThrustCoEfficient="0.5"/>
<DataPoint WindSpeed="25" PowerOutput="2000000" ThrustCoEfficient="0.1"/>
</DataTable></PerformanceTable></WindTurbineGenerator>
"""
FLORIS = """turbine_type: made_up
rotor_diameter: 100
hub_height: 85
generator_efficiency: 0.9
power_thrust_table:
  ref_air_density: 1.2
  wind_speed: [4, 12, 25]
  power: {power}
  {thrust}: [0.9, 0.5, 0.1]
"""


def saved(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def kw(turbine, speed, layout=((0, 0),), **flags):
    wind = {"direction": 270, "wind_speed": speed, "as_published": True}
    report = jaxwake.evaluate(jaxwake.load(turbine=turbine, wind=wind, **flags), layout)
    return report.turbine_aep_gwh[-1] / 8760e-6


def test_a_tab_has_upper_edges_a_factor_and_an_offset(tmp_path):
    problem = jaxwake.load(turbine=RAMP, wind=saved(tmp_path, "mast.tab", TAB), shear=0)
    # The bins are 0–4, 4–8 and 8–14 m/s.
    mean = 0.5 * (2 + 6) / 2 + 0.25 * 6 + 0.25 * (0.2 * 2 + 0.3 * 6 + 0.5 * 11)
    assert jaxwake.evaluate(problem, [[0, 0]]).mean_power_kw == approx(100 * mean)
    assert problem.wind.directions_deg.tolist() == [10, 100, 190, 280]
    assert not [warning for warning in problem.warnings if "mast.tab" in warning]


def test_a_wtg_is_in_watts_and_runs_from_cut_in_to_cut_out(tmp_path):
    file = saved(tmp_path, "made.wtg", WTG.format(control="Pitch"))
    assert [kw(file, speed) for speed in (4.5, 8, 20, 21)] == approx([0, 1000, 2000, 0])
    waked = 8 * (1 - (1 - (1 - 0.7) ** 0.5) / (1 + 0.075 * 600 / 45) ** 2)
    assert kw(file, 8, [[0, 0], [600, 0]]) == approx(250 * (waked - 4))


@pytest.mark.parametrize(("control", "expected"), [("Stall", 900), ("Pitch", 250 * (8 * 0.9 ** (1 / 3) - 4))])
def test_thin_air_scales_a_stall_turbines_power_and_a_pitching_ones_speed(tmp_path, control, expected):
    assert kw(saved(tmp_path, "made.wtg", WTG.format(control=control)), 8, air_density=1.08) == approx(
        expected
    )


def test_floris_gives_kilowatts_and_before_version_4_a_power_coefficient(tmp_path):
    new = saved(tmp_path, "new.yaml", FLORIS.format(power=[0, 2000, 2000], thrust="thrust_coefficient"))
    old = saved(tmp_path, "old.yaml", FLORIS.format(power=[0, 0.4, 0.04], thrust="thrust"))
    assert kw(new, 8) == kw(new, 8, air_density=1.2) == approx(1000)
    assert kw(old, 12) == approx(0.9 * 0.4 * 0.5 * 1.2 * np.pi * 50**2 * 12**3 / 1000)


def test_a_wrg_has_tenths_and_hundredths_and_is_read_between_its_nodes(tmp_path):
    def node(x, y):
        sectors = f"{750:4}{80 + x // 10:4}{200:5}{250:4}{60 + y // 20:4}{100:5}"
        place = f"{'Point':10}{1000 + x:10.1f}{5000 + y:10.1f}{0:8.1f}{80:5.1f}"
        return f"{place}{8:5.1f}{2:6.2f}{0:15.1f}{2:3}{sectors}\n"

    text = "2 2 1000 5000 200\n" + "".join(node(x, y) for y in (0, 200) for x in (0, 200))
    problem = jaxwake.load(turbine=RAMP, wind=saved(tmp_path, "map.wrg", text), shear=0, air_density=1.225)
    speeds, edges = np.arange(41), np.arange(42).clip(0.5) - 0.5

    def mean(scale, shape):
        return -np.diff(np.exp(-((edges / scale) ** shape))) @ speeds

    expected = 100 * (0.75 * mean(8.5, 2) + 0.25 * mean(6.75, 1))
    assert jaxwake.evaluate(problem, [[1050, 5150]]).mean_power_kw == approx(expected)
