"""When to stop which turbine, so that the shadow at every receptor keeps a limit.

The receptors are taken in turn, the worst first: once for their days and once for their year. Each gives up
just its excess, from its cheapest spells. A minute is cheap if its turbines yield little, if it spares other
receptors too, and if it only lengthens a stop.
"""

from typing import NamedTuple

import numpy as np

from jaxwake.constraints.shadow_count import DAY_MINUTES, DAYS, YEAR, Place, Shadow
from jaxwake.core.clock import DAY_S
from jaxwake.core.schedule import FULL, STOPPED, Schedule

_MINUTES = DAYS * DAY_MINUTES
_RESTART_MINUTES = 5  # what a further stop is taken to cost, so that they are few


class Stops(NamedTuple):
    """Each [K], in order of time."""

    turbine: np.ndarray
    first: np.ndarray  # the minute of the year
    minutes: np.ndarray
    left: np.ndarray  # [R, DAYS]: the minutes of shadow that remain


def planned(
    own: list[Shadow], fixed: list[Shadow], allowed: tuple[int, int], worth: np.ndarray, seasons: np.ndarray
) -> Stops:
    """`allowed` is the minutes in a year and on a day. A minute costs `worth` [N] times `seasons` [DAYS].

    Where the fixed turbines alone give more than is allowed, ours add nothing.
    """
    theirs = np.array([one.by_day() for one in fixed])
    # It does not help to stop while a fixed turbine shades the same receptor.
    own = [_part(ours, ~np.isin(ours.minute, other.minute)) for ours, other in zip(own, fixed, strict=True)]
    days = theirs + np.array([one.by_day() for one in own])
    over = np.flatnonzero((days.sum(axis=1) > allowed[0]) | (days.max(axis=1) > allowed[1]))
    stopped, spared = (np.zeros((len(worth), _MINUTES + 1), kind) for kind in (bool, np.uint16))
    for at in over:
        spared[own[at]] += 1
    for by_year in (False, True):
        for at in over[np.argsort(-days[over].sum(axis=1), kind="stable")]:
            running = _part(own[at], ~stopped[own[at]])
            now = theirs[at] + running.by_day()
            excess = np.array([now.sum() - allowed[0]]) if by_year else now - allowed[1]
            if len(running.minute) and excess.max() > 0:
                cost = worth[running.rotor] * seasons[running.minute // DAY_MINUTES]
                stopped[_cheapest(running, cost, spared[running], stopped, excess)] = True
    left = theirs + np.array([_part(one, ~stopped[one]).by_day() for one in own])
    return Stops(*_runs(stopped), left)


def _part(shadow: Shadow, kept: np.ndarray) -> Shadow:
    return Shadow(shadow.rotor[kept], shadow.minute[kept])


def _cheapest(
    shadow: Shadow, cost: np.ndarray, spared: np.ndarray, stopped: np.ndarray, excess: np.ndarray
) -> Shadow:
    """The part of a receptor's shadow to do without. `excess` is its minutes [DAYS] by day, or [1] in all."""
    minutes, of_entry = np.unique(shadow.minute, return_inverse=True)
    # A spell is a run of minutes under the same rotors.
    rotors = np.bincount(of_entry, np.sqrt(shadow.rotor + np.pi))
    spell = np.append(0, ((np.diff(minutes) > 1) | ~np.isclose(rotors[1:], rotors[:-1], 1e-12)).cumsum())
    length = np.bincount(spell)

    def by_spell(values: np.ndarray) -> np.ndarray:
        return np.bincount(spell[of_entry], values)

    follows, precedes = (by_spell(stopped[shadow.rotor, shadow.minute + side]) > 0 for side in (-1, 1))
    restart = _RESTART_MINUTES * by_spell(cost) / length * ~(follows | precedes)
    each = (by_spell(cost / spared) + restart) / length
    group = minutes // DAY_MINUTES if len(excess) > 1 else np.zeros(len(minutes), int)
    # Of a spell that is only partly needed, take the end that touches a stop.
    order = np.lexsort((np.where((precedes & ~follows)[spell], -minutes, minutes), spell, each[spell], group))
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(group, group[order])
    return _part(shadow, (rank < excess[group])[of_entry])


def _runs(stopped: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The turbine, the first minute and the length of each stop. Each row ends with a minute of none."""
    flat = np.flatnonzero(stopped)
    begins = np.flatnonzero(np.diff(flat, prepend=-2) > 1)
    turbine, first = np.divmod(flat[begins], stopped.shape[1])
    order = np.lexsort((turbine, first))
    return turbine[order], first[order], np.diff(begins, append=len(flat))[order]


def as_schedule(stops: Stops, place: Place, count: int, period: tuple[float, float]) -> Schedule:
    """The calendar, repeated in every year of a period. A leap day has the stops of the day before."""
    changes = np.unique([0, *stops.first, *(stops.first + stops.minutes)])
    steps = np.zeros((len(changes), count), np.int8)
    for minute, step in ((stops.first, 1), (stops.first + stops.minutes, -1)):
        steps[np.searchsorted(changes, minute), stops.turbine] = step
    plans, plan_of = np.unique(np.where(steps.cumsum(axis=0), STOPPED, FULL), axis=0, return_inverse=True)

    ahead_s = int(np.datetime64(str(YEAR), "s").astype(int)) - place.new_year_s
    dates = np.arange(*((np.array(period) + ahead_s) // DAY_S + [0, 1]).astype(int)).astype("M8[D]")
    years = dates.astype("M8[Y]")
    day, length = ((end - years).astype(int) for end in (dates, (years + 1).astype("M8[D]")))
    day -= (length > DAYS) & (day >= 31 + 28)
    date, change = np.nonzero(day[:, None] == changes // DAY_MINUTES)
    starts = dates[date].astype(int) * DAY_S - ahead_s + 60.0 * (changes[change] % DAY_MINUTES)
    return Schedule("shadow stops", plans, starts, plan_of.ravel()[change])
