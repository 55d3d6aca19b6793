"""How good the layouts are, beside the published records. Exits with 1 if a target is missed.

Every run is a new process, with compilation included and no starting layout. Finished runs are kept in
results/quality.json and not repeated; the best layout of each row is kept beside it.
"""

import argparse
import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

import jaxwake
from benchmarks import peers
from benchmarks.measure import Sheet, machine

RESULTS = Path(__file__).parent / "results"
_RECORD = RESULTS / "quality.json"


class Row(NamedTuple):
    name: str
    command: str
    seconds: int
    reach: float
    published: str
    lower_is_better: bool = False

    def figure(self, result: dict[str, Any]) -> float:
        loss = 15 * (result["gross_power_kw"] - result["mean_power_kw"])  # as the thesis prints it
        return abs(loss) if self.name.startswith("eroglu") else result["objective"]

    def is_met_by(self, figure: float) -> bool:
        return figure < self.reach if self.lower_is_better else figure >= self.reach


_THESIS_BEST = {
    "a": (30.14, 106.05, 211.87, 401.47, 671.66),
    "b": (41.62, 156.89, 567.25, 1198.48, 1860.93),
    "c": (187.30, 465.18, 922.95, 1670.69, 2448.23),
}
ROWS = [
    Row("iea37-16", "optimize iea37-16", 60, 423.1, "418.924 (Baker et al. 2019)"),
    Row("iea37-36", "optimize iea37-36", 60, 872.3, "863.676 (Baker et al.)"),
    Row("iea37-64", "optimize iea37-64", 60, 1528.4, "1513.311 (Baker et al.)"),
    Row("iea37-16", "optimize iea37-16", 300, 424.13, "424.132 (unreviewed)"),
    Row("iea37-36", "optimize iea37-36", 300, 882.4, "882.383 (case study, participant 12)"),
    Row("iea37-64", "optimize iea37-64", 300, 1543.9, "1543.800 (unreviewed)"),
    Row("iea37-cs3", "optimize iea37-cs3", 300, 979, "977.444 (Tilli and Quaeghebeur)"),
    Row("iea37-cs4", "optimize iea37-cs4", 480, 2914, "2913.221 (Thomas et al. 2023)"),
    Row("hornsrev1", "optimize hornsrev1", 300, 670.5, "662.934 (as built)"),
    Row("mosetti-a", "optimize mosetti-a", 60, 0.0013456, "0.0013456 (Chen et al.)", True),
    Row("refine-iea37-64", "refine iea37-64", 15, 1482, "1294.974 (the start)"),
    *(
        Row(
            f"eroglu-{wind}-{count}", f"optimize eroglu-{wind} -n {count}", 20, loss, f"{loss} (thesis)", True
        )
        for wind, losses in _THESIS_BEST.items()
        for count, loss in enumerate(losses, 4)
    ),
]

# Problems with no published layout. Only the last two played a part in the design of `auto`.
UNSEEN = [
    "iea37-36 -n 47 --radius 2500",
    "iea37-cs3 -n 33 --diameter 170",
    "hornsrev1 -n 30 --spacing 5D",
    "kusiak-c -n 14 --radius 900",
    "mosetti-b -n 25 --objective aep",
    "examples/small-site/case.yaml -n 16",
]
_UNSEEN_SECONDS = 15


def run(command: str, seconds: float, seed: int = 0) -> dict[str, Any]:
    arguments = [*command.split(), "--time-limit", str(seconds), "--seed", str(seed), "--json"]
    cold = os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "false"}
    result = json.loads(subprocess.check_output([sys.executable, "-m", "jaxwake", *arguments], env=cold))
    assert result["feasible"] and result["seconds"] <= seconds + max(3, seconds / 10), result
    return result


def measure(row: Row, seconds: int, record: dict[str, Any]) -> None:
    """Run the seeds that the record lacks, saving after each."""
    entry = record.setdefault(row.name, {"runs": {}})
    figures, sign = entry["runs"].setdefault(str(seconds), []), -1 if row.lower_is_better else 1
    while len(figures) < 3:
        print(f"{row.name}, {seconds} s, seed {len(figures)}", file=sys.stderr)
        result = run(row.command, seconds, len(figures))
        figures.append(row.figure(result))
        if sign * figures[-1] >= sign * entry.get("best", figures[-1]):
            entry["best"] = figures[-1]
            np.savetxt(RESULTS / f"{row.name}.csv", result["layout"], "%s", ",", header="x,y", comments="")
        _save(record)


def check(rows: list[Row], at_most: int) -> None:
    """One new run of each row against its target. Nothing is kept."""
    sheet, figures = Sheet("Case", "Allowed", "Run for", "Seed 0", "Target"), {}
    for row in rows:
        if (key := (row.name, min(row.seconds, at_most))) not in figures:
            figures[key] = row.figure(run(row.command, key[1]))
        cells = row.name, f"{row.seconds} s", f"{key[1]} s", f"{figures[key]:.7g}", row.reach
        sheet.row(*cells, met=row.is_met_by(figures[key]))


def topfarm(case: str, radius: float) -> float:
    """The best GWh of TopFarm's layouts in 60 s that are within a millimetre of feasible."""
    problem = jaxwake.load(case)
    reports = [
        jaxwake.evaluate(problem, xy) for xy in peers.topfarm_iea37(np.array(problem.layout), radius, 60)
    ]
    return max(report.aep_gwh for report in reports if report.violation_m < 1e-3)


def _save(record: dict[str, Any]) -> None:
    partial = _RECORD.with_suffix(".partial")
    partial.write_text(json.dumps(record, indent=1) + "\n")
    partial.replace(_RECORD)


def show(record: dict[str, Any]) -> None:
    print(record["machine"])
    sheet = Sheet("Case", "Allowed", "Run for", "Median of 3 seeds", "Best", "Target", "Published")
    for row in ROWS:
        runs = {int(key): value for key, value in record.get(row.name, {}).get("runs", {}).items()}
        if seconds := max((key for key in runs if key <= row.seconds and len(runs[key]) == 3), default=0):
            middle, best = median(runs[seconds]), (min if row.lower_is_better else max)(runs[seconds])
            digits = 2 if row.name.startswith("eroglu") else 7 if best < 1 else 3
            figures = f"{middle:.{digits}f}", f"{best:.{digits}f}", row.reach, row.published
            sheet.row(row.name, f"{row.seconds} s", f"{seconds} s", *figures, met=row.is_met_by(middle))
    for case, gwh in record.get("topfarm", {}).items():
        print(f"\nTopFarm on {case} in 60 s: {gwh:.3f} GWh")
    sheet = Sheet(f"Unseen problem, {_UNSEEN_SECONDS} s, GWh", "`auto`", "`gradient`", "`ga`")
    for problem, gwh in record.get("unseen", {}).items():
        sheet.row(f"`{problem}`", *(f"{value:.3f}" for value in gwh), met=gwh[0] >= max(gwh))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", help="the starts of row names, or topfarm, or unseen; default all"
    )
    parser.add_argument("--at-most", type=int, default=10**9, metavar="SECONDS", help="cut longer runs short")
    parser.add_argument("--afresh", action="store_true", help="forget the finished runs of these rows")
    parser.add_argument("--show", action="store_true", help="only print what is finished")
    parser.add_argument("--check", action="store_true", help="run one seed of each row, and keep nothing")
    options = parser.parse_args()
    RESULTS.mkdir(exist_ok=True)
    record: dict[str, Any] = json.loads(_RECORD.read_text()) if _RECORD.exists() else {"machine": machine()}

    def wanted(name: str) -> bool:
        return not options.show and name.startswith(tuple(options.names or [""]))

    if options.check:
        check([row for row in ROWS if wanted(row.name)], options.at_most)
        sys.exit(int(Sheet.missed))
    if options.afresh:
        record = {name: value for name, value in record.items() if not wanted(name)} | {"machine": machine()}
    for row in ROWS:
        if wanted(row.name):
            measure(row, min(row.seconds, options.at_most), record)
    if wanted("topfarm") and "topfarm" not in record:
        if importlib.util.find_spec("topfarm") is None:
            print("TopFarm is not installed, and is skipped: `make peers`", file=sys.stderr)
        else:
            record["topfarm"] = {"iea37-16": topfarm("iea37-16", 1300), "iea37-64": topfarm("iea37-64", 3000)}
            _save(record)
    for problem in UNSEEN:
        if wanted("unseen") and problem not in record.setdefault("unseen", {}):
            commands = (f"optimize {problem} --method {method}" for method in ("auto", "gradient", "ga"))
            record["unseen"][problem] = [run(command, _UNSEEN_SECONDS)["aep_gwh"] for command in commands]
            _save(record)
    show(record)
    sys.exit(int(Sheet.missed))


if __name__ == "__main__":
    main()
