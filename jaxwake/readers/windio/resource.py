"""The wind resource of windIO plant files: Weibulls, a table or a series."""

from collections.abc import Callable

import numpy as np

from jaxwake.climate import air
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.series import Turbulence
from jaxwake.core.wind import ResourcePoints, Wind
from jaxwake.readers.interface import Climate, Height, Options, Reader
from jaxwake.readers.parsing import netcdf
from jaxwake.readers.parsing.documents import Node, has_key, read_document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables import units
from jaxwake.readers.tables.headings import heading
from jaxwake.readers.tables.table import inline_table
from jaxwake.readers.wind.channels import read_channels
from jaxwake.readers.wind.grids import at_several_heights, grid_from_nodes, nearest_height
from jaxwake.readers.wind.readings import Channels
from jaxwake.readers.wind.roses import ROSE, beyond_mean_shear, refuse_speed_unit, wind_from_table
from jaxwake.readers.wind.sums import keeps_both_norths

_WEIBULL = ("sector_probability", "weibull_a", "weibull_k")
_READ = (
    *(*_WEIBULL, "probability", "wind_speed", "wind_direction", "time", "x", "y", "height", "wind_turbine"),
    *("shear", "reference_height", "density", "turbulence_intensity", "operating", "name"),
)
_UNITS = {"wind_speed": units.SPEED, "weibull_a": units.SPEED, "wind_direction": units.ANGLE}
ShearFactor = Callable[..., np.ndarray | float]


def read_resource(root: Node, options: Options, messages: Messages) -> Climate:
    node = root.inside("site", "energy_resource", "wind_resource")
    _say_unused(node, options, messages)
    height, level = node.optional("shear", "h_ref") or node.optional("reference_height"), 0
    if (stated := node.optional("reference_height")) and stated != height:
        messages.warn(f"{node.location}: the wind is taken to be at h_ref, {height:g} m, not {stated:g} m.")
    heights = _values(node["height"]).ravel() if "height" in node else None
    levels_m = heights if options.wind_height_m is None and _is_map_by_height(node) else None
    if heights is not None:
        of_choice = messages if levels_m is None else Messages()
        level = nearest_height(heights, options.height_m, node.location.file, of_choice)
        height = float(heights[level])
    density = float(np.nanmean(_at_level(node["density"], level)[0])) if "density" in node else None
    exponent = node.find("shear", "alpha") or node.find("shear")  # Ard gives the exponent alone
    alphas = _at_level(exponent, level)[0] if exponent and "h_ref" not in exponent else None
    alpha = None if alphas is None else float(np.nanmean(alphas))

    def shear_factor(*axes: str) -> np.ndarray | float:
        """For a shear that varies along these axes, the factors on the speeds."""
        if exponent is None or alpha is None or alphas is None or not np.ptp(alphas):
            return 1.0
        return beyond_mean_shear(_along(node, exponent, axes, level), alpha, height, options)

    if "time" in node:
        series = _series(node, level, height, shear_factor("time"), options, messages)
        return series._replace(shear=alpha, air_density=density)
    refuse_speed_unit(node.location.file, options)
    if levels_m is not None:
        levels = (
            Climate(_weibulls(node, n, lambda *_: 1.0, messages), at)
            for n, at in enumerate(levels_m.tolist())
        )
        found = at_several_heights([(str(node.location), one) for one in levels], options.hub_height_m)
        return found._replace(air_density=density, turbulence=_turbulence(node, level))
    wind = (_weibulls if "weibull_a" in node else _table)(node, level, shear_factor, messages)
    return Climate(wind, height, alpha, density, turbulence=_turbulence(node, level))


def _is_map_by_height(node: Node) -> bool:
    """Whether it is a grid of Weibull distributions at several heights, all of them above the ground."""
    axes = ("x", "y", "height")
    if "weibull_a" not in node or not all(axis in node for axis in axes):
        return False
    has_all = {*axes} <= {*_dims(node["weibull_a"], ())} and all(
        _values(node[axis]).size > 1 for axis in axes
    )
    return has_all and bool(_values(node["height"]).min() > 0)


def _say_unused(node: Node, options: Options, messages: Messages) -> None:
    if others := node.others(*_READ, *(["temperature"] if options.for_rules and "time" in node else [])):
        messages.note(f"{node.location}: not used: {some_of(others)}.")
    if "operating" in node and "time" not in node and (stopped := np.mean(_values(node["operating"]) == 0)):
        messages.lacks(
            f"{node.location} has operating flags (stopped {stopped:.0%} of the time) but no times"
        )


def _operating(node: Node, level: int, count: int, messages: Messages) -> np.ndarray | None:
    """[times, turbines or 1], if any turbine is ever stopped."""
    if "operating" not in node:
        return None
    flags, at = _along(node, "operating", ("time", "wind_turbine"), level), node["operating"].location
    if len(flags) not in (1, count) or not np.isin(flags, (0, 1)).all():
        raise InputError(f"{at}: give a 1 or a 0 for each time and turbine, for whether it runs.")
    if flags.all():
        return None
    messages.note(f"{at}: turbines are stopped {1 - flags.mean():.0%} of the time, in the layout's order.")
    return np.broadcast_to(flags > 0, (count, flags.shape[1]))


def _table(node: Node, level: int, shear_factor: ShearFactor, messages: Messages) -> Wind:
    axes = "wind_direction", "wind_speed"
    directions, speeds = np.meshgrid(*(_axis(node, axis) for axis in axes), indexing="ij")
    probability = _along(node, "probability", axes, level)
    if "sector_probability" in node:
        # Then each direction's probabilities sum to 1; but some files give joint probabilities here too.
        sectors, sums = _along(node, "sector_probability", axes[:1], level), probability.sum(axis=1)
        is_joint = np.allclose(sums, sectors, atol=2e-3) and len(sums) > 1
        probability = probability * (1 if is_joint else sectors[:, None])
    columns = {"direction": directions, "wind_speed": speeds * shear_factor(*axes), "frequency": probability}
    table = inline_table(str(node.location), {key: values.ravel() for key, values in columns.items()})
    return wind_from_table(table, messages)


def _turbulence(node: Node, level: int) -> Turbulence | None:
    """By speed and direction, as the mean over any other axes."""
    if "turbulence_intensity" not in node:
        return None
    variable = node["turbulence_intensity"]
    values, dims = _at_level(variable, level)
    axes, dims = [], dims[: values.ndim]
    for name, otherwise in (("wind_speed", 10.0), ("wind_direction", 0.0)):
        along = _axis(node, name) if name in dims and name in node else np.array([otherwise])
        shape = [-1 if dim == name else 1 for dim in dims] + [1] * (values.ndim - len(dims))
        if len(along) > 1 and values.shape[dims.index(name)] != len(along):
            raise InputError(f"{variable.location}: give one value for each {name}.")
        axes.append(np.broadcast_to(along.reshape(shape), values.shape).ravel())
    return air.turbulence_table(axes[0], axes[1], values.ravel(), np.ones(values.size))


def _weibulls(node: Node, level: int, shear_factor: ShearFactor, messages: Messages) -> Wind:
    file, directions = str(node.location), _axis(node, "wind_direction")
    dims = {dim for name in _WEIBULL for dim in _dims(node[name], ("wind_direction",))}
    places = ("x", "y") if dims & {"x", "y"} else ("wind_turbine",) if "wind_turbine" in dims else ()
    axes = (*places, "wind_direction")
    fields = np.array(np.broadcast_arrays(*(_along(node, name, axes, level) for name in _WEIBULL)))
    fields[1] *= shear_factor(*axes)
    if (most := np.nansum(fields[0], axis=-1).max()) < 0.5:
        raise InputError(
            f"{file}: most of the wind rose is missing. It has the directions {some_of(directions)}, whose "
            f"probabilities sum to {most:.2g} at most. Add the other directions."
        )
    if fields[0].size == len(directions) and places != ("wind_turbine",):
        columns = dict(zip(ROSE, (directions, *fields.reshape(3, -1)), strict=True))
        return wind_from_table(inline_table(file, columns), messages)
    fields = fields.reshape(3, -1, len(directions))
    if (second := np.abs(directions - directions.min() - 360) < 1e-3).any():
        first, shares = directions.argmin(), np.nan_to_num(fields[0])
        if not np.allclose(fields[..., first], fields[..., second.argmax()], equal_nan=True):
            raise InputError(f"{file}: 0° and 360° are one sector, but their values differ. Give it once.")
        fields[0, :, first] *= 1 + keeps_both_norths(shares.T, second, int(shares.any(axis=1).sum()))
        fields, directions = fields[..., ~second], directions[~second]
        messages.note(f"{file}: 0° and 360° are the same sector, which is counted once.")
    if places == ("wind_turbine",):
        points = np.stack([_along(node, axis, places, level) for axis in "xy"], axis=1)
        shares = fields[0] / fields[0].sum(-1, keepdims=True)
        return ResourcePoints(directions % 360, points, shares, *fields[1:])
    points = np.stack(np.meshgrid(_axis(node, "x"), _axis(node, "y"), indexing="ij"), axis=-1).reshape(-1, 2)
    return grid_from_nodes(file, points, directions, fields)


def _series(
    node: Node,
    level: int,
    height: Height,
    factor: np.ndarray | float,
    options: Options,
    messages: Messages,
) -> Climate:
    names = {"wind_speed": factor, "wind_direction": 1}
    if "turbulence_intensity" in node:
        names["turbulence_intensity"] = 1
    if "temperature" in node and options.for_rules:
        names["temperature"] = 1
    levels = [(level, "")]
    if "height" in node and "height" in _dims(node["wind_speed"], ()):
        levels = [(n, f"_{at:g}m") for n, at in enumerate(_values(node["height"]).ravel()[:1000])]
    found = {name + at: _along(node, name, ("time",), n) * names[name] for n, at in levels for name in names}
    speed, *_ = values = [*found.values()]
    if any(len(one) != len(speed) and (len(one) > 1 or "wind" in name) for name, one in found.items()):
        raise InputError(f"{node.location}: give a wind_speed and a wind_direction for each time.")
    seconds = _seconds(node["time"], len(speed), messages)
    loaded = dict(enumerate(np.resize(np.where(np.isinf(one), np.nan, one), len(speed)) for one in values))
    headings = [heading(name, "m/s" if "speed" in name else "") for name in found]
    flags = _operating(node, level, len(speed), messages)
    channels = Channels(headings, lambda *_: (seconds, loaded), height_m=height, operating=flags)
    assert node.location.file is not None
    return read_channels(InputFile(node.location.file), channels, options, messages)


def _seconds(time: Node, count: int, messages: Messages) -> np.ndarray | None:
    """Seconds since 1970; None if the times are plain numbers, which give only the order."""
    stamps = time.inside("data").value
    unit, calendar = (str(time[key].value) if key in time else "" for key in ("units", "calendar"))
    if " since " in unit and _values(time).size == count:
        return netcdf.seconds_since_1970(_values(time).ravel(), unit, calendar, time.location.file)
    if not (isinstance(stamps, list) and len(stamps) == count and {*map(type, stamps)} == {str}):
        return None
    from jaxwake.readers.tables.dates import Stamps  # pandas is slow to import

    parsed = Stamps()
    parsed.add(np.array(stamps))
    return parsed.seconds(None, time.location.file, lambda row: f"{time.location}, item {row + 1}", messages)


def _values(variable: Node) -> np.ndarray:
    return variable.inside("data").numbers(None, gaps=True)


def _axis(node: Node, name: str) -> np.ndarray:
    return node[name].inside("data").numbers() * _factor(node, name)


def _factor(node: Node, name: str) -> float:
    """The factor to jaxwake's unit from the one that a netCDF file states."""
    has_unit = "units" in node[name] and name in _UNITS
    stated = heading("", str(node[name]["units"].value)).stated if has_unit else ()
    unit = next((unit for unit in stated if unit != "-"), None)
    if unit is not None and unit not in _UNITS[name]:
        raise units.unknown_unit(node.location.file, unit, name, _UNITS[name])
    return 1.0 if unit is None else _UNITS[name][unit]


def _dims(variable: Node, usual: tuple[str, ...]) -> list[str]:
    if "dims" in variable:
        return [str(dim.value) for dim in variable["dims"].each()]
    return list(usual[: _values(variable).ndim])


def _at_level(variable: Node, level: int, usual: tuple[str, ...] = ()) -> tuple[np.ndarray, list[str]]:
    """Its values at one of the heights, and their axes."""
    values, dims = _values(variable), _dims(variable, usual)
    if "height" not in dims:
        return values, dims
    if len(dims) != values.ndim or values.shape[dims.index("height")] <= level:
        raise InputError(f"{variable.location}: give one value for each height.")
    return values.take(level, dims.index("height")), [dim for dim in dims if dim != "height"]


def _along(node: Node, name: str | Node, axes: tuple[str, ...], level: int) -> np.ndarray:
    """A variable at one height, with these axes in this order."""
    variable = node[name] if isinstance(name, str) else name
    values, dims = _at_level(variable, level, axes)
    listed = {*axes, *dims} - {"time", "wind_turbine"}
    sizes: dict[str, int] = {axis: len(_axis(node, axis)) for axis in listed if axis in node}
    fits = len(set(dims)) == len(dims) == values.ndim and set(dims) <= {*axes}
    if not fits or any(sizes.get(dim, size) != size for dim, size in zip(dims, values.shape, strict=True)):
        cause = f"data of shape {values.shape} along {some_of(dims)} cannot be used"
        raise InputError(f"{variable.location}: {cause}. Give one value for each {' and '.join(axes)}.")
    dims += [axis for axis in axes if axis not in dims]
    values = np.expand_dims(values, (*range(values.ndim, len(dims)),)).transpose([*map(dims.index, axes)])
    shape = [sizes.get(axis, int(values.shape[place])) for place, axis in enumerate(axes)]
    limits.check(np.prod(shape, dtype=float), limits.RESOURCE_VALUES, f"{variable.location}: values")
    values = values * (_factor(node, name) if isinstance(name, str) else 1)
    if "standard_name" in variable and variable["standard_name"].value == "wind_to_direction":
        values = (values + 180) % 360
    return np.broadcast_to(values, shape)


def _read(file: InputFile, options: Options, messages: Messages) -> Climate:
    file.refuse_pattern()
    return read_resource(read_document(file), options, messages)


def _matches(file: InputFile) -> bool:
    root = read_document(file)
    is_resource = "wind_direction" in root and has_key(file, "time", "probability", "weibull_a")
    return is_resource or "wind_resource" in root


READER = Reader("windIO", "wind", ("yaml", "netcdf"), _matches, _read, last_resort=True)
