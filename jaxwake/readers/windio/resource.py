"""The wind resource of windIO plant files: Weibulls, a table or a series."""

import numpy as np

from jaxwake.climate import air
from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.series import Turbulence
from jaxwake.core.wind import ResourcePoints, Wind
from jaxwake.readers.interface import Climate, Options, Reader
from jaxwake.readers.parsing import netcdf
from jaxwake.readers.parsing.documents import Node, has_key, read_document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.tables import units
from jaxwake.readers.tables.headings import heading
from jaxwake.readers.tables.table import inline_table
from jaxwake.readers.wind.channels import read_channels
from jaxwake.readers.wind.grids import grid_from_nodes, nearest_height
from jaxwake.readers.wind.readings import Channels
from jaxwake.readers.wind.roses import refuse_speed_unit, wind_from_table
from jaxwake.readers.wind.sums import keeps_both_norths

_WEIBULL = ("sector_probability", "weibull_a", "weibull_k")
_READ = (
    *(*_WEIBULL, "probability", "wind_speed", "wind_direction", "time", "x", "y", "height", "wind_turbine"),
    *("shear", "reference_height", "density", "turbulence_intensity", "operating", "name"),
)
_UNITS = {"wind_speed": units.SPEED, "weibull_a": units.SPEED, "wind_direction": units.ANGLE}


def read_resource(root: Node, options: Options, messages: Messages) -> Climate:
    node = root.inside("site", "energy_resource", "wind_resource")
    _say_unused(node, messages)
    height, level = node.optional("shear", "h_ref") or node.optional("reference_height"), 0
    if (stated := node.optional("reference_height")) and stated != height:
        messages.warn(
            f"{node.location}: the wind is taken to be at h_ref, {height:g} m, and not at {stated:g} m."
        )
    heights = _values(node["height"]).ravel() if "height" in node else None
    if heights is not None:
        level = nearest_height(heights, options.height_m, node.location.file, messages)
        height = float(heights[level])
    alpha = node.optional("shear", "alpha")
    if "shear" in node and not {"alpha", "h_ref"} & {*node["shear"].others()}:  # Ard gives the exponent alone
        alpha = float(np.nanmean(_values(node["shear"])))
    density = float(np.nanmean(_values(node["density"]))) if "density" in node else None
    if "time" in node:
        series = _series(node, heights, height, options, messages)
        return series._replace(shear=alpha, air_density=density)
    refuse_speed_unit(node.location.file, options)
    wind = _weibulls(node, level, messages) if "weibull_a" in node else _table(node, level, messages)
    return Climate(wind, height, alpha, density, turbulence=_turbulence(node))


def _say_unused(node: Node, messages: Messages) -> None:
    if others := node.others(*_READ):
        messages.note(f"{node.location}: not used: {some_of(others)}.")
    if "operating" in node and (stopped := np.mean(_values(node["operating"]) == 0)):
        messages.slip(
            f"{node['operating'].location}: turbines are stopped {stopped:.0%} of the time, but here all run "
            "always, so the energy is too high. Allow for that with --loss, and choose a wake with --wake.",
            settled_by="wake",
        )


def _table(node: Node, level: int, messages: Messages) -> Wind:
    axes = "wind_direction", "wind_speed"
    directions, speeds = np.meshgrid(*(_axis(node, axis) for axis in axes), indexing="ij")
    probability = _along(node, "probability", axes, level)
    if "sector_probability" in node:
        # Beside it, each direction's probabilities sum to 1, unless the file has them joint all the same.
        sectors, sums = _along(node, "sector_probability", axes[:1], level), probability.sum(axis=1)
        probability = probability * (
            1 if np.allclose(sums, sectors, atol=2e-3) and len(sums) > 1 else sectors[:, None]
        )
    columns = {"direction": directions, "wind_speed": speeds, "frequency": probability}
    return wind_from_table(
        inline_table(str(node.location), {k: v.ravel() for k, v in columns.items()}), messages
    )


def _turbulence(node: Node) -> Turbulence | None:
    """By speed and direction, as the mean over any other axes."""
    if "turbulence_intensity" not in node:
        return None
    variable = node["turbulence_intensity"]
    values = _values(variable)
    dims = _dims(variable, ())[: values.ndim]
    axes = []
    for name, otherwise in (("wind_speed", 10.0), ("wind_direction", 0.0)):
        along = _axis(node, name) if name in dims and name in node else np.array([otherwise])
        shape = [-1 if dim == name else 1 for dim in dims] + [1] * (values.ndim - len(dims))
        if len(along) > 1 and values.shape[dims.index(name)] != len(along):
            raise InputError(f"{variable.location}: give one value for each {name}.")
        axes.append(np.broadcast_to(along.reshape(shape), values.shape).ravel())
    return air.turbulence_table(axes[0], axes[1], values.ravel(), np.ones(values.size))


def _weibulls(node: Node, level: int, messages: Messages) -> Wind:
    file, directions = str(node.location), _axis(node, "wind_direction")
    dims = {dim for name in _WEIBULL for dim in _dims(node[name], ("wind_direction",))}
    places = ("x", "y") if dims & {"x", "y"} else ("wind_turbine",) if "wind_turbine" in dims else ()
    fields = np.array(
        np.broadcast_arrays(*(_along(node, n, (*places, "wind_direction"), level) for n in _WEIBULL))
    )
    if (most := np.nansum(fields[0], axis=-1).max()) < 0.5:
        raise InputError(
            f"{file}: most of the wind rose is missing. It has the directions {some_of(directions)}, whose "
            f"probabilities sum to {most:.2g} at most. Add the other directions."
        )
    if not places:
        names = ("direction", "frequency", "weibull_a", "weibull_k")
        return wind_from_table(
            inline_table(file, dict(zip(names, (directions, *fields), strict=True))), messages
        )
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
        return ResourcePoints(
            directions % 360, points, fields[0] / fields[0].sum(-1, keepdims=True), *fields[1:]
        )
    points = np.stack(np.meshgrid(_axis(node, "x"), _axis(node, "y"), indexing="ij"), axis=-1).reshape(-1, 2)
    return grid_from_nodes(file, points, directions, fields)


def _series(
    node: Node, heights: np.ndarray | None, height: float | None, options: Options, messages: Messages
) -> Climate:
    names = [
        name
        for name in ("wind_speed", "wind_direction", "turbulence_intensity")
        if name in node or "wind" in name
    ]
    names = [name for name in names if "wind" in name or _dims(node[name], ("time",)) in (["time"], [])]
    by_height = heights is not None and "height" in _dims(node["wind_speed"], ())
    levels = enumerate(heights[:1000] if heights is not None and by_height else [height])
    found = {
        f"{name}_{at:g}m" if by_height else name: _along(node, name, ("time",), level)
        for level, at in levels
        for name in names
    }
    speed, *_ = values = [*found.values()]
    if any(len(one) != len(speed) and (len(one) > 1 or "wind" in name) for name, one in found.items()):
        raise InputError(f"{node.location}: give a wind_speed and a wind_direction for each time.")
    seconds = _seconds(node["time"], len(speed), messages)
    channels = Channels(
        [heading(name, "m/s" * ("speed" in name)) for name in found],
        lambda *_: (
            seconds,
            {
                place: np.resize(np.where(np.isinf(one), np.nan, one), len(speed))
                for place, one in enumerate(values)
            },
        ),
        height_m=height,
    )
    assert node.location.file is not None
    return read_channels(InputFile(node.location.file), channels, options, messages)


def _seconds(time: Node, count: int, messages: Messages) -> np.ndarray | None:
    """None for plain numbers, which give only the order."""
    stamps = time.inside("data").value
    if "units" in time:
        seconds = netcdf.seconds_since_1970(_values(time).ravel(), str(time["units"].value))
        return seconds if seconds is not None and len(seconds) == count else None
    if not (
        isinstance(stamps, list) and len(stamps) == count and all(isinstance(one, str) for one in stamps)
    ):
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
    """To our unit, from one that a netCDF file states."""
    stated = (
        heading("", str(node[name]["units"].value)).stated if "units" in node[name] and name in _UNITS else ()
    )
    for unit in set(stated) - {"-"}:
        if unit not in _UNITS[name]:
            raise units.unknown_unit(node.location.file, unit, name, _UNITS[name])
        return _UNITS[name][unit]
    return 1.0


def _dims(variable: Node, usual: tuple[str, ...]) -> list[str]:
    if "dims" in variable:
        return [str(dim.value) for dim in variable["dims"].each()]
    return list(usual[: _values(variable).ndim])


def _along(node: Node, name: str, axes: tuple[str, ...], level: int) -> np.ndarray:
    """A variable at one height, with these axes in this order."""
    variable = node[name]
    values: np.ndarray
    values, dims = _values(variable), _dims(variable, axes)
    sizes: dict[str, int] = {
        axis: len(_axis(node, axis)) for axis in {*axes, *dims} - {"time", "wind_turbine"} if axis in node
    }
    fits = len(set(dims)) == len(dims) == values.ndim and set(dims) <= {*axes, "height"}
    if not fits or any(sizes.get(dim, size) != size for dim, size in zip(dims, values.shape, strict=True)):
        raise InputError(
            f"{variable.location}: data of shape {values.shape} along {some_of(dims)} cannot be used. "
            f"Give one value for each {' and '.join(axes)}."
        )
    if "height" in dims:
        values = values.take(level, dims.index("height"))
        dims.remove("height")
    dims += [axis for axis in axes if axis not in dims]
    values = values.reshape(values.shape + (1,) * (len(dims) - values.ndim)).transpose(
        [*map(dims.index, axes)]
    )
    shape = [sizes.get(axis, int(values.shape[place])) for place, axis in enumerate(axes)]
    limits.check(
        np.prod(shape, dtype=float), limits.RESOURCE_VALUES, f"{variable.location}: values", "Use fewer."
    )
    values = values * _factor(node, name)
    if "standard_name" in variable and variable["standard_name"].value == "wind_to_direction":
        values = (values + 180) % 360
    return np.broadcast_to(values, shape)


def _read(file: InputFile, options: Options, messages: Messages) -> Climate:
    file.refuse_pattern()
    return read_resource(read_document(file), options, messages)


def _matches(file: InputFile) -> bool:
    root = read_document(file)
    return "wind_resource" in root or (
        "wind_direction" in root and has_key(file, "time", "probability", "weibull_a")
    )


READER = Reader("windIO", "wind", ("yaml", "netcdf"), _matches, _read, last_resort=True)
