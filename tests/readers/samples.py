"""Small made-up files of every format, which all hold the same farm, turbine and wind."""

import gzip
import json
import zipfile

import numpy as np
import pandas as pd
import pyproj
import shapely
import yaml

import jaxwake
from jaxwake.case.inspection import inspect_file

NAMES = ["Nørre 1", "007", "=A3"]
DEGREES = np.array([(9.1, 56.3), (9.11, 56.3025), (9.125, 56.305)])
METRES = np.transpose(pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(*DEGREES.T))
HUBS = [80, 80, 100]
SPEEDS = np.arange(3.0, 26)
POWER = np.minimum(2.1 * SPEEDS**3, 3000).round()
CT = np.minimum(0.8, 80 / SPEEDS**2).round(3)
TURBINE = {"diameter": 100, "hub_height": 80, "wind_speed": SPEEDS, "power_kw": POWER, "ct": CT}
ROSE = pd.DataFrame(
    {
        "direction": range(0, 360, 30),
        "frequency": np.arange(3, 15) / 102,
        "weibull_a": np.linspace(7, 9.2, 12),
        "weibull_k": 2.1,
    }
)


def load(**keywords):
    return jaxwake.load(**{"turbine": TURBINE, "wind": ROSE.to_numpy()} | keywords)


def inspected(path, **flags):
    facts, messages = inspect_file(str(path), flags)
    return facts | vars(messages)


def saved(folder, content, name="input"):
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    elif isinstance(content, dict):
        content = yaml.safe_dump(json.loads(json.dumps(content, default=lambda array: array.tolist())))
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def record(rows=2920, start="2021-01-01"):
    """Every three hours, for a year."""
    random = np.random.default_rng(0)
    speed, direction = 8 * random.weibull(2.2, rows) + 0.1, random.vonmises(4, 1, rows) * 180 / np.pi % 360
    time = pd.date_range(start, periods=rows, freq="3h")
    return pd.DataFrame({"time": time, "speed": speed.round(2), "direction": direction.round(1) % 360})


def parts(table):
    angle = np.radians(table.direction)
    return -table.speed * np.sin(angle), -table.speed * np.cos(angle)


def workbook(folder, sheets, name="book.xlsx"):
    with pd.ExcelWriter(folder / name) as book:
        for title, table in sheets.items():
            table.to_excel(book, sheet_name=title, index=False, startrow=2, startcol=1)
    return folder / name


def zipped(folder, members, name="packed"):
    with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, data in members.items():
            archive.writestr(member, data)
    return folder / name


def era5(folder, table):
    """The record is at 56.25° N, 9° E; the other nodes have half its speed."""
    import netCDF4

    with netCDF4.Dataset(folder / "era5", "w") as data:
        hours = (table.time - pd.Timestamp("1900-01-01")) / pd.Timedelta("1h")
        for axis, values in {"valid_time": hours, "latitude": [56.5, 56.25], "longitude": [9, 9.25]}.items():
            data.createDimension(axis, len(values))
            data.createVariable(axis, "f8", (axis,))[:] = values
        data["valid_time"].units = "hours since 1900-01-01 00:00:00.0"
        for name, values in zip(("u80", "v80"), parts(table), strict=True):
            variable = data.createVariable(name, "i4", tuple(data.dimensions))
            variable.units, variable.scale_factor = "m s**-1", 1e-7
            variable[:] = values.to_numpy()[:, None, None] * [[0.5, 0.5], [1, 0.5]]
    return folder / "era5"


def series_files(folder, table):
    """With the wind at 80 m."""
    time, speed, direction = (table[name] for name in table)

    def below(head, *columns, separator=","):
        return head + pd.concat(columns, axis=1).to_csv(index=False, header=False, sep=separator)

    channels = [
        (1, "NRG 200M Vane 78m", 0, "deg"),
        (2, "Cup", 40, "mph"),
        (3, "Cup", 80, "mph"),
        (4, "Azimuth", 80, "deg"),
    ]
    nrg = "NRG Systems Data Logger\n" + "".join(
        f"Channel:\t{n}\nDescription:\t{about}\nHeight:\t{height:.2f}\nUnits:\t{unit}\n\n"
        for n, about, height, unit in channels
    )
    texts = {
        "srw": below(
            "1,A,B,C,2021,56,9,0,3,2920\nMade up\nSpeed,Direction,Speed\nm/s,deg,m/s\n40,80,80\n",
            speed * 0.9,
            direction,
            speed,
        ),
        "nrg": below(
            nrg + "Timestamp\tCh1_Avg_deg\tCh2_Avg_mph\tCh3_Avg_mph\tCh4_Avg_deg\n",
            time,
            direction,
            speed * 2,
            speed / 0.44704,
            speed,
            separator="\t",
        ),
        "windpro": below(
            "TimeStamp\tMeanWindSpeedUID_80.0m|Vent|L0\tDirectionUID_80.0m|Dir|L0\n\t[m/s]\t[Degrees]\n",
            time,
            speed,
            direction,
            separator="\t",
        ),
        "gz": gzip.compress(table.to_csv(index=False).encode()),
        "windio": {
            "wind_resource": {
                "time": time.astype(str).tolist(),
                "wind_speed": speed.tolist(),
                "wind_direction": direction.tolist(),
            }
        },
    }
    return {name: saved(folder, text, name) for name, text in texts.items()} | {
        "xlsx": workbook(folder, {"Notes": pd.DataFrame({"by": ["us"]}), "Mast": table}),
        "zip": zipped(folder, {"mast.csv": table.to_csv(index=False), "logo.png": b"\x89PNG\0\0\1"}),
        "era5": f"{era5(folder, table)}#lat=56.3,lon=9.1",
    }


def geopackage(folder, layers, name="project.gpkg"):
    """`layers` are pairs of shapes and columns, by name."""
    import pyogrio.raw

    for layer, (shapes, columns) in layers.items():
        values = [
            np.array(column, object if isinstance(column[0], str) else float) for column in columns.values()
        ]
        kind = {"geometry_type": shapes[0].geom_type, "crs": "EPSG:4326", "layer": layer}
        pyogrio.raw.write(folder / name, shapely.to_wkb(shapes), values, list(columns), **kind)
    return folder / name


def layout_files(folder):
    """The three turbines, and a substation."""
    import shapefile

    names, hubs, places = [*NAMES, "Substation north"], [*HUBS, 30], [*DEGREES.tolist(), [9.1, 56.31]]
    rows = list(zip(names, hubs, places, strict=True))
    table = pd.DataFrame(
        [(n, h, *place) for n, h, place in rows], columns=["Name", "Hub height (m)", "lon", "lat"]
    )
    features = [
        {
            "type": "Feature",
            "properties": {"name": n, "hub_height": h},
            "geometry": {"type": "Point", "coordinates": place},
        }
        for n, h, place in rows
    ]
    kml = "".join(
        f'<Placemark><name>{n}</name><ExtendedData><Data name="HH"><value>{h} m</value></Data></ExtendedData>'
        f"<Point><coordinates>{x},{y}</coordinates></Point></Placemark>"
        for n, h, (x, y) in rows
    )
    nodes = "".join(
        f'<node id="{h}{x}" lat="{y}" lon="{x}"><tag k="ref" v="{n}"/><tag k="height:hub" v="{h}"/>'
        f'<tag k="power" v="{"generator" if h > 30 else "tower"}"/></node>'
        for n, h, (x, y) in rows
    )
    with shapefile.Writer(str(folder / "points"), encoding="cp1252") as writer:
        writer.field("NAME")
        writer.field("HUB_HEIGHT", "N")
        for n, h, place in rows:
            writer.point(*place)
            writer.record(n, h)
    (folder / "points.prj").write_text(pyproj.CRS(4326).to_wkt("WKT1_ESRI"))
    sexagesimal = table.assign(
        lat=[f"56°{int(y % 1 * 60 + 1e-9)}'{(y * 3600 + 1e-9) % 60:.1f}\"N" for _, y in places]
    )
    uswtdb = table.set_axis(["label", "t_hh", "xlong", "ylat"], axis=1)[:3].assign(p_name="Farm, LLC")
    texts = {
        "csv": table,
        "dms": sexagesimal,
        "geojson": json.dumps({"type": "FeatureCollection", "features": features}),
        "kml": f"<kml>{kml}</kml>",
        "osm": f'<osm version="0.6">{nodes}<node id="1" lat="56" lon="9"/></osm>',
    }
    columns = {"name": names, "hub_height": hubs}
    two_farms = saved(folder, pd.concat([uswtdb.assign(p_name="Farm"), uswtdb]), "uswtdb")
    lease = shapely.box(9, 56.2, 9.2, 56.4)
    return {name: saved(folder, text, name) for name, text in texts.items()} | {
        "uswtdb": f"{two_farms}#p_name=Farm, LLC",
        "shapefile": folder / "points.shp",
        "kmz": zipped(folder, {"doc.kml": texts["kml"]}, "kmz"),
        "ods": workbook(folder, {"Layout": table.replace("=A3", "'=A3")}, "layout.ods"),
        "gpkg": geopackage(
            folder, {"lease": ([lease], {"name": ["A"]}), "wtg": (shapely.points(places), columns)}
        ),
    }


def windio_turbine(**performance):
    curves = {"Ct_curve": {"Ct_values": CT, "Ct_wind_speeds": SPEEDS}} | (
        performance or {"power_curve": {"power_values": POWER * 1000, "power_wind_speeds": SPEEDS}}
    )
    return {"name": "Made up", "rotor_diameter": 100, "hub_height": 80, "performance": curves}


def windio_resource(rose=ROSE):
    names = {"frequency": "sector_probability", "weibull_a": "weibull_a", "weibull_k": "weibull_k"}
    found = {
        theirs: {"data": rose[ours].to_numpy(), "dims": ["wind_direction"]} for ours, theirs in names.items()
    }
    return {"wind_resource": {"wind_direction": rose.direction.to_numpy(), **found}}


def windio_system(**more):
    """In Ard's dialect."""
    site = {
        "boundaries": {"circle": {"center": {"x": 0, "y": 0}, "radius": 900}},
        "energy_resource": windio_resource(),
    }
    farm = {"layouts": {"coordinates": {"x": [0, 400], "y": [0, 0]}}, "turbine": windio_turbine()}
    return {"name": "Made up", "site": site, "wind_farm": farm} | more


def floris_turbine():
    table = {"wind_speed": SPEEDS, "power": POWER, "thrust_coefficient": CT}
    return {"turbine_type": "own", "rotor_diameter": 100, "hub_height": 80, "power_thrust_table": table}


def floris_input(*types):
    flow = {
        "wind_directions": [270, 280],
        "wind_speeds": [8, 9],
        "reference_wind_height": -1,
        "wind_shear": 0.12,
    }
    wake = {
        "model_strings": {"velocity_model": "jensen", "combination_model": "fls"},
        "wake_velocity_parameters": {"jensen": {"we": 0.06}},
    }
    farm = {"layout_x": [0, 630], "layout_y": [0, 0], "turbine_type": list(types)}
    return {"floris_version": "v4", "farm": farm, "flow_field": flow, "wake": wake}


def atlas():
    """A is 6 at 50 m and 10 at 200 m over the sea, and 1 less over land."""
    lines = ["Made up <coordinates>9,56,0</coordinates>", "2 2 4", "0.000 0.030", "50.0 200.0"]
    for less in (0, 1):
        lines += ["10 20 30 40", f"{6 - less} " * 4, "2 " * 4, f"{10 - less} " * 4, "2.4 " * 4]
    return "\r\n".join(lines)


def turbine_downloads():
    """Each text, and the pattern that picks `TURBINE` from it."""
    from_one = np.interp(range(1, 31), SPEEDS, POWER, 0, 0)
    rows = "".join(f"{u} {kw} {ct}\n" for u, kw, ct in zip(SPEEDS, POWER, CT, strict=True))
    parameters = [
        {"label": "air-density", "axis": 0, "values": [1.1, 1.225]},
        {"label": "wind-speed", "axis": 1, "values": [*SPEEDS, 30]},
        {"label": "turbulence-intensity", "min": 0.05, "max": 0.15},
    ]
    mode = {"label": "full", "parameters": parameters, "thrust_coefficient": [[*CT, 0.05]] * 2}
    mode["power"] = np.outer([900, 1000], [*POWER, 3000]).tolist()
    mode["cuts"] = [
        {"cut_type": "high-cut-out", "wind_speed": u, "period": s} for u, s in ((25, 600), (30, 3))
    ]
    iec = {"turbine": {"model_name": "A", "rotor_diameter": 100, "available_hub_heights": [80]}}
    iec["power_curves"] = {"default_operating_mode_label": "full", "operating_modes": [mode]}
    lists = {"power_curve_wind_speeds": SPEEDS, "power_curve_values": POWER}
    lists |= {"thrust_coefficient_curve_wind_speeds": SPEEDS, "thrust_coefficient_curve_values": CT}
    library = {"turbine_type": ["A/1", "B/2"], "rotor_diameter": [90, 100]}
    library |= {name: ["", str(values.tolist())] for name, values in lists.items()}
    across = pd.DataFrame([POWER * 500, POWER * 1000], ["A/1", "B/2"], SPEEDS)
    return {
        "WindPower": ("".join(f'"{line}"\n' for line in ["A", 100, 4, 25, 3, *from_one, "Notes"]), ""),
        "WAsP": (f"A\n80 100\n1 1000\n{rows}", ""),
        "IEC": (json.dumps(iec), ""),
        "OEDB": (pd.DataFrame(library).to_csv(index=False), "#B/2"),
        "windpowerlib": (across.to_csv(index_label="turbine_type"), "#b*"),
    }
