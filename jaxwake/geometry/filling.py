"""Placing turbines one after another on the host, each where the spacing and the limits on sums allow."""

import numpy as np

from jaxwake.core.rule import SumLimits
from jaxwake.core.spacing import Spacing


def filled(
    places: np.ndarray,
    count: int,
    spacing: Spacing,
    budgets: SumLimits | None = None,
    order: np.ndarray | None = None,
    kept: int = 0,
) -> np.ndarray:
    """The indices of up to `count` of the places [C, 2]. The first `kept` are taken first, if they have room.

    After them, each step takes the free place that is lowest in `order`, which packs them closely; or under
    `budgets`, the one that uses least of what is left. With no `order`, it takes the farthest from the rest.
    """
    x, y = spacing.squeezed(places).T
    room, taken = np.full(len(places), np.inf), list[int]()
    if budgets is not None:  # any place may get any slot's turbine, so assume the largest share
        slots = np.unique(budgets.of_slot, return_index=True)[1]
        shares = np.maximum.reduce([budgets.shares(slot, *places.astype(np.float32).T) for slot in slots])
        left, top = np.full(shares.shape[1], 1 - 1e-4, np.float32), shares.max(axis=0, initial=0)
    while len(taken) < count:
        free = room >= max(spacing.least_m, 1) ** 2
        if budgets is not None:
            free &= (shares[:, top > left] <= left[top > left]).all(axis=1)
        if not free.any():
            break
        if free[:kept].any():
            chosen = free.argmax()
        elif order is None:
            chosen = np.where(free, room, -1).argmax()
        else:
            cost = order if budgets is None else shares @ (1 / np.maximum(left, 1e-3) ** 2)
            chosen = np.where(free, cost, np.inf).argmin()
        taken.append(int(chosen))
        room = np.minimum(room, (x - x[chosen]) ** 2 + (y - y[chosen]) ** 2)
        if budgets is not None:
            left = left - shares[chosen]
    return np.array(taken, int)
