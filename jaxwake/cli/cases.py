"""`jaxwake cases`."""

import json

from jaxwake.cli.options import Json


def cases(as_json: Json = False) -> None:
    """List the built-in cases.

    Example: jaxwake cases
    """
    from jaxwake.case.builtin import descriptions

    found = descriptions()
    if as_json:
        print(json.dumps({"cases": found}, indent=2))
        return
    for case in found:
        print(f"{case['name']:<13}{case['description']}")
