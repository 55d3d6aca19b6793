"""The cases and turbines that ship with the package."""

from functools import cache
from pathlib import Path
from typing import Any

from jaxwake.io.schema import Origin
from jaxwake.io.text import read_text
from jaxwake.io.yaml_file import parse_yaml
from jaxwake.model import limits

_FOLDER = Path(__file__).parent.parent / "cases"


@cache
def cases() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


@cache
def turbines() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("turbines/*.yaml"))}


def document(path: Path) -> tuple[Any, Origin]:
    """A YAML file, ours or the user's."""
    data, lines = parse_yaml(read_text(path, limits.YAML_BYTES), str(path))
    return data, Origin(path, lines)


def descriptions() -> list[dict[str, str]]:
    """Each case's name, description and source."""
    found = {name: document(path)[0] for name, path in cases().items()}
    return [
        {"name": name, "description": d["description"], "source": d["source"]} for name, d in found.items()
    ]
