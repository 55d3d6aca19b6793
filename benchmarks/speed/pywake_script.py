"""What a PyWake user writes in place of `jaxwake evaluate hornsrev1`."""

import numpy as np
from py_wake.deficit_models import NOJDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site, wt_x, wt_y
from py_wake.superposition_models import SquaredSum
from py_wake.wind_farm_models import PropagateDownwind

model = PropagateDownwind(Hornsrev1Site(), V80(), NOJDeficit(k=0.04, ct2a=ct2a_mom1d), SquaredSum())
print(f"{model.aep(wt_x, wt_y, wd=np.arange(360) + 0.5):.4f}")
