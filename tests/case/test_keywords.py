"""In Python, messages name keywords."""

import ast
import re

import pytest

import jaxwake
from jaxwake.case.keywords import in_keywords
from tests.support import ROOT


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Add --boundary FILE or --radius METRES.", "Add boundary=FILE or radius=METRES."),
        ("Add -n 12. Or --ct 0.8.", "Add count=12. Or ct=0.8."),
        ("--wake-decay: 3 is not allowed", "wake_decay: 3 is not allowed"),
        (
            "Use --rotor centre, or --time-limit and --force to go on",
            "Use rotor='centre', or time_limit and force=True to go on",
        ),
        (
            "a--wind.csv and --mine.csv; see `jaxwake climate --out`",
            "a--wind.csv and --mine.csv; see `jaxwake climate --out`",
        ),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert in_keywords(flags) == keywords


def test_no_message_of_the_library_keeps_a_flag():
    files = [*ROOT.glob("jaxwake/*/**/*.py"), *ROOT.glob("optimizers/jaxwake_optimizers/**/*.py")]
    trees = (ast.parse(file.read_text(encoding="utf-8")) for file in files if file.parent.name != "cli")
    texts = [node.value for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    messages = [text for text in texts if isinstance(text, str) and re.search(r"(^| )--[a-z]", text)]
    assert len(messages) > 50
    assert [text for text in messages if re.search("--[a-z]", re.sub("`.*?`", "", in_keywords(text)))] == []


def test_plots_and_searches_speak_so_too():
    with pytest.raises(jaxwake.InputError, match=r"^speed must"):
        jaxwake.plots.wake_field(jaxwake.load("iea37-16"), speed=-1)
    with pytest.raises(jaxwake.InputError, match=r"^time_limit must"):
        jaxwake.optimize(jaxwake.load("iea37-16"), time_limit=-1)
