"""`jaxwake inspect`: what kind of input a file is, and the facts that are read from it."""

from dataclasses import replace

from jaxwake.case import builtin, describe
from jaxwake.case.schema import Case
from jaxwake.case.turbines import as_described
from jaxwake.case.winds import read_climate
from jaxwake.core.errors import Messages
from jaxwake.readers import formats
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location, validate

_FLAGS = {
    "turbine": ("diameter", "hub_height", "air_density", "power_unit", "rated_power", "ct"),
    "wind": ("hub_height", "wind_height", "speed_unit", "date_order"),
    "shapes": ("crs",),
    "depth": ("crs",),
    "prices": ("date_order",),
}


def inspect_file(name: str, flags: dict[str, object]) -> tuple[describe.Facts, Messages]:
    keys, messages, location = validate(Case, {}, Location(), flags), Messages(), Location().at("file")
    file = InputFile.named(name, location)
    if not file.path.exists() and (own := (builtin.cases() | builtin.turbines()).get(name.lower())):
        name, file = str(own), InputFile(own)
    file, reader = formats.reader_of(file, None, messages)
    found: dict[str, object] = {"file": name, "format": reader.title, "kind": reader.kind}
    if reader.kind == "case":
        from jaxwake.case.load import load  # with JAX

        problem = load(file.path, **flags, as_given=True)
        return found | describe.of_problem(problem), Messages(list(problem.warnings), list(problem.notes))
    for key in flags.keys() - {*_FLAGS[reader.kind]}:
        messages.warn(f"{Location().at(key)} is not used for a file of this kind.")
    if reader.kind == "turbine":
        turbines = as_described(name, keys, location, messages)
        return found | {"turbines": [describe.of_turbine(one, keys, messages) for one in turbines]}, messages
    if reader.kind == "wind":
        return found | describe.of_climate(
            read_climate(name, keys.for_readers(), location, messages), messages
        ), messages
    if reader.kind == "prices":
        return found | reader.read(file, keys.for_readers(), messages).facts(), messages
    if reader.kind == "depth":
        return found | describe.of_seabed(reader.read(file, keys.for_readers(), messages)), messages
    every = reader.read(file, replace(keys.for_readers(), role="any"), Messages())
    is_outline = any(feature.polygons or feature.lines for feature in every)
    features = reader.read(
        file, replace(keys.for_readers(), role="boundaries" if is_outline else "layout"), messages
    )
    found["kind"] = "boundary" if is_outline else "layout"
    return found | describe.of_features(features, keys.crs, messages), messages
