"""`jaxwake.load`."""

from pathlib import Path
from typing import Any

from jaxwake.case import load as loading
from jaxwake.case.keywords import public
from jaxwake.core.problem import Problem


@public
def load(case: str | Path | None = None, **flags: Any) -> Problem:
    """A problem from a built-in name, a case file, a windIO or FLORIS file, or keywords alone.

    Each keyword replaces that one value of the case; None leaves it. But `exclude`, `fixed`, `keep_from` and
    `noise_limit` add to the case's, which "none" clears. An array may stand in for a CSV file. What is
    missing is estimated, and listed in a report's `assumed`. docs/inputs.md has the details.

    Args:
        case: A name from `jaxwake cases`, or a file.
        turbine: A file, a built-in name such as "v80", a mapping, or a list of them for several types.
        types: Each turbine's index into that list.
        diameter, hub_height: In metres.
        power_unit, rated_power, ct: For a curve that has no unit, is a fraction of the rating, or has no Ct.
        air_density: The site's, in kg/m³.
        wind: A wind rose, a resource map or a mast record.
        directions: The fewest directions to cut the rose into; 360 by default.
        shear, wind_height: The power law's exponent, and the height in metres that the wind is for.
        speed_unit, date_order: For a file that does not say.
        hours: In a year; 8760 by default.
        boundary, radius: The site, as an outline or as a circle about (0, 0).
        exclude, setback: Ground where no turbine may stand, and the least distance from the boundary.
            A distance is metres, or text that ends in D, tip, km, ft or nmi.
        keep_from: "500:houses.csv", or a pair of a distance and shapely shapes or points; or a list of those.
        noise_limit: Given like that, in dB(A); or a file whose receptors have a column `limit`.
        sound_power: In dB(A): one level or eight octave bands, or a mapping of those by turbine type.
        ground, receptor_height: From 0 (hard) to 0.5 (fields, the default); and 4 m by default.
        air_temperature, air_humidity, air_pressure: For noise; by default 10 °C, 70% and 101,325 Pa.
        depth, max_depth: A raster or table of the water's depth, and the most that a turbine may stand in.
        surface: "land" or "sea", which the estimates go by.
        as_given: Take an input that looks like a slip as it is written, in place of refusing it.
        crs: The coordinate system of files that state none.
        fixed: Turbines that cast wakes and stay where they are.
        layout: The case's own layout.
        count: The number of turbines, or (fewest, most).
        spacing: The least distance between them, "3D" by default; or an ellipse, "5Dx3D" or "5Dx3D@240".
        rows: 1 for one family of straight rows, or 2 for the crossings of two.
        row_gap, row_bearing, row_tolerance: The least distance between rows, the first family's bearing from
            grid north, and how far a turbine may leave its row.
        grid, grid_points, sites: Candidate sites: N × N, from "edges" or in "centres"; or given points.
        wake: A name such as "jensen", names such as "niayifar+turbopark" for the mean of their energies, or
            an object from `jaxwake.wakes`.
        compare: The names of wakes that only score the result.
        turbulence: The ambient turbulence intensity, as a fraction; by default the wind file's.
        blockage: "self-similar", or "self-similar-mirrored" with an image under the ground.
        wake_decay, wake_expansion, rotor, superposition, thrust: Its expansion and rules; see docs/models.md.
        objective: "aep", "cost-per-power", "lcoe", or a `jaxwake.Objective`.
        costs, cost: A mapping or a YAML file, for "lcoe"; and a mapping that replaces single values of it.
        substation, string_size: A file, (x, y) or a list of those; and the most turbines on one string.
        losses, loss: Mappings of names to fractions or to text such as "3%". They add to the case's own.
        uncertainty: The same, for "wind_speed", "yearly_wind" and "energy".
        min_capacity_factor: A floor, as a fraction.
        constraints: A list of `jaxwake.Constraint`.
        name, description, source, version: Labels, and the version of the case format.

    Raises:
        InputError: With the cause and the cure.

    Example:
        >>> problem = jaxwake.load("hornsrev1", wake_decay=0.04, spacing="4D")
    """
    return loading.load(case, **flags)
