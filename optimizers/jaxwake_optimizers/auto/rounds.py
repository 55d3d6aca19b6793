"""One round of `auto`: which job does what, at which part of the run."""

from typing import NamedTuple

import numpy as np

from jaxwake_optimizers.auto import field as fields
from jaxwake_optimizers.auto.cooling import FEW, Cooling, plan_cooling, visits_per_round
from jaxwake_optimizers.auto.field import Entries, Field
from jaxwake_optimizers.auto.lattices import Survey
from jaxwake_optimizers.auto.workshop import Batch, Workshop, joined, per_round
from jaxwake_optimizers.task import Task

_CHEAP_PAIR_NS = 40
_GRADIENT_COST = 3  # in evaluations
_SCREENED = 4  # starts scored for each that is kept
_FEWEST_BRED = 5  # starts of a large layout, so that the scouts have several good ones to try


class Plan(NamedTuple):
    """Until what part of the run each stage lasts. What is left polishes by gradient."""

    fresh: float  # new structured starts
    bred: float  # variations on the best of them
    annealing: float
    descents: bool  # whether starts descend, and every other job hops while the rest anneal


def plan_for(task: Task) -> Plan:
    if task.smooth and task.pair_cost <= _CHEAP_PAIR_NS:
        return Plan(0.25, 0.5, 0.94, True)
    # The more points, the less annealing can change the pattern that it starts from.
    starts = float(np.clip(task.slots / 1000, 0.1, 0.25))
    return Plan(0.04, starts, 0.96 if task.smooth else 1.0, False)


class Race(NamedTuple):
    land: Survey
    field: Field
    cooling: Cooling | None = None
    cycle: int = -1
    chains: tuple[Batch, ...] = ()  # of each job that anneals
    unstructured: Batch | None = None
    """The best that annealing made of random layouts. A search's model can flatter the rows of lattices."""

    def entering(self, entries: list[Entries]) -> "Race":
        return self._replace(field=fields.updated(self.field, joined(*entries))) if entries else self

    def chains_entered(self, shop: Workshop) -> "Race":
        return self.entering([fields.newcomers(chains, shop.random) for chains in self.chains])._replace(
            chains=()
        )


def scoring_round(task: Task, race: Race, shops: list[Workshop]) -> Race:
    """What can be done with scoring alone: before the other tools are compiled, or anything is feasible."""

    def work(shop: Workshop) -> Entries:
        if race.field.batch.scores[0] == -np.inf:
            return joined(fields.lattices(shop, race.land, None, 1, False), fields.scattered(shop, race.land))
        parents = race.field.take(slice(16)) if shop.random.random() < 0.5 else None
        return fields.lattices(shop, race.land, parents, per_round(task, 1, starts=1), False)

    return race.entering(task.map(work, shops))


def full_round(task: Task, race: Race, shops: list[Workshop], begin: float, end: float) -> Race:
    plan, middle, rounds = plan_for(task), (begin + end) / 2, 1 / max(end - begin, 1e-6)
    if middle < plan.bred:
        cost = _GRADIENT_COST * fields.DESCENT_STEPS if plan.descents else _SCREENED
        span = 2 * (plan.bred - plan.fresh)  # so the stage ends with a field that is only half narrowed
        parents = (
            None
            if middle < plan.fresh
            else _leaders(task, race, (middle - plan.fresh) / span, span * rounds, cost)
        )

        def starts(shop: Workshop) -> Entries:
            found = (
                fields.lattices(shop, race.land, parents, _SCREENED, plan.descents)
                for _ in range(per_round(task, cost, _SCREENED))
            )
            return joined(*found)

        return race.entering(task.map(starts, shops))
    if middle < plan.annealing:
        span = plan.annealing - plan.bred
        return _improving_round(task, race, shops, (begin - plan.bred) / span, (end - plan.bred) / span)
    race = race.chains_entered(shops[0])
    leaders, steps = (
        race.field.take(slice(min(task.lanes, 16))),
        min(per_round(task, _GRADIENT_COST) + 20, 300),
    )
    return race.entering(task.map(lambda shop: fields.polished(shop, leaders, steps), shops))


def _improving_round(task: Task, race: Race, shops: list[Workshop], begin: float, end: float) -> Race:
    """Annealing and hopping, between two parts of their stage."""
    middle, rounds = (begin + end) / 2, 1 / max(end - begin, 1e-6)
    cooling = race.cooling or plan_cooling(shops[0], race.land, race.field.batch.take(0), rounds)
    cycle, descents = cooling.cycle_at(middle), plan_for(task).descents
    annealers = shops[1::2] if descents or (cycle < cooling.scouts and not cooling.from_leaders) else shops
    hot = {shop: number % 2 == 1 for number, shop in enumerate(shops)}
    if cycle != race.cycle or len(race.chains) != len(annealers):  # it may have resumed on other cores
        if hot_ones := race.chains[1::2] or race.chains:  # a lone job is a hot one
            race = race._replace(unstructured=joined(*hot_ones, *filter(None, [race.unstructured])).best(3))
        race = race.chains_entered(shops[0])
        if cooling.from_leaders:  # the results of earlier scouts now lead, and their starts come next
            tried = 2 * cycle * len(annealers)
            ranks = [(tried + number) * (cycle < cooling.scouts) for number in range(len(annealers))]
            chains = tuple(_leading_chains(task, race, rank) for rank in ranks)
        else:
            chains = tuple(_first_chains(race, shop, hot[shop]) for shop in annealers)
        race = race._replace(cooling=cooling, cycle=cycle, chains=chains)
    cost = _GRADIENT_COST * fields.HOP_STEPS
    leaders = _leaders(task, race, middle, rounds, cost)

    def work(shop: Workshop) -> Entries | Batch:
        if shop in annealers:
            return cooling.advance(shop, race.chains[annealers.index(shop)], hot[shop], begin, end)
        if descents:
            return joined(*(fields.hops(shop, leaders) for _ in range(per_round(task, cost))))
        times = max(1, visits_per_round(task) // (fields.KICK_SWEEPS * task.slots))
        few = leaders.take(slice(2 * task.lanes))
        return joined(*(fields.kicks(shop, race.land, few, cooling.roughness) for _ in range(times)))

    results = task.map(work, shops)
    chains = tuple(result for result in results if isinstance(result, Batch))
    return race.entering([result for result in results if isinstance(result, Entries)])._replace(
        chains=chains
    )


def _leading_chains(task: Task, race: Race, first: int = 0) -> Batch:
    return race.field.batch.take((first + np.arange(task.lanes)) % len(race.field.genes))


def _first_chains(race: Race, shop: Workshop, hot: bool) -> Batch:
    """The leaders; or for a hot job random layouts, as far as they are feasible."""
    leaders = _leading_chains(shop.task, race)
    if not hot:
        return leaders
    fresh = fields.scattered(shop, race.land).field.batch
    return joined(fresh.take(fresh.scores > 0), leaders).take(slice(shop.task.lanes))


def _leaders(task: Task, race: Race, part: float, rounds: float, cost: float) -> Field:
    """As many of the best as a stage has time for at its start, narrowing to one at its end."""
    fewest = _FEWEST_BRED**2 if task.slots > FEW else 2  # breeding ends half narrowed
    tries = rounds * per_round(task, cost) * task.lanes
    return race.field.take(slice(round(np.clip(tries / (3 * task.slots), fewest, fields.SIZE) ** (1 - part))))
