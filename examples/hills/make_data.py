"""Writes this folder's made-up ridge: its ground, resource grids for two heights, a mast and houses."""

from pathlib import Path

import numpy as np

ORIGIN = np.array([520_000, 5_600_000])  # in UTM zone 32N
FREQUENCY = np.array([60, 50, 80, 70, 110, 250, 260, 120])  # in thousandths, from north
SCALE = np.array([6.0, 5.8, 6.4, 6.1, 7.0, 8.2, 8.4, 7.1])  # m/s, at 80 m in the valley
folder = Path(__file__).parent


def ground(x, y):
    """Metres above the sea."""
    ridge = 190 * np.exp(-(((x - 1500 - 250 * np.sin(y / 800)) / 620) ** 2)) * (1 - ((y - 1300) / 3500) ** 2)
    return 420 + ridge + 70 * np.exp(-((x - 2550) ** 2 + (y - 2300) ** 2) / 380**2) + 0.01 * y


def write(name, lines):
    (folder / name).write_text("\n".join(lines) + "\n")


def record(x, y, height):
    """A line of a WAsP resource grid. The wind is faster on the ridge, and has less shear there."""
    raised = (ground(x, y) - 420) / 200
    scale = SCALE * (1 + 0.16 * raised) * (height / 80) ** (0.24 - 0.1 * raised)
    sectors = "".join(f"{f:4d}{10 * a:4.0f}{210:5d}" for f, a in zip(FREQUENCY, scale, strict=True))
    place = f"{ORIGIN[0] + x:10.1f}{ORIGIN[1] + y:10.1f}{ground(x, y):8.1f}{height:5.1f}"
    return f"GridPoint {place}{FREQUENCY @ scale / 1000:5.2f}{2.1:6.3f}{0:15.4f}{len(scale):3d}{sectors}"


axis = np.arange(-300, 3301, 60)
header = [f"ncols {len(axis)}", f"nrows {len(axis)}", "cellsize 60"]
header += [f"{name}llcenter {corner + axis[0]}" for name, corner in zip("xy", ORIGIN, strict=True)]
write("ground.asc", header + [" ".join(f"{z:.1f}" for z in ground(axis, y)) for y in axis[::-1]])

nodes = np.arange(300, 2701, 200)
for height in (80, 140):
    first = f"{len(nodes)} {len(nodes)} {ORIGIN[0] + nodes[0]} {ORIGIN[1] + nodes[0]} 200"
    write(f"wind_{height}m.wrg", [first, *(record(x, y, height) for y in nodes for x in nodes)])

measured = zip(range(0, 360, 45), FREQUENCY / 1000, 1.13 * SCALE, strict=True)
rows = [
    f"{direction},{frequency},{scale:.2f},2.1,80,0.17,1.16,0.12" for direction, frequency, scale in measured
]
write("mast.csv", ["direction,frequency,weibull_a,weibull_k,height,shear,air_density,turbulence", *rows])

corners = np.add(ORIGIN, [(400, 400), (2600, 400), (2600, 2600), (400, 2600)])
write("site.csv", ["x,y", *(f"{x},{y}" for x, y in corners)])
houses = {"Mill": (950, 150, 50, 40), "Inn": (2250, 1150, 55, 43), "Farm": (1050, 2300, 55, 43)}
rows = [
    f"{name},{ORIGIN[0] + x},{ORIGIN[1] + y},{day},{night}" for name, (x, y, day, night) in houses.items()
]
write("houses.csv", ["name,x,y,limit_day,limit_night", *rows])
along = np.arange(500, 2600, 400)
write(
    "layout.csv", ["x,y", *(f"{ORIGIN[0] + 1500 + 250 * np.sin(y / 800):.0f},{ORIGIN[1] + y}" for y in along)]
)
