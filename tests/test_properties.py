"""What must hold for any input, on seeded random ones."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxwake
from jaxwake.storage import results
from tests.support import closest_pair, exact_aep, slow_where

MODELS = [{}, {"wake": "gaussian"}, {"rotor": "centre", "superposition": "linear", "thrust": "free"}]
# Seeds, and not drawn floats, which would seek out the very edge of a top-hat wake.
seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def farm(random, turn=0, **flags):
    weights = random.uniform((0.1, 5, 1.5), (1, 12, 3), (4, 3))
    wind = np.column_stack([(np.arange(4) * 90 + random.uniform(0, 90) + turn) % 360, weights])
    return jaxwake.load(turbine="v80", wind=wind, directions=12, **flags), random.uniform(-500, 500, (6, 2))


@pytest.mark.parametrize("model", slow_where(bool, MODELS), ids=str)
@given(seed=st.integers(0, 2**32 - 1), turn=st.floats(0, 360), shift=st.tuples(*[st.floats(-7e6, 7e6)] * 2))
def test_shifting_turning_and_reordering_change_nothing(model, seed, turn, shift):
    problem, layout = farm(np.random.default_rng(seed), **model)
    turned, _ = farm(np.random.default_rng(seed), turn, **model)
    report, order = jaxwake.evaluate(problem, layout), np.random.default_rng(seed).permutation(6)
    sin, cos = np.sin(np.radians(turn)), np.cos(np.radians(turn))
    for other, xy in (problem, layout + shift), (turned, layout @ [[cos, -sin], [sin, cos]]):
        np.testing.assert_allclose(
            jaxwake.evaluate(other, xy[order]).turbine_aep_gwh, report.turbine_aep_gwh[order], rtol=1e-7
        )
    assert (report.turbine_aep_gwh > 0).all()
    assert (report.turbine_aep_gwh <= report.turbine_gross_aep_gwh * (1 + 1e-12)).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "ga", "gradient"])
@settings(max_examples=10)
@given(random=seeds)
def test_every_result_is_feasible(method, random):
    angles, centre = np.arange(7) * 2 * np.pi / 7, random.uniform(-5e6, 5e6, 2)
    star = centre + random.uniform(500, 1200, (7, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    pond = centre + random.uniform(60, 200) * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    spacing = random.uniform(160, 320)
    problem, _ = farm(random, boundary=star, exclude=pond, spacing=spacing, count=6)
    layout = jaxwake.optimize(problem, method, int(random.integers(99)), iterations=2).layout
    assert len(layout) == 6 and closest_pair(layout) >= spacing - 1e-6
    assert shapely.distance(shapely.Polygon(star, [pond]), shapely.points(layout)).max() <= 1e-6


@settings(max_examples=8)
@given(random=seeds)
def test_what_is_written_reads_back(tmp_path_factory, random):
    folder, layout = tmp_path_factory.mktemp("out"), random.uniform(-500, 500, (6, 2))
    layout += random.uniform((4e5, 5e6), (6e5, 6e6))
    problem, _ = farm(random, crs="EPSG:32632", layout=layout)
    report = jaxwake.evaluate(problem)
    results.save(folder, problem, report, {"inputs": {}})
    assert results.read(folder / "result.json")[0].to_dict() == report.to_dict()
    for name in ("layout.csv", "layout.geojson", "layout.kml", "windio.yaml"):
        np.testing.assert_allclose(jaxwake.evaluate(problem, folder / name).layout, layout, rtol=0, atol=1e-6)
    whole = jaxwake.load(folder / "windio.yaml", directions=12)
    assert exact_aep(whole, whole.layout) == pytest.approx(report.aep_gwh, rel=1e-6)
