"""Whole windIO systems, as the keys of a case."""

from typing import Any

from jaxwake.core.errors import Messages, some_of
from jaxwake.readers.interface import Options, Reader
from jaxwake.readers.parsing.documents import read_document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.windio.analysis import leaves, model_keys
from jaxwake.readers.windio.farm import outlines


def _read(file: InputFile, options: Options, messages: Messages) -> dict[str, Any]:
    """Its parts stay nodes, for the readers to follow."""
    root = read_document(file)
    site, rules = root["site"], root.find("optimisation", "constraints")
    zones = [site.find("exclusions"), rules and rules.find("area_constraints", "exclusion_zones")]
    keys = {
        "name": str(root.value.get("name", "")) or None,
        "turbine": root,
        "layout": root,
        "wind": root,
        "boundary": outlines(site["boundaries"]),
        "exclude": [one for zone in zones if zone for one in outlines(zone, widened=True)] or None,
        "spacing": rules and rules.optional("minimum_spacing", "radius"),
    }
    if rules and (
        others := [
            path for path, _ in leaves(rules) if path[-1] != "radius" and "exclusion_zones" not in path
        ]
    ):
        messages.warn(f"{rules.location}: not followed: {some_of('.'.join(path[:2]) for path in others)}.")
    farms = root["wind_farm"].each()
    unused = [
        key
        for farm in farms
        for key in farm.others("name", "layouts", "turbine", "turbines", "turbine_types")
    ]
    if unused := unused + site.others("name", "boundaries", "exclusions", "energy_resource"):
        messages.note(f"{file}: not used: {some_of(unused)}.")
    return keys | model_keys(root, messages)


def _matches(file: InputFile) -> bool:
    return "site" in read_document(file) and "wind_farm" in read_document(file)


READER = Reader("windIO", "case", ("yaml",), _matches, _read)
