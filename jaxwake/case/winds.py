"""A case's wind: from any file, an array or its own keys, and carried to the hubs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxwake.case.estimates import Estimates
from jaxwake.case.schema import Case
from jaxwake.climate.measured import measured
from jaxwake.climate.sectors import as_table, edges_for
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.series import Series, Turbulence, WindRecord
from jaxwake.core.turbine import Turbine
from jaxwake.core.wind import FrequencyTable, ResourceGrid, Wind, sped_up
from jaxwake.readers import formats, plausibility
from jaxwake.readers.interface import Climate, Options
from jaxwake.readers.parsing.documents import Node
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.wind.roses import written_out
from jaxwake.readers.windio.resource import read_resource

_SAME_HEIGHT_M = 0.5
_FURTHEST_CARRIED = 2  # times the wind's height, up or down, by a shear that is only assumed


def read_climate(given: object, options: Options, location: Location, messages: Messages) -> Climate:
    """The wind as its file has it. Of several heights, that nearest the hub is read."""
    source: object = location
    if isinstance(given, str | Path):
        source, climate = formats.read(InputFile.named(given, location), "wind", options, messages)
    elif isinstance(given, Node):
        source, climate = given.location.file, read_resource(given, options, messages)
    else:
        climate = written_out(given, options, location, messages)
    if not isinstance(climate.wind, Series) and not climate.as_published:
        plausibility.check_wind(climate.wind, str(source), messages)
    if options.date_order and not (isinstance(climate.wind, Series) and climate.wind.timed):
        messages.warn(f"{source} has no dates, so --date-order is not used.")
    if (
        options.wind_height_m
        and abs((climate.height_m or options.wind_height_m) - options.wind_height_m) > _SAME_HEIGHT_M
    ):
        messages.warn(
            f"{source} says that its wind is at {climate.height_m:g} m, but --wind-height puts it at "
            f"{options.wind_height_m:g} m. If the file is right, leave that out."
        )
    return climate


def counted(climate: Climate, messages: Messages, by_step: bool = False) -> tuple[Climate, dict[str, object]]:
    """Clean a time series and count it into a frequency table. Also returns the figures of the cleaning."""
    if not isinstance(climate.wind, Series):
        return climate, {}
    found = measured(climate.wind, messages, by_step=by_step)
    records = found.series.speed, found.series.direction_deg, found.weight
    table = as_table(*records)
    plausibility.check_speed(table, found.series.file, messages)
    shear = found.shear if climate.shear is None else climate.shear
    density = climate.air_density or found.air_density
    air = shear, density, False, found.turbulence
    return Climate(
        table, climate.height_m, *air, found.record, records=records, series=found.series
    ), found.facts


def shear_of(
    climate: Climate,
    turbines: Sequence[Turbine],
    own: Sequence[Turbine],
    keys: Case,
    estimates: Estimates,
    messages: Messages,
) -> float | None:
    """The shear: the user's, else the file's, else a typical one if the wind is not for the hubs' height."""
    shear, height = climate.shear if keys.shear is None else keys.shear, keys.wind_height or climate.height_m
    hubs = [one.hub_height_m for one in turbines if one.hub_height_m is not None]
    if shear is not None or height is None or all(abs(hub - height) <= _SAME_HEIGHT_M for hub in hubs):
        return shear
    for hub in sorted({one.hub_height_m or height for one in own}):
        if max(hub / height, height / hub) > _FURTHEST_CARRIED:
            messages.slip(
                f"the wind is for a height of {height:g} m, and a typical shear cannot be trusted to carry "
                f"it to a hub at {hub:g} m. Give wind from nearer the hub, or the site's own --shear ALPHA."
            )
    return estimates.shear()


def record_of(climate: Climate, keys: Case, shear: float | None) -> WindRecord:
    height = keys.wind_height or climate.height_m
    return climate.record._replace(height_m=height, shear=height and shear)


def at_hubs(
    climate: Climate, turbines: tuple[Turbine, ...], keys: Case, shear: float | None, messages: Messages
) -> tuple[Wind, tuple[Turbine, ...]]:
    """The wind at the first type's hub, and the types with how much faster it is at theirs."""
    height = keys.wind_height or climate.height_m
    hubs = [turbine.hub_height_m for turbine in turbines if turbine.hub_height_m is not None]
    if keys.shear and (height is None or not hubs):
        raise InputError(
            "--shear needs the height that the wind is for. Add --wind-height METRES."
            if height is None
            else "--shear needs the turbine's hub height. Add --hub-height METRES."
        )
    if isinstance(climate.wind, ResourceGrid) and climate.wind.levels is not None and hubs:
        return _between_levels(climate.wind, hubs, shear or 0.0, messages), turbines
    _say_how_carried(height, hubs, shear, turbines[0].diameter_m, messages)
    factor = 1.0
    if shear and height is not None and hubs:
        factor = (hubs[0] / height) ** shear
        turbines = tuple(
            replace(turbine, speed_up=(hub / hubs[0]) ** shear)
            for turbine, hub in zip(turbines, hubs, strict=True)
        )
    assert not isinstance(climate.wind, Series)
    wind = sped_up(climate.wind, factor)
    if climate.records is None:
        return wind, turbines
    assert isinstance(wind, FrequencyTable)
    curves = [one.power_kw.stretched(1 / (factor * one.speed_up)) for one in turbines]
    table = as_table(*climate.records, edges_for(curves))
    return replace(table, speeds=table.speeds * factor, in_even_bins=wind), turbines


def _between_levels(grid: ResourceGrid, hubs: list[float], shear: float, messages: Messages) -> ResourceGrid:
    """The grid at the first hub. No type needs a speed-up, as each reads its own wind from the levels."""
    assert grid.levels is not None
    lowest, *_, highest = levels_m = grid.levels.heights_m.tolist()
    listed = some_of(f"{height:g}" for height in levels_m)
    messages.note(f"the wind at each hub is interpolated between the resource grids for {listed} m.")
    for hub in sorted(
        {hub for hub in hubs if not lowest - _SAME_HEIGHT_M <= hub <= highest + _SAME_HEIGHT_M}
    ):
        end = min(max(hub, lowest), highest)
        say = messages.warn if max(hub / end, end / hub) > _FURTHEST_CARRIED else messages.note
        say(f"the grid for {end:g} m is carried to a hub of {hub:g} m by a shear of {shear:.3g}.")
    return grid.at_height(hubs[0], shear)


def _say_how_carried(
    height: float | None, hubs: list[float], shear: float | None, diameter_m: float, messages: Messages
) -> None:
    others = sorted({hub for hub in hubs if abs(hub - (height or hubs[0])) > _SAME_HEIGHT_M})
    if height is not None and not hubs:
        text = (
            f"the hub height is not known, so the wind at {height:g} m is used as it is. Add --hub-height "
            "METRES."
        )
        if height < 0.3 * diameter_m:  # under half the height of any hub
            messages.slip(text)
        elif shear or not 0.6 < height / diameter_m < 2:
            messages.warn(text)
        else:
            messages.note(text)
    elif others and height is None and shear != 0:
        listed = " and ".join(f"{hub:g}" for hub in sorted(set(hubs)))
        messages.warn(
            f"the same wind is used unchanged at hubs of {listed} m, as its height is not known. To carry "
            "it there, add --wind-height METRES."
        )
    elif others and height is not None and shear:
        text = f"the wind was carried from {height:g} m to the hubs by a power law with exponent {shear:.3g}."
        if max(others) < 3 * height:
            messages.note(text)
        else:
            messages.warn(f"{text} So far up, that is uncertain.")


def turbulence_of(climate: Climate, at_hub: Wind, keys: Case, messages: Messages) -> Turbulence | None:
    """The ambient turbulence at each speed at the hub: the user's, or else the file's."""
    if keys.turbulence is not None:
        return Turbulence(np.array([10.0]), np.array([keys.turbulence]))
    if climate.turbulence is None:
        return None
    assert not isinstance(climate.wind, Series)
    speeds, intensity = climate.turbulence[:2]
    if climate.turbulence.is_percent:
        messages.warn(
            f"the wind file's turbulence of {np.median(intensity):g} is no fraction, so it is not used. "
            "Write 0.07 for 7%, or add --turbulence."
        )
        return climate.turbulence
    at = np.abs(speeds - 15).argmin()
    where = f" at {speeds[at]:.3g} m/s" if len(speeds) > 1 else ""
    messages.note(
        f"the wind file gives a turbulence of {intensity[at]:.3f}{where}; --turbulence sets another."
    )
    before, after = (
        (wind.in_even_bins or wind).speeds if isinstance(wind, FrequencyTable) else wind.scale
        for wind in (climate.wind, at_hub)
    )
    return climate.turbulence._replace(speeds=speeds * after.max() / max(before.max(), 1e-9))
