"""A turbine in jaxwake's own keys, in a file by itself."""

from jaxwake.core.errors import Messages
from jaxwake.readers.interface import Curves, Options, Reader
from jaxwake.readers.parsing.documents import has_key, read_document
from jaxwake.readers.parsing.input_file import InputFile


def _read(file: InputFile, options: Options, messages: Messages) -> list[Curves]:
    file.refuse_pattern()
    return [Curves(read_document(file).value)]


def _matches(file: InputFile) -> bool:
    return isinstance(read_document(file).value, dict) and has_key(file, "ct", "power_kw", "cubic_power")


READER = Reader("YAML", "turbine", ("yaml",), _matches, _read)
