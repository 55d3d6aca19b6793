"""The constraints of the mixed-integer program, as sparse rows.

The variables are x[i], whether site i is taken; z[i, k], what it loses in case k; and n[m], whether
the count is m. z counts only the worst neighbour in each case.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from scipy.optimize import LinearConstraint

Row = tuple[ArrayLike, ArrayLike, float, float]  # columns, coefficients, lower bound, upper bound


def cliques(too_close: np.ndarray) -> list[np.ndarray]:
    """Maximal sets of sites that exclude each other, which together cover every such pair and site."""
    uncovered, found = too_close.copy(), []
    for site in range(len(too_close)):
        if not too_close[site].any():
            found.append(np.array([site]))
        while uncovered[site].any():
            clique, joinable, wanted = [site], too_close[site].copy(), uncovered[site].astype(int)
            while joinable.any():
                clique.append(int(np.where(joinable, wanted, -1).argmax()))
                joinable &= too_close[clique[-1]]
                wanted += uncovered[clique[-1]]
            uncovered[np.ix_(clique, clique)] = False
            found.append(np.array(clique))
    return found


def loss_rows(losses: np.ndarray, groups: list[np.ndarray]) -> Iterator[Row]:
    """z[i, k] ≥ Σ loss[j]·x[j] − max(loss)·(1 − x[i]), over the sites j of a clique.

    At most one site of a clique is taken, so this has the same solutions as the thesis's row for
    each pair, loss[j]·(x[i] + x[j] − 1) ≤ z[i, k], but far fewer fractional ones.
    """
    sites, _, cases = losses.shape
    member = np.zeros((len(groups), sites), bool)
    for row, group in zip(member, groups, strict=True):
        row[group] = True
    for site, case in np.argwhere(losses.any(axis=0)):
        sources = np.flatnonzero(losses[:, site, case])
        sets = np.unique(member[:, sources], axis=0)
        inside_another = ((sets.astype(np.float32) @ sets.T) == sets.sum(axis=1, keepdims=True)).sum(
            axis=1
        ) > 1
        for chosen in sets[~inside_another]:
            loss = losses[sources[chosen], site, case]
            columns = [sites + site * cases + case, site, *sources[chosen]]
            yield columns, [-1, loss.max(), *loss], -np.inf, loss.max()


def as_constraint(rows: list[Row], variables: int) -> "LinearConstraint":
    from scipy.optimize import LinearConstraint
    from scipy.sparse import csr_array

    columns, coefficients, lower, upper = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, columns)])
    matrix = csr_array(
        (np.concatenate(coefficients), np.concatenate(columns), starts), (len(rows), variables)
    )
    return LinearConstraint(matrix, lower, upper)
