"""Figures from PyWake 2.6.20. Where it is installed (`make peers`), they are worked out afresh too."""

import importlib.util

import numpy as np
import pytest

import jaxwake
from benchmarks import peers
from tests.support import reference_data

SPEEDS = np.arange(3.0, 26)
TYPES = [
    {
        "name": f"D{diameter}",
        "diameter": diameter,
        "hub_height": hub,
        "wind_speed": SPEEDS,
        "power_kw": np.minimum(0.2e-3 * diameter**2 * SPEEDS**3, 0.3 * diameter**2),
        "ct": np.minimum(0.8, 90 / SPEEDS**2),
    }
    for diameter, hub in ((80, 70), (130, 110))
]
KINDS = np.arange(20) % 3 // 2
LAYOUT = np.mgrid[:5, :4].reshape(2, -1).T @ [[450, 40], [-30, 520]] + 60.0 * np.sin(np.arange(40)).reshape(
    -1, 2
)
ROSE = np.array([np.arange(12) * 30, (1 + np.arange(12)) / 78, 8 + np.arange(12) / 6, [2.1] * 12])
CORNER = np.array([263_050, 6_504_800])
HAVE_PYWAKE = importlib.util.find_spec("py_wake") is not None


def pywake(site, layout, **options):
    from py_wake.deficit_models import NOJDeficit
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.superposition_models import SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind
    from py_wake.wind_turbines import WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    def padded(values):  # PyWake holds a table's end values
        return np.pad(values, 2)

    speeds = [0, 3 - 1e-6, *SPEEDS, 25 + 1e-6, 100]
    curves = [PowerCtTabular(speeds, padded(t["power_kw"]), "kW", padded(t["ct"])) for t in TYPES]
    turbines = WindTurbines(*([t[key] for t in TYPES] for key in ("name", "diameter", "hub_height")), curves)
    model = PropagateDownwind(site, turbines, NOJDeficit(k=0.075, ct2a=ct2a_mom1d), SquaredSum())
    return float(model.aep(*layout.T, ws=SPEEDS, **options))


@pytest.mark.parametrize(("shear", "gwh"), [(0, 198.641117), (0.14, 210.014228)])
def test_two_types_and_hub_heights(shear, gwh):
    if HAVE_PYWAKE:
        from py_wake.site import UniformWeibullSite
        from py_wake.site.shear import PowerShear

        site = UniformWeibullSite(*ROSE[1:], ti=0.1, shear=PowerShear(70, shear))
        assert pywake(site, LAYOUT, type=KINDS, wd=np.arange(360) + 0.5) == pytest.approx(gwh)
    problem = jaxwake.load(
        turbine=TYPES, types=KINDS, wind=ROSE.T, layout=LAYOUT, shear=shear, wind_height=70
    )
    assert jaxwake.evaluate(problem).aep_gwh == pytest.approx(gwh, rel=1e-4)


def test_gross_energy_over_a_resource_grid():
    gwh, layout = 168.131951, LAYOUT * 0.8 + CORNER
    problem = jaxwake.load(
        turbine=TYPES[0],
        wind=reference_data("formats/wrg/parque_ficticio_200m_derived.wrg"),
        shear=0,
        air_density=1.225,
    )
    if HAVE_PYWAKE:
        import xarray
        from py_wake.site import XRSite

        grid, axes = problem.wind, ("x", "y", "wd")
        fields = {"Sector_frequency": grid.frequency, "Weibull_A": grid.scale, "Weibull_k": grid.shape}
        data = xarray.Dataset(
            {name: (axes, values) for name, values in fields.items()} | {"TI": 0.1},
            dict(zip(axes, (grid.x, grid.y, grid.directions_deg), strict=True)),
        )
        theirs = pywake(XRSite(data), layout, wd=grid.directions_deg, with_wake_loss=False)
        assert theirs == pytest.approx(gwh)
    assert jaxwake.evaluate(problem, layout).gross_aep_gwh == pytest.approx(gwh, rel=1e-3)


def test_the_740_10_plant():
    problem = jaxwake.load("iea740-10")
    report = jaxwake.evaluate(problem)
    assert report.aep_gwh == pytest.approx(3411.19964, abs=1e-5)
    assert (report.count, report.feasible, report.warnings) == (74, True, ())
    if HAVE_PYWAKE:
        assert peers.pywake_740_10()(problem.layout) == pytest.approx(report.aep_gwh, rel=1e-7)


def test_the_built_in_740_10_plant_is_the_published_one():
    system = reference_data("rowp_740_10/ROWP_Regular_System.yaml")
    published, own = jaxwake.load(system, wake_decay=0.05, spacing="2D"), jaxwake.load("iea740-10")
    assert published.site.area.equals(own.site.area) and published.spacing_m == own.spacing_m
    assert jaxwake.evaluate(published).turbine_aep_gwh == pytest.approx(jaxwake.evaluate(own).turbine_aep_gwh)
