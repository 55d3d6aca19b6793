"""The runs of a sweep share their site. GEOS crashes if two threads index one prepared shape at once."""

import numpy as np
import shapely

from jaxwake.assessment.duration import spread_layout
from jaxwake.core.site import points_inside
from tests.problems import plain


def test_a_shared_site_is_never_prepared():
    problem = plain(radius=777)
    area, (x, y) = problem.ground.area, np.random.default_rng(0).uniform(-900, 900, (2, 50))
    assert (points_inside(area, x, y) == (np.hypot(x, y) < 777)).all()
    assert np.hypot(*spread_layout(problem, 9).T).max() < 777
    assert not shapely.is_prepared(area)
