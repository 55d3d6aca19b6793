"""A sweep's rows as tables: one of runs, a summary that ranks the methods, and their pairs."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxwake.core.errors import some_of
from jaxwake.core.report import FEWEST_EVALUATIONS, Result
from jaxwake.storage.layout_files import as_cell
from jaxwake.storage.summaries import group_name
from jaxwake.sweeps import ranks

Row = dict[str, Any]
"""A run as it is stored: see `work.row`. One that is `ok` has a `result` with the `RESULT_KEYS`,
and may have a `history`."""

LOST = "lost"
"""The status of a run whose worker died. It is the only status that --resume runs again."""

FIGURES = (
    *("objective", "objective_name", "aep_gwh", "gross_aep_gwh", "aep_fine_gwh", "mean_power_kw"),
    *("gross_power_kw", "wake_loss_percent", "capacity_factor", "gain_percent", "violation_m", "feasible"),
    *("count", "iterations", "evaluations", "seconds", "stopped_by", "objective_unit", "maximize"),
    *("baseline_feasible", "net_aep_gwh", "cable_length_m", "cable_source", "investment", "yearly_cost"),
    *("searched", "compile_seconds", "capacity_mw", "npv"),
)
RESULT_KEYS = (*FIGURES, "settings", "layout")
_STATISTICS = ("objective_name", "runs", "feasible", "best", "mean", "median", "std", "worst")
_COMPARISON = ("seconds", "place", "p_value", "best_run", "evaluations", "compile_seconds", "unsearched")
_PAIRED = ("first", "second", "runs_first", "runs_second", "a12", "p_uncorrected", "p_value")

HISTORY = "iteration", "evaluations", "seconds", "objective"
_UNEQUAL = 1.25  # methods whose evaluations differ by more than this factor draw a warning

_LABELS = "run", "case", "turbines", "method", "seed", "status", "reason", "place"
COLUMNS = (*_LABELS, *RESULT_KEYS, *_STATISTICS, "iteration", "unsearched")
"""The column names that are taken, so that no setting may have them."""


def labels(values: list[str], settings: list[str]) -> list[str]:
    """The columns that identify a group of runs that differ only by seed."""
    return ["case", *values, "turbines", "method", *settings]


def flat(row: Row, values: list[str], settings: list[str], keys: Iterable[str]) -> dict[str, object]:
    """A row under the columns of `runs.csv`."""
    result = {"feasible": False} | row.get("result", {})
    found = row | dict.fromkeys(values) | row["values"] | {key: row["set"].get(key) for key in settings}
    own = ["run", *labels(values, settings), "seed", "status", "reason"]
    return {key: found[key] for key in own} | {key: result.get(key) for key in keys}


def history_of(result: Result) -> list[list[float | None]]:
    """Rows of `HISTORY`: the first step, those that improved the objective, and the last."""
    efforts = zip(result.history_evaluations or (), result.history_seconds or (), strict=True)
    steps = [[step, *effort, best] for (step, best), effort in zip(result.history, efforts, strict=True)]
    return [one for n, one in enumerate(steps) if n in (0, len(steps) - 1) or one[-1] != steps[n - 1][-1]]


def history_table(runs: pd.DataFrame, columns: list[str], histories: dict[int, np.ndarray]) -> pd.DataFrame:
    """All runs' histories in one table. Each row begins with the run's number and these of its columns."""
    steps = np.concatenate([np.zeros((0, len(HISTORY))), *histories.values()])
    places = pd.Index(runs.run).get_indexer(np.repeat([*histories], [*map(len, histories.values())]))
    table = runs[["run", *columns]].iloc[places].reset_index(drop=True)
    table = table.assign(**dict(zip(HISTORY, steps.T, strict=True)))
    return table.astype({"iteration": int, "evaluations": int})


def unequal_budgets(summary: pd.DataFrame, values: list[str], identity: Mapping[str, object]) -> list[str]:
    """A warning if the methods on some problem did not have about the same number of evaluations."""
    by_time = identity["--time-limit"] and not (identity["--iterations"] or identity["--evaluations"])
    groups = summary.dropna(subset="evaluations").groupby(["case", *values, "turbines"], dropna=False)
    ends = [own.loc[[own.evaluations.idxmin(), own.evaluations.idxmax()]] for _, own in groups]
    worst = max(ends, key=lambda two: two.evaluations.iloc[1] / max(two.evaluations.iloc[0], 1), default=None)
    if worst is None or worst.evaluations.iloc[1] <= _UNEQUAL * worst.evaluations.iloc[0]:
        return []
    least, most = (f"{one.method} {one.evaluations:,.0f}" for one in worst.itertuples())
    said = f"unequal budgets of evaluations ({most}, {least} a run)"
    if by_time:
        return [f"the methods had equal time but {said}, so the places also reflect each one's speed here."]
    if identity["--evaluations"]:
        return [f"the methods used {said}: one ended early, or its last step went far past the budget."]
    return [f"the methods had {said}, so the places may mislead. Give all the same with --evaluations."]


def cell(value: object) -> object:
    """The value as a cell of a CSV file."""
    if isinstance(value, list | dict | bool):
        return json.dumps(value)
    if isinstance(value, str):
        return as_cell(value)
    return "" if value != value else value


def not_searched(runs: pd.DataFrame) -> list[str]:
    """A warning if some runs ended too soon to count as searches."""
    if (short := runs[runs.searched.eq(False)]).empty:
        return []
    cure = "a longer --time-limit" if short.stopped_by.eq("time-limit").all() else "a larger budget"
    return [
        f"{len(short):,} of the runs ({some_of(short.method)}) ended before {FEWEST_EVALUATIONS} evaluations "
        "or their first step, so they were not really searched. They are left out of the statistics, places "
        f"and pictures, and runs.csv has their layouts. Give them {cure}."
    ]


class _Contest(NamedTuple):
    """The runs on one problem, by method and settings."""

    groups: list[pd.DataFrame]
    counted: list[pd.DataFrame]  # less the runs that were not searched
    scores: list[np.ndarray]  # of those; higher is better, and a run without a layout is worse than any
    sign: int
    objective_name: str | None


def _contests(runs: pd.DataFrame, values: list[str], settings: list[str]) -> Iterator[_Contest]:
    for _, rivals in runs.groupby(["case", *values, "turbines"], sort=False, dropna=False):
        sign = 1 if rivals.maximize.dropna().all() else -1
        groups = [group for _, group in rivals.groupby(["method", *settings], sort=False, dropna=False)]
        counted = [group[~group.searched.eq(False)] for group in groups]
        scores = [(sign * own.objective.astype(float)).fillna(-np.inf).to_numpy() for own in counted]
        yield _Contest(groups, counted, scores, sign, next(iter(rivals.objective_name.dropna()), None))


def summarised(runs: pd.DataFrame, values: list[str], settings: list[str]) -> pd.DataFrame:
    """A row for each method and its settings on each problem, over the seeds."""
    rows = []
    for groups, counted, scores, sign, name in _contests(runs, values, settings):
        for group, own, score, (place, p_value) in zip(
            groups, counted, scores, ranks.ranked(scores), strict=True
        ):
            found = pd.Series(sign * np.sort(score[score > -np.inf])[::-1])
            best, worst = found.iloc[[0, -1]] if len(found) else (np.nan, np.nan)
            counts = len(group), int(group.objective.notna().sum())
            figures = name, *counts, best, found.mean(), found.median(), found.std(), worst
            rows.append(
                group.iloc[0][labels(values, settings)].to_dict()
                | dict(zip(_STATISTICS, figures, strict=True))
                | {"seconds": own.seconds.astype(float).mean(), "place": place, "p_value": p_value}
                | {"evaluations": own.evaluations.astype(float).mean(), "unsearched": len(group) - len(own)}
                | {"compile_seconds": group.compile_seconds.astype(float).sum(min_count=1)}
                | {"best_run": int(own.run.iloc[score.argmax()]) if len(found) else None}
            )
    columns = [*labels(values, settings), *_STATISTICS, *_COMPARISON]
    return pd.DataFrame(rows, columns=columns).astype({"best_run": "Int64", "place": "Int64"})


def paired(runs: pd.DataFrame, values: list[str], settings: list[str]) -> pd.DataFrame:
    """A row for each pair of methods, with their settings, on each problem."""
    rows, problem = [], ["case", *values, "turbines"]
    for groups, _, scores, _, _ in _contests(runs, values, settings):
        names = [group_name(group.iloc[0][["method", *settings]].to_dict()) for group in groups]
        for first, second, *figures in ranks.pairs(scores):
            sizes = len(scores[first]), len(scores[second])
            rows.append([*groups[0].iloc[0][problem], names[first], names[second], *sizes, *figures])
    return pd.DataFrame(rows, columns=[*problem, *_PAIRED])
