"""The cases and turbines that ship with the package."""

from functools import cache
from pathlib import Path
from typing import Any

from jaxwake.core import limits
from jaxwake.readers.parsing.keys import Location
from jaxwake.readers.parsing.text import read_text
from jaxwake.readers.parsing.yaml_file import parse_yaml

_FOLDER = Path(__file__).parent.parent / "cases"


@cache
def cases() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


@cache
def turbines() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("turbines/*.yaml"))}


def document(path: Path) -> tuple[Any, Location]:
    """A YAML file, ours or the user's."""
    data, lines = parse_yaml(read_text(path, limits.YAML_BYTES), str(path))
    return data, Location(path, lines)


def descriptions() -> list[dict[str, str]]:
    """Each case's name, description and source."""
    found = {name: document(path)[0] for name, path in cases().items()}
    return [
        {"name": name, "description": d["description"], "source": d["source"]} for name, d in found.items()
    ]
