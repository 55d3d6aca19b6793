"""A free substation, and the estimates of length and loss. Exits with 1 if a target is missed."""

import argparse
import sys
from pathlib import Path

import jaxwake
from benchmarks.measure import Sheet, machine
from jaxwake.assessment.economics import with_routes
from jaxwake.assessment.evaluate import report

PUBLISHED_KM = {"Regular": 139.5, "Irregular": 134.9}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plant", type=Path, help="the folder with ROWP_Regular_System.yaml")
    folder = parser.parse_args().plant
    print(machine())
    columns = "Routed, km", "Published, km", "Estimate, km", "Loss at 66 kV, %", "Estimated loss, %"
    sheet = Sheet("The 740-10 plant", *columns)
    for name, published_km in PUBLISHED_KM.items():
        for substation in (None, "free", "free:2"):
            system = folder / f"ROWP_{name}_System.yaml"
            problem = jaxwake.load(system, substation=substation, string_size=7, voltage_kv=66)
            assert problem.layout is not None
            routed = with_routes(problem, guess := report(problem, problem.layout, fine=False))
            km, guessed_km = ((one.cable_length_m or 0) / 1000 for one in (routed, guess))
            sheet.row(
                f"{name}, {substation or 'published'} substation",
                *(f"{one:.1f}" for one in (km, published_km, guessed_km)),
                *(f"{one.cable_loss_percent:.3f}" for one in (routed, guess)),
                met=substation is None or km <= published_km,
            )
    sys.exit(int(Sheet.missed))


if __name__ == "__main__":
    main()
