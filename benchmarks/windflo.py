"""`auto` on the five scenarios of GECCO 2015, beside the best entries. Exits with 1 if a record stands.

A timed run is a new process, with compilation included. The entries had 2,000 evaluations, and a run with
`--evaluations` is only compared with them: it has no target.
"""

import argparse
import sys
from statistics import median

import jaxwake
from benchmarks.measure import Sheet, machine
from benchmarks.quality import run

# Wilson et al. (2018), as quoted in the repository SichenTao/fode-hpc-wflop.
RECORDS = {1: 1.164422e-3, 2: 1.00929e-3, 3: 6.26867e-4, 4: 6.5356e-4, 5: 1.142309e-3}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=int, default=list(RECORDS), help="1 to 5; default all")
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--evaluations", type=int, help="in place of the seconds")
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    print(machine())
    sheet = Sheet("Case", "Best entry", "Median cost", "Better by", "By seed", "Turbines", "Evaluations")
    for number in options.scenarios:
        case, record, seeds = f"windflo-{number}", RECORDS[number], range(options.seeds)
        if options.evaluations:
            problem = jaxwake.load(case)
            results = [
                jaxwake.optimize(problem, evaluations=options.evaluations, seed=s).to_dict() for s in seeds
            ]
        else:
            results = [run(f"optimize {case}", options.seconds, seed) for seed in seeds]
        cost = median(one["objective"] for one in results)
        sheet.row(
            f"`{case}`",
            f"{record:.6e}",
            f"{cost:.6e}",
            f"{1 - cost / record:+.2%}",
            ", ".join(f"{1 - one['objective'] / record:+.2%}" for one in results),
            ", ".join(str(one["count"]) for one in results),
            f"{max(one['evaluations'] for one in results):,}",
            met=bool(options.evaluations) or cost <= record,
        )
    sys.exit(int(Sheet.missed))


if __name__ == "__main__":
    main()
