"""A key whose value may stand in a YAML file of its own."""

from collections.abc import Mapping
from pathlib import Path

from jaxwake.case.builtin import document
from jaxwake.readers.parsing.input_file import InputFile
from jaxwake.readers.parsing.keys import Location


def value_of(key: str, given: object, location: Location) -> tuple[object, Location]:
    """The value and where it stands. If `given` names a file, that holds it alone or under the key."""
    if not isinstance(given, str | Path):
        return given, location
    file = InputFile.named(given, location)
    file.data()  # so that it counts among the inputs
    value, location = document(file.path)
    if isinstance(value, Mapping) and key in value:
        return value[key], location.at(key)
    return value, location
