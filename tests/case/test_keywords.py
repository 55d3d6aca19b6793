"""In Python, messages name keywords."""

import ast
import re
from dataclasses import replace

import pytest

import jaxwake
from jaxwake.case.keywords import in_keywords
from jaxwake_optimizers.registry import METHODS
from tests.support import ROOT


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Add --boundary FILE or --radius METRES.", "Add boundary=FILE or radius=METRES."),
        ("Add -n 12. Or --ct 0.8.", "Add count=12. Or ct=0.8."),
        ("with --string-size they are routed anew", "with string_size they are routed anew"),
        (
            "Give --sound-power for it; --thrust free for that",
            "Give sound_power for it; thrust='free' for that",
        ),
        ("Add --power-unit kW, --date-order dmy.", "Add power_unit='kW', date_order='dmy'."),
        ("--substation X,Y or --loss calm=8%", "substation='X,Y' or loss='calm=8%'"),
        ("the site's 'Bob's --ct 3' lacks --crs", "the site's 'Bob's --ct 3' lacks crs"),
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
    spelt = {*re.findall(r"(\w+)='([a-z-]+)'", " ".join(map(in_keywords, messages)))}
    assert {word for key, word in spelt if key == "method"} <= METHODS.keys()
    assert [text for text in messages if re.search("--[a-z]", re.sub("`.*?`", "", in_keywords(text)))] == []


def test_plots_and_searches_speak_so_too():
    with pytest.raises(jaxwake.InputError, match=r"^speed must"):
        jaxwake.plots.wake_field(jaxwake.load("iea37-16"), speed=-1)
    with pytest.raises(jaxwake.InputError, match=r"^time_limit must"):
        jaxwake.optimize(jaxwake.load("iea37-16"), time_limit=-1)


def test_a_sweep_names_its_own_keywords():
    with pytest.raises(jaxwake.InputError, match="Add counts, such as counts='4:8'"):
        jaxwake.sweep(replace(jaxwake.load("iea37-16"), count=None))


def test_the_users_own_text_is_left_as_it_is(tmp_path):
    with pytest.raises(jaxwake.InputError, match="old --wind 2"):
        jaxwake.load("iea37-16", layout="old --wind 2.csv")
    (tmp_path / "with --crs 2.csv").write_text("x,y,by --hub-height 2\n0,0,a\n900,0,b\n")
    (tmp_path / "case.yaml").write_text(
        "turbine: v80\nwind: {direction: 0, wind_speed: 8}\nlayout: with --crs 2.csv"
    )
    report = jaxwake.evaluate(jaxwake.load(tmp_path / "case.yaml"))
    assert any("with --crs 2.csv: not used: 'by --hub-height 2'" in note for note in report.notes), (
        report.notes
    )
