"""jaxwake's own case files."""

from jaxwake.core.errors import InputError, Messages
from jaxwake.readers.interface import Options, Reader
from jaxwake.readers.parsing.documents import has_key, read_document
from jaxwake.readers.parsing.input_file import InputFile


def _read(file: InputFile, options: Options, messages: Messages) -> dict[str, object]:
    keys = read_document(file).value
    if not isinstance(keys, dict):
        raise InputError(f"{file} is not a case file, which is YAML with keys such as turbine and wind.")
    return keys


def _matches(file: InputFile) -> bool:
    return file.syntax == "yaml" and has_key(file, "turbine", "wind") and not has_key(file, "layouts")


READER = Reader("YAML", "case", ("yaml", "text"), _matches, _read, last_resort=True)
