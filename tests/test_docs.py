"""The manual's `sh` and `python` blocks run, and its links lead somewhere. `bash` blocks need a cluster."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/README.md"))]


def name(page):
    return str(page.relative_to(ROOT))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def scripts():
    for page in PAGES:
        if page.parent.name == "mast-to-layout":  # it has a test of its own
            continue
        if commands := re.sub(r"(?m)^make .*\n", "", "".join(blocks(page, "sh"))):  # CI itself runs make
            yield pytest.param(page, ["bash", "-ec"], commands, id=name(page))
        for number, snippet in enumerate(blocks(page, "python")):
            yield pytest.param(page, [sys.executable, "-c"], snippet, id=f"{name(page)}-{number}")


@pytest.mark.slow
@pytest.mark.parametrize(("page", "program", "script"), list(scripts()))
def test_the_commands_and_snippets_run(page, program, script, tmp_path):
    for folder in ("examples", "docs", "benchmarks/results"):
        leftovers = shutil.ignore_patterns("results", "study", "pictures", "counts")
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=leftovers)
    done = subprocess.run(
        [*program, re.sub(r"(time.limit[ =])\d+", r"\g<1>6", script)],
        cwd=tmp_path / name(page.parent) if "examples" in name(page) else tmp_path,
        env=os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
