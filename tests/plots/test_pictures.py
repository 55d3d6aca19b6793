"""What the pictures show, read back from their artists."""

import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxwake
from jaxwake import plots
from jaxwake.assessment import power
from jaxwake.engine.flow import wind_speeds
from tests.engine.test_user_reports import ANEMOMETER, both_kernels, load, speeds


def shown_at(ax, x, y):
    (image,) = ax.images
    left, right, bottom, top = image.get_extent()
    field = image.get_array()
    assert image.origin == "lower"
    return field[
        int(len(field) * (y - bottom) / (top - bottom)), int(len(field) * (x - left) / (right - left))
    ]


@pytest.mark.parametrize(("direction", "waked", "free"), [(0, (0, -500), (0, 20)), (180, (0, 0), (0, -520))])
def test_the_pictures_agree_on_where_the_wind_comes_from(direction, waked, free):
    problem = load(direction, layout=[(0, 0), (0, -500)])
    field = plots.wake_field(problem)
    just_before = np.add(waked, (0, 3 if direction == 0 else -3))
    assert (shown_at(field, *just_before), shown_at(field, *free)) == pytest.approx((7, 9), abs=0.02)
    dots = plots.layout(problem).collections[-1]
    assert dots.get_offsets()[dots.get_array().argmax()].tolist() == list(waked)
    assert dots.get_array().max() == pytest.approx(100 * 2 / 9)
    for rose in plots.wind_rose(problem), plots.energy_rose(problem):
        corners = np.concatenate([part.get_paths()[0].vertices for part in rose.collections])
        tip, middle = rose.transData.transform([corners[corners[:, 1].argmax()], (0, 0)])
        assert (tip[1] > middle[1]) == (direction == 0)


@pytest.mark.slow
@both_kernels
@pytest.mark.parametrize("wake", ["jensen", "gaussian"])
def test_the_field_at_a_hub_is_what_the_turbine_sees(turbine, wake):
    if turbine is not ANEMOMETER:
        turbine = turbine | {"ct": [0.95, 0.1]}
    flags = {"turbine": turbine, "wake": wake, "rotor": "centre", "fixed": [(-700, 10)]}
    layout = np.array([(900.0, 40), (0, 0), (400, 20), (1500, -30)])
    found = wind_speeds(load(**flags), layout, layout, 270, 9)
    np.testing.assert_allclose(found, speeds(layout, **flags), rtol=1e-5)


@pytest.mark.parametrize("most_reweighed", [0, 100])
def test_the_energy_rose_is_each_sectors_own_energy(monkeypatch, most_reweighed):
    monkeypatch.setattr(power, "_MOST_REWEIGHED", most_reweighed)
    problem = load(wind=[(0, 9, 0.5), (90, 9, 0.2), (180, 9, 0.2), (270, 9, 0.1)], directions=4)
    net, gross = power.energy_by_sector(problem, np.array([(0.0, 0), (0, -500)]), np.array([0, 1, 2, 1]))
    assert net / 8760e-6 == pytest.approx([0.5 * 16, 0.3 * 18, 0.2 * 16])
    assert gross / 8760e-6 == pytest.approx([0.5 * 18, 0.3 * 18, 0.2 * 18])


def test_the_wind_rose_adds_up_to_all_of_the_time():
    outermost = plots.wind_rose(jaxwake.load("hornsrev1")).collections[-1]
    assert sum(path.vertices[:, 1].max() for path in outermost.get_paths()) == pytest.approx(100)


def test_a_resource_map_has_its_windiest_node_in_place():
    rose = {"direction": [270], "frequency": [1], "weibull_a": 8, "weibull_k": 2}
    grid = {"x": [0, 500, 1000], "y": [0, 500], "speed_up": [[1, 1, 1.5], [1, 1, 1]]}
    mesh = plots.resource_map(load(wind=rose | grid)).collections[0]
    row, column = np.unravel_index(mesh.get_array().argmax(), (2, 3))
    assert mesh.get_coordinates()[row : row + 2, column : column + 2].mean(axis=(0, 1)).tolist() == [1000, 0]
    assert mesh.get_array().max() == pytest.approx(12 * np.pi**0.5 / 2)


@pytest.mark.parametrize("name", ["$x_1$", "$\\frac$", "_first", "<script>"])
def test_names_stay_text_on_the_given_axes(name):
    problem = load(name=name, turbine=ANEMOMETER | {"name": name}, layout=[(0, 0), (0, -500)])
    for draw in plots.layout, plots.curves:
        ax, svg = Figure().add_subplot(), io.StringIO()
        assert draw(problem, ax=ax) is ax
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig(svg, format="svg")
        assert any(name in (text.text or "") for text in ElementTree.fromstring(svg.getvalue()).iter())
