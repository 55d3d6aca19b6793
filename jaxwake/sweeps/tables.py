"""A sweep's rows as tables: one of runs, and a summary that ranks the methods."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxwake.core.report import Result
from jaxwake.storage.layout_files import as_cell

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
)
RESULT_KEYS = (*FIGURES, "settings", "layout")
_STATISTICS = ("objective_name", "runs", "feasible", "best", "mean", "median", "std", "worst")
_COMPARISON = ("seconds", "place", "p_value", "best_run", "evaluations")

HISTORY = "iteration", "evaluations", "seconds", "objective"
_UNEQUAL = 1.25  # methods whose evaluations differ by more than this factor draw a warning

_LABELS = "run", "case", "turbines", "method", "seed", "status", "reason", "place"
COLUMNS = (*_LABELS, *RESULT_KEYS, *_STATISTICS, "iteration")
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


def summarised(runs: pd.DataFrame, values: list[str], settings: list[str]) -> pd.DataFrame:
    """A row for each method and its settings on each problem, over the seeds."""
    rows = []
    for _, rivals in runs.groupby(["case", *values, "turbines"], sort=False, dropna=False):
        name = next(iter(rivals.objective_name.dropna()), None)
        sign = 1 if rivals.maximize.dropna().all() else -1
        groups = [group for _, group in rivals.groupby(["method", *settings], sort=False, dropna=False)]
        # Higher is better, and a run without a layout is worse than any with one.
        scores = [(sign * group.objective.astype(float)).fillna(-np.inf).to_numpy() for group in groups]
        for group, score, (place, p_value) in zip(groups, scores, _ranked(scores), strict=True):
            found = pd.Series(sign * np.sort(score[score > -np.inf])[::-1])
            best, worst = found.iloc[[0, -1]] if len(found) else (np.nan, np.nan)
            figures = name, len(group), len(found), best, found.mean(), found.median(), found.std(), worst
            rows.append(
                group.iloc[0][labels(values, settings)].to_dict()
                | dict(zip(_STATISTICS, figures, strict=True))
                | {"seconds": group.seconds.astype(float).mean(), "place": place, "p_value": p_value}
                | {"evaluations": group.evaluations.astype(float).mean()}
                | {"best_run": int(group.run.iloc[score.argmax()]) if len(found) else None}
            )
    columns = [*labels(values, settings), *_STATISTICS, *_COMPARISON]
    return pd.DataFrame(rows, columns=columns).astype({"best_run": "Int64"})


def _ranked(scores: list[np.ndarray]) -> list[tuple[int, float]]:
    """Each group's place by its median, and the p-value of its difference from the first.

    The test is Mann and Whitney's, two-sided, with Holm's correction for the number of rivals.
    """
    if len(scores) == 1:
        return [(1, np.nan)]
    from scipy.stats import mannwhitneyu

    scores = [
        np.array([float(f"{value:.11g}") for value in score]) for score in scores
    ]  # so rounding errors tie
    medians = np.array([np.median(score) for score in scores])
    leader, p_values = int(medians.argmax()), np.full(len(scores), np.nan)
    raw = {
        index: float(np.nan_to_num(mannwhitneyu(score, scores[leader]).pvalue, nan=1))
        for index, score in enumerate(scores)
        if index != leader
    }
    least = 0.0
    for turn, index in enumerate(sorted(raw, key=raw.__getitem__)):
        p_values[index] = least = max(least, min((len(raw) - turn) * raw[index], 1))
    return [(1 + int((medians > own).sum()), p) for own, p in zip(medians, p_values, strict=True)]
