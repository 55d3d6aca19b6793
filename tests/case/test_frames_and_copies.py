"""`load` with data frames and arrays in place of files, and with a problem in place of a case."""

import pickle

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import shapely

import jaxwake
from jaxwake.core.fingerprint import fingerprint
from tests.problems import HOUSES, SITE, SLOPE
from tests.support import EXAMPLE, ROOT, UTM

FILES = {key: EXAMPLE / f"{key}.csv" for key in ("turbine", "wind", "boundary", "layout")}
FILES["exclude"] = EXAMPLE / "pond.csv"
SIZES = {"diameter": 100, "hub_height": 90, "surface": "land", "name": "site"}
MAST = ROOT / "examples" / "mast-to-layout" / "mast.csv"


def same(one, other):
    return fingerprint(one) == fingerprint(other)


def small_site(**flags):
    return jaxwake.load(**FILES | SIZES | flags)


@pytest.mark.parametrize(
    "given_as",
    [
        lambda frame: frame.iloc[:, ::-1],
        lambda frame: frame.set_index(frame.columns[0]),
        lambda frame: frame.to_records(index=False),
        lambda frame: pd.DataFrame(frame.to_numpy()),
    ],
)
def test_frames_are_read_by_their_names(given_as):
    assert same(small_site(**{key: given_as(pd.read_csv(file)) for key, file in FILES.items()}), small_site())


def test_units_names_types_and_heights_come_with_a_frame():
    curve = pd.read_csv(FILES["turbine"])
    in_mw = curve.assign(**{"Power (MW)": curve.pop("power_kw") / 1000})
    layout = pd.DataFrame(UTM + np.array([[200, 200], [900, 300]]), ["A1", "B7"], ["x", "y"])
    layout = layout.assign(type=[1, 0], hub_height=[101, 77])
    problem = small_site(
        turbine=[{"file": in_mw, "diameter": 100}, "v80"], layout=layout, diameter=None, hub_height=None
    )
    own = [problem.turbines[index] for index in problem.types]
    assert problem.turbine_names == ("A1", "B7") and [one.hub_height_m for one in own] == [101, 77]
    assert own[1].power_kw.peak == pytest.approx(small_site().turbines[0].power_kw.peak)


def test_a_series_as_a_frame_with_its_times_or_as_an_array(tmp_path):
    frame = pd.read_csv(MAST, index_col=0, parse_dates=True).rename_axis(None)
    assert same(small_site(wind=frame), small_site(wind=MAST))
    frame.dropna().to_csv(tmp_path / "bare.csv", header=["wind_speed", "wind_direction"], index=False)
    assert same(small_site(wind=frame.dropna().to_numpy()), small_site(wind=tmp_path / "bare.csv"))


def test_the_tables_of_rules_and_costs():
    def frame(rows, *more):
        return pd.DataFrame(rows, columns=["x", "y", *more])

    limits, points = np.c_[HOUSES, [40, 41, 42, 43]], UTM + np.array([[-900.0, 0], [-900, 700]])
    plain = {"boundary": SITE, "layout": None, "count": 5, "sound_power": 104, "string_size": 4}
    arrays = {"noise_limit": limits, "depth": np.array(SLOPE), "fixed": points, "substation": points + 1500}
    frames = {
        key: frame(rows, *{"noise_limit": ["limit"], "depth": ["depth"]}.get(key, []))
        for key, rows in arrays.items()
    }
    one = jaxwake.load("hornsrev1", **plain, **arrays, keep_from=(200, HOUSES), max_depth=51)
    other = jaxwake.load("hornsrev1", **plain, **frames, keep_from=(200, frame(HOUSES)), max_depth=51)
    assert one.noise.limit_dba.tolist() == other.noise.limit_dba.tolist() == [40, 41, 42, 43]
    assert one.ground.area.equals(other.ground.area) and np.array_equal(one.fixed.points, other.fixed.points)
    assert np.array_equal(other.collection.substations, points + 1500)
    assert same(jaxwake.load(pickle.loads(pickle.dumps(other))), other)


def test_more_kinds_of_arrays():
    curve, layout = pd.read_csv(FILES["turbine"]), small_site().layout
    problem = small_site(
        turbine=curve.to_numpy()[:, :2], ct=0.7, layout=jnp.array(layout), types=pd.Series([0] * len(layout))
    )
    assert problem.turbines[0].ct == 0.7 and np.array_equal(problem.layout, layout)
    nodes = [
        (*UTM + np.array([x, y]), d, 0.5, 8 + x / 1e4, 2)
        for x in (-500, 4000)
        for y in (-500, 4000)
        for d in (0, 180)
    ]
    assert small_site(wind=np.array(nodes)).wind.scale[:, 0, 0].tolist() == [7.95, 8.4]


def test_a_frame_that_lacks_a_column_is_refused_by_name():
    with pytest.raises(jaxwake.InputError, match=r"the table of layout.*across.*rename them to x,y"):
        small_site(layout=pd.DataFrame({"x": [1.0, 500], "across": [2.0, 3]}))


def test_a_changed_copy_is_what_one_call_gives():
    layout = jaxwake.load("hornsrev1").layout[:9].copy()
    problem, before = jaxwake.load("hornsrev1", layout=layout, wake_decay=0.06), layout.copy()
    layout += 100
    changed = jaxwake.load(problem, wake_decay=0.05, spacing="4D")
    assert same(changed, jaxwake.load("hornsrev1", layout=before, wake_decay=0.05, spacing="4D"))
    assert problem.wake.decay == 0.06 and same(jaxwake.load(problem), problem)
    assert same(
        jaxwake.load(problem, wake="niayifar"), jaxwake.load("hornsrev1", layout=before, wake="niayifar")
    )


def test_rules_and_losses_add_up_and_none_clears():
    first, second = (shapely.box(*UTM + corner, *UTM + corner + 100) for corner in (300, 1200))
    problem = small_site(exclude=first, loss={"icing": 0.01, "grid": 0.02})
    both = jaxwake.load(problem, exclude=[second], loss="grid=3%")
    assert both.site.exclusions.equals(first | second) and both.losses == {"icing": 0.01, "grid": 0.03}
    assert jaxwake.load(both, exclude="none").site.exclusions is None
    assert (
        jaxwake.load(problem, radius=900, layout=np.zeros((1, 2)), exclude="none").site.boundary.radius_m
        == 900
    )


def test_a_centred_problem_stays_centred():
    centred = small_site().centred()
    changed = jaxwake.load(jaxwake.load(centred, wake_decay=0.05), spacing=250)
    assert np.array_equal(changed.layout, centred.layout) and (changed.wake.decay, changed.spacing_m) == (
        0.05,
        250,
    )
    with pytest.raises(jaxwake.InputError, match="layout would move things"):
        jaxwake.load(centred, layout=centred.layout)
