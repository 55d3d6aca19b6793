"""The manual's `sh` and `python` blocks run, and its links lead somewhere. `bash` blocks need a cluster."""

import inspect
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import jaxwake
from jaxwake.case.schema import Case
from tests.support import EXAMPLE, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/README.md"))]
CHANGELOG = ROOT / "CHANGELOG.md"
PAGES += [ROOT / "benchmarks" / "papers.md", CHANGELOG]
OTHER_TOOLS, NOTEBOOK = ROOT / "docs" / "other-tools.md", ROOT / "docs" / "study.ipynb"


def name(page):
    return str(page.relative_to(ROOT))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def scripts():
    for page in PAGES:
        if page.parent.name == "mast-to-layout" or page == OTHER_TOOLS:  # each has a test of its own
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


@pytest.mark.slow
@pytest.mark.parametrize(("number", "peer", "within"), [(1, "topfarm", 1e-4), (2, "floris", 5e-3)])
def test_other_tools_are_given_the_same_job(number, peer, within, tmp_path):
    def printed(snippet):
        command = [sys.executable, "-c", snippet.replace("time_limit=20", "iterations=30")]
        return [*map(float, re.findall(rb"(?m)^\d+\.\d+$", subprocess.check_output(command, cwd=tmp_path)))]

    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    ours = printed(blocks(OTHER_TOOLS, "python")[0])
    assert ours[1] > ours[0]
    pytest.importorskip(peer)
    theirs = printed(blocks(OTHER_TOOLS, "python")[number])
    assert theirs[0] == pytest.approx(ours[0], rel=within)
    assert all(optimized > theirs[0] for optimized in theirs[1:])


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_table_and_pictures(tmp_path):
    from jupyter_client.manager import run_kernel

    outputs = []
    with run_kernel(cwd=str(tmp_path)) as kernel:
        for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]:
            if cell["cell_type"] == "code":
                reply = kernel.execute_interactive("".join(cell["source"]), output_hook=outputs.append)
                assert reply["content"]["status"] == "ok", reply["content"]
    shown = [kind for one in outputs for kind in one["content"].get("data", {})]
    assert (shown.count("image/png"), shown.count("text/html")) == (3, 1)


@pytest.mark.parametrize("page", [*PAGES, NOTEBOOK], ids=name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]


def test_public_functions_document_their_arguments():
    functions = [one for name in jaxwake.__all__ if inspect.isfunction(one := getattr(jaxwake, name))]
    for function in (*functions, jaxwake.Objective, jaxwake.Constraint, jaxwake.wakes.Jensen):
        listed = set(
            re.findall(r"\w+", " ".join(re.findall(r"(?m)^ {4}([\w, ]+):", inspect.getdoc(function))))
        )
        arguments = set(inspect.signature(function).parameters)
        assert listed >= (
            arguments - {"flags"} | set(Case.model_fields) if "flags" in arguments else arguments
        )


def test_the_changelog_begins_with_this_version():
    assert re.findall(r"(?m)^## (.*)", CHANGELOG.read_text(encoding="utf-8"))[0] == jaxwake.__version__
