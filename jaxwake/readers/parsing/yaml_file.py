"""YAML as plain data, with the line of every key, within limits."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from jaxwake.core import limits
from jaxwake.core.errors import InputError

Lines = dict[tuple[str, ...], int]

_Base = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


class Include(str):
    """The file name after `!include`. Only the reader of windIO files follows it."""


def parse_yaml(text: str, file: str) -> tuple[object, Lines]:
    """The document, and the line of each path of keys.

    Built from the parser's events, so no tag constructs an object and aliases are counted before
    they multiply. Scalars follow YAML 1.2: `1e6` is a number, while `4:8` and `no` are text.
    """
    builder = _Builder(file, yaml.parse(text, _Base))
    try:
        for event in builder.events:
            if isinstance(event, yaml.NodeEvent):
                document = builder.value(event, (), 0)
                if any(isinstance(later, yaml.CollectionStartEvent) for later in builder.events):
                    raise InputError(f"{file} holds more than one YAML document. Keep one.")
                return document, builder.lines
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{file}, line {mark.line + 1}" if mark else file
        problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        raise InputError(f"{place}: not valid YAML ({problem}). Check brackets and indents.") from None
    return None, {}


class _Builder:
    def __init__(self, file: str, events: Iterator[yaml.Event]) -> None:
        self.file, self.events = file, events
        self.lines: Lines = {}
        self.anchors: dict[str, tuple[object, int]] = {}
        self.count = 0

    def value(self, event: Any, path: tuple[str, ...], depth: int) -> object:
        before = self.count
        if depth > limits.YAML_DEPTH:
            limits.check(depth, limits.YAML_DEPTH, f"{self._at(event)}: levels of nesting", "Flatten it.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"{self._at(event)}: *{event.anchor} has no anchor before it. Add one.")
            value, size = self.anchors[event.anchor]
            self._count(size)
            return value
        self._count(1)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, path, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(path, depth)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def _mapping(self, path: tuple[str, ...], depth: int) -> dict[str, object]:
        own: dict[str, object] = {}
        for event in self._until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(f"{self._at(event)}: a key must be a plain name.")
            key = event.value
            if key in own:
                raise InputError(f"{self._at(event)}: the key '{key}' is given twice. Remove one.")
            self.lines.setdefault((*path, key), event.start_mark.line + 1 if event.start_mark else 0)
            own[key] = self.value(next(self.events), (*path, key), depth + 1)
        if isinstance(merged := own.get("<<"), dict):
            del own["<<"]
            return merged | own
        return own

    def _until(self, end: type) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self.events), end):
            yield event

    def _count(self, size: int) -> None:
        self.count += size
        if self.count > limits.YAML_VALUES:
            limits.check(self.count, limits.YAML_VALUES, f"{self.file}: values", "Move tables to CSV files.")

    def _at(self, event: yaml.Event) -> str:
        return f"{self.file}, line {event.start_mark.line + 1}" if event.start_mark else self.file


def _scalar(event: yaml.ScalarEvent) -> object:
    text = event.value
    if event.tag == "!include":
        return Include(text)
    if event.style:
        return text
    if len(text) < 100 and _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() and len(text) < 19 else float(text)
    return _WORDS.get(text.lower(), text)
