"""Every wake against measured power at Horns Rev 1 and Lillgrund. No constant is tuned.

The records are the `.dat` files in `py_wake/validation/data` of PyWake's repository. The method follows
van der Laan et al. (2015), Wind Energy 18: one speed, whole degrees, and each turbine's power blurred over
the direction.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import jaxwake
from benchmarks.measure import Sheet
from jaxwake.core.registry import WAKES

_ROWS = {
    "B": range(14, 6, -1),
    "D": range(29, 22, -1),
    "6": (2, 9, 17, 25, 32, 37, 42, 46),
    "4": (4, 11, 19, 39, 44),
}
_LILLGRUND_ROWS = (
    (222, "B"),
    (222, "D"),
    (207, "B"),
    (207, "D"),
    (120, "6"),
    (120, "4"),
    (105, "6"),
    (105, "4"),
)
_GAUMOND_DEG = np.tile([7.4, 7.0, 6.2, 5.8, 5.4, 5.0, 4.5, 4.8], 10)  # by row from the north
_LILLGRUND_DEG, _LILLGRUND_KW = 3.3, 1308
MODELS = [*((name, None) for name in WAKES), ("park2", "self-similar"), ("niayifar", "self-similar")]


class Row(NamedTuple):
    title: str
    place: np.ndarray
    measured: np.ndarray
    modelled: np.ndarray

    @property
    def errors(self) -> np.ndarray:
        return (self.modelled - self.measured)[1:]


def _power(directions: np.ndarray, speed: float, **keys: Any) -> np.ndarray:
    """kW [360, N]; 0 in the other directions."""
    found = np.zeros((360, len(keys["layout"])))
    for direction in directions:
        wind = {"direction": float(direction), "wind_speed": speed, "as_published": True}
        problem = jaxwake.load(wind=wind, surface="sea", **keys)
        found[direction] = jaxwake.aep(problem, keys["layout"], per_turbine=True) * 1e6 / problem.hours
    return found


def _blurred(power: np.ndarray, direction: int, half_bin: int, deviation_deg: Any) -> np.ndarray:
    """kW [N] in a bin of directions, each of which is uncertain."""
    middles = direction + np.arange(-half_bin, half_bin + 1)
    offset = ((np.arange(360) - middles[:, None] + 180) % 360 - 180)[..., None]
    weight = np.exp(-0.5 * (offset / deviation_deg) ** 2)
    return (weight / weight.sum(axis=1, keepdims=True) * power).sum(axis=1).mean(axis=0)


def horns_rev(folder: Path, **model: Any) -> Iterator[Row]:
    """With van der Laan's blur, with Gaumond's, and with none."""
    layout = jaxwake.load("hornsrev1").layout
    assert layout is not None
    power = _power(np.arange(230, 311), 8, turbine="v80", layout=layout, turbulence=0.07, **model)
    place, measured = np.loadtxt(folder / "Hornsrev1_WFdata_wd270_InnerRowMean.dat", usecols=(0, 1)).T
    for deviation in (np.hypot(2.1 + 0.00035 * np.hypot(*(layout - layout[6]).T), 2.5), _GAUMOND_DEG, 1e-3):
        inner = _blurred(power, 270, 2, deviation).reshape(10, 8)[:, 1:7].mean(axis=1)
        yield Row("Horns Rev 1, inner rows, 270°", place, measured / measured[0], inner / inner[0])


def lillgrund(folder: Path, **model: Any) -> tuple[list[Row], np.ndarray, np.ndarray]:
    """Its rows, and its measured and modelled efficiency every 3°."""
    from py_wake.validation.lillgrund import ct_curve, power_curve, wt_x, wt_y

    curves = {"wind_speed": power_curve[:, 0], "power_kw": power_curve[:, 1], "ct": ct_curve[:, 1]}
    turbine = {key: values.tolist() for key, values in curves.items()} | {"diameter": 92.6, "hub_height": 65}
    power = _power(np.arange(360), 9, turbine=turbine, layout=np.c_[wt_x, wt_y], turbulence=0.06, **model)
    rows = []
    for direction, name in _LILLGRUND_ROWS:
        table = np.loadtxt(folder / f"Lillgrund_WFdata_wd{direction}_Row{name}.dat", usecols=(0, 1))
        place, measured = table[np.isfinite(table[:, 1])].T
        own = _blurred(power, direction, 2, _LILLGRUND_DEG)[list(_ROWS[name])]
        rows.append(Row(f"Lillgrund, row {name}, {direction}°", place, measured, own / own[0]))
    directions, efficiency = np.loadtxt(folder / "Lillgrund_WFdata_WFeff.dat", usecols=(0, 1)).T
    modelled = [_blurred(power, int(one), 1, _LILLGRUND_DEG).mean() / _LILLGRUND_KW for one in directions]
    return rows, efficiency, np.array(modelled)


def rms(*errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


def _draw(rows: dict[str, list[Row]], path: Path) -> None:
    figure = Figure(figsize=(10, 8), layout="constrained")
    for index, axes in enumerate(figure.subplots(3, 3, sharey=True).flat):
        for name, own in rows.items():
            axes.plot(own[index].place, own[index].modelled, label=name, linewidth=1.2)
        axes.plot(own[index].place, own[index].measured, "ko", label="measured", markersize=5)
        axes.set(title=own[index].title, ylim=(0, 1.05), xticks=own[index].place)
    figure.supxlabel("Place in the row, from upwind")
    figure.supylabel("Power over that of the first turbine")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=len(rows) + 1)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the .dat files are")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results", metavar="DIR")
    options = parser.parse_args()
    if not (options.folder / "Lillgrund_WFdata_WFeff.dat").is_file():
        parser.error(f"{options.folder} lacks the records. Name PyWake's folder py_wake/validation/data.")
    columns = (
        "Horns Rev row: van der Laan / Gaumond / no blur",
        "Lillgrund rows",
        "Its efficiency",
        "Its mean",
    )
    sheet, drawn = Sheet("Wake", *columns), dict[str, list[Row]]()
    for wake, blockage in MODELS:
        blurs = list(horns_rev(options.folder, wake=wake, blockage=blockage))
        rows, measured, modelled = lillgrund(options.folder, wake=wake, blockage=blockage)
        figures = rms(*(row.errors for row in rows)), rms(modelled - measured), modelled.mean()
        name = f"`{wake}`" + " with blockage" * bool(blockage)
        sheet.row(name, " / ".join(f"{rms(row.errors):.3f}" for row in blurs), *(f"{x:.3f}" for x in figures))
        drawn |= {} if blockage else {wake: [blurs[0], *rows]}
    options.out.mkdir(parents=True, exist_ok=True)
    _draw(drawn, options.out / "measured.png")


if __name__ == "__main__":
    main()
