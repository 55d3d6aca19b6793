"""The wind resource of windIO plant files: Weibulls, a table or a series."""

import numpy as np

from jaxwake.core import limits
from jaxwake.core.errors import InputError, Messages, some_of
from jaxwake.core.series import Series
from jaxwake.core.wind import ResourcePoints, Wind
from jaxwake.readers.parsing.documents import Node
from jaxwake.readers.parsing.table import inline_table
from jaxwake.readers.wind_tables import Climate, grid_from_nodes, nearest_height, wind_from_table

_WEIBULL = ("sector_probability", "weibull_a", "weibull_k")


def read_resource(root: Node, hub_height_m: float | None, messages: Messages) -> Climate:
    node = root.inside("site", "energy_resource", "wind_resource")
    height, level = node.optional("shear", "h_ref") or node.optional("reference_height"), 0
    if "height" in node:
        heights = _values(node["height"]).ravel()
        level = nearest_height(heights, hub_height_m, node.location.file, messages)
        height = float(heights[level])

    def field(name: str, *axes: str) -> np.ndarray:
        return _along(node, name, axes, level)

    wind: Wind | Series
    if "time" in node:
        speed, direction = field("wind_speed", "time"), field("wind_direction", "time")
        wind = _series(node, speed, direction, height)
    elif "weibull_a" in node:
        wind = _weibulls(node, level, messages)
    else:
        directions, speeds = np.meshgrid(
            _axis(node, "wind_direction"), _axis(node, "wind_speed"), indexing="ij"
        )
        probability = field("probability", "wind_direction", "wind_speed")
        if "sector_probability" in node:  # then the other is conditional on the direction
            probability = probability * field("sector_probability", "wind_direction")[:, None]
        columns = {"direction": directions, "wind_speed": speeds, "frequency": probability}
        wind = wind_from_table(
            inline_table(str(node.location), {k: v.ravel() for k, v in columns.items()}), messages
        )
    density = float(np.nanmean(_values(node["density"]))) if "density" in node else None
    return Climate(wind, height, node.optional("shear", "alpha"), density)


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
    if places == ("wind_turbine",):
        points = np.stack([_along(node, axis, places, level) for axis in "xy"], axis=1)
        return ResourcePoints(
            directions % 360, points, fields[0] / fields[0].sum(-1, keepdims=True), *fields[1:]
        )
    points = np.stack(np.meshgrid(_axis(node, "x"), _axis(node, "y"), indexing="ij"), axis=-1).reshape(-1, 2)
    return grid_from_nodes(file, points, directions, fields)


def _series(node: Node, speed: np.ndarray, direction: np.ndarray, height: float | None) -> Series:
    if len(speed) != len(direction):
        raise InputError(f"{node.location}: give a wind_speed and a wind_direction for each time.")
    # Its times may be plain numbers, and a climate needs no more than their order.
    return Series(
        str(node.location.file), 3600.0 * np.arange(len(speed)), speed, direction, height, timed=False
    )


def _values(variable: Node) -> np.ndarray:
    return variable.inside("data").numbers(None, gaps=True)


def _axis(node: Node, name: str) -> np.ndarray:
    return node[name].inside("data").numbers()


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
    return np.broadcast_to(values, shape)
