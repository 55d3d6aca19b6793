"""The study of the particle filter's three weights in Eroğlu's thesis (2011, chapter 4)."""

import jaxwake

LEVELS = {"L": 2, "M": 3, "H": 4}
# Its nine Taguchi experiments: the levels of δ (the turbine's loss), ζ (the farm's) and γ (the memory).
EXPERIMENTS = ["LLL", "LMM", "LHH", "MLM", "MMH", "MHL", "HLH", "HML", "HHM"]
NAMES = ["own_weight", "farm_weight", "memory"]


def weights(experiment: str) -> dict[str, float]:
    levels = [LEVELS[letter] for letter in experiment]
    return {name: round(level / sum(levels), 3) for name, level in zip(NAMES, levels, strict=True)}


problem = jaxwake.load("eroglu-a", count=8)
study = jaxwake.sweep(
    problem, "pf", seeds=10, settings=[weights(one) for one in EXPERIMENTS], out="study", resume=True
)
table = study.summary.assign(efficiency=100 * study.summary["mean"] / study.runs.gross_aep_gwh[0])
print(table[[*NAMES, "efficiency", "seconds", "place", "p_value"]].round(3).to_string(index=False))
