"""Text for the terminal."""

import json
import sys
from collections.abc import Iterable, Sequence

from jaxwake.core.errors import Messages


def _plain(text: str) -> str:
    """Text without control characters, with which a name from a file could steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def aligned(rows: Sequence[tuple[str, str]]) -> str:
    width = max(17, *(len(label) for label, _ in rows)) + 2
    return "".join(f"{_plain(label):<{width}}{_plain(text)}\n" for label, text in rows)


def columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.rjust, map(_plain, row), widths)).rstrip() + "\n" for row in rows)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {_plain(warning)}", file=sys.stderr)


def show_facts(facts: dict[str, object], messages: Messages, as_json: bool) -> None:
    warn(messages.warnings)
    if as_json:
        print(json.dumps(facts | {"warnings": messages.warnings, "notes": messages.notes}))
    else:
        print(aligned(_labelled(facts) + [("note", note) for note in messages.notes]), end="")


def _labelled(facts: dict[str, object], indent: str = "") -> list[tuple[str, str]]:
    """Rows for `aligned` from JSON, with long lists cut short."""
    rows = []
    for key, value in facts.items():
        label = indent + key.replace("_", " ")
        parts = [value] if isinstance(value, dict) else value
        if isinstance(parts, list) and parts and isinstance(parts[0], dict):
            for part in parts[:5]:
                rows += [(label, ""), *_labelled(part, indent + "  ")]
            rows += [(label, f"and {len(parts) - 5} more; --json lists all")] if len(parts) > 5 else []
        elif value is not None and value != []:
            rows.append((label, _text(value)))
    return rows


def _text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value[:16])) + (f", … ({len(value)})" if len(value) > 16 else "")
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 100 else f"{value:.10g}"
    return str(value)
