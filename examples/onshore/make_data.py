"""Writes this folder's made-up farmland: leased parcels, roads, a stream with its marsh, and houses."""

import json
from pathlib import Path

import numpy as np
import pyproj
import shapely

ORIGIN = np.array([452_000, 4_760_000])  # in UTM zone 15N
to_degrees = pyproj.Transformer.from_crs("EPSG:32615", "EPSG:4326", always_xy=True).transform
random, folder = np.random.default_rng(3), Path(__file__).parent


def degrees(points):
    return np.round(np.column_stack(to_degrees(*(points + ORIGIN).T)), 6)


def write(name, shapes, owners=None):
    features = (
        {
            "type": "Feature",
            "properties": {"name": key} | ({"owner": owners[key]} if owners else {}),
            "geometry": shapely.transform(one, degrees).__geo_interface__,
        }
        for key, one in shapes.items()
    )
    lines = ",\n".join(map(json.dumps, features))
    (folder / name).write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n')


corners = [(0, 0), (4800, 0), (4800, 1600), (6400, 1600), (6400, 4800), (1600, 4800), (1600, 4000), (0, 4000)]
lease = shapely.Polygon(corners)
fences = [shapely.LineString([(x, 0), (x, 4800)]) for x in (1600, 3200, 4800)]
fences += [shapely.LineString([(0, y), (6400, y)]) for y in (1600, 3200)]
borders = shapely.union_all([lease.boundary, *shapely.intersection(fences, lease)])
fields = sorted(shapely.polygonize([borders]).geoms, key=lambda one: (-one.bounds[1], one.bounds[0]))
parcels = {f"Parcel {number}": field for number, field in enumerate(fields, 1)}
write("lease.geojson", parcels, dict(zip(parcels, "AABCDDBCEEF", strict=True)))

along = np.linspace(-800, 7200, 17)
roads = {
    "County road": shapely.LineString([(-800, 1600), (7200, 1600)]),
    "Mill road": shapely.LineString([(3200, -800), (3200, 5600)]),
    "River road": shapely.LineString(
        np.column_stack([along, 3500 + 0.1 * along + 260 * np.sin(along / 900)])
    ),
}
write("roads.geojson", roads)
write(
    "marsh.geojson",
    {"Marsh": shapely.Polygon([(900, 2300), (1700, 2150), (2100, 2550), (1500, 2900), (1000, 2750)])},
)

farms = [
    road.interpolate(part, normalized=True).coords[0] for road in roads.values() for part in random.random(4)
]
farms = np.vstack(
    [farms + random.normal(0, 60, (12, 2)), [(-450, 300), (2100, -500), (6900, 3000), (300, 4600)]]
)
village = np.array([5900, 500]) + random.normal(0, 190, (10, 2))
rows = [(f"Farm {n}", *place, 43) for n, place in enumerate(degrees(farms), 1)]
rows += [(f"Village {n}", *place, 40) for n, place in enumerate(degrees(village), 1)]
lines = ["name,longitude,latitude,limit", *(",".join(map(str, row)) for row in rows)]
(folder / "houses.csv").write_text("\n".join(lines) + "\n")
