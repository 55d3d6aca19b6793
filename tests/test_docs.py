"""The manual's `sh` and `python` blocks run, and its links lead somewhere. `bash` blocks need a cluster."""

import inspect
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import jaxwake
from jaxwake.case.schema import Case
from tests.support import EXAMPLE, ROOT, run_cli

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/README.md"))]
CHANGELOG = ROOT / "CHANGELOG.md"
PAGES += [ROOT / "benchmarks" / "papers.md", CHANGELOG]
OTHER_TOOLS, NOTEBOOK = ROOT / "docs" / "other-tools.md", ROOT / "docs" / "study.ipynb"
SHORTER = {  # less time, and fewer seeds and steps in the long studies
    r"(time.limit[ =])\d+": r"\g<1>3",
    "evaluations=20_000": "evaluations=500",
    "seeds=10, settings": "seeds=2, iterations=3, settings",
    "seeds=10": "seeds=2",
}


def name(page):
    return str(page.relative_to(ROOT))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def shortened(code):
    for old, new in SHORTER.items():
        code = re.sub(old, new, code)
    return code


def examples(language):
    for page in PAGES:
        if page.parent.name != "mast-to-layout" and page != OTHER_TOOLS:  # each has a test of its own
            found = blocks(page, language)
            if language == "sh":  # a page's commands build on each other, and CI itself runs make
                found = [*filter(None, [re.sub(r"(?m)^make .*\n", "", "".join(found))])]
            for number, code in enumerate(found):
                yield pytest.param(page, shortened(code), id=f"{name(page)}-{number}")


@pytest.fixture
def checkout(tmp_path, monkeypatch, scripts_share_the_cache):
    """A copy of what the examples read."""
    for folder in ("examples", "docs", "benchmarks/results"):
        leftovers = shutil.ignore_patterns("results", "study", "pictures", "counts")
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=leftovers)
    for script in tmp_path.glob("examples/*/*.py"):
        script.write_text(shortened(script.read_text(encoding="utf-8")), encoding="utf-8")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize(("page", "commands"), list(examples("sh")))
def test_the_commands_run(page, commands, checkout):
    folder = checkout / name(page.parent) if "examples" in name(page) else checkout
    for line in commands.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "cd":
            folder /= arguments[0]
            continue
        if program == "jaxwake":
            done = run_cli(*arguments, cwd=folder)
        else:
            done = subprocess.run(line, shell=True, cwd=folder, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("page", "snippet"), list(examples("python")))
def test_the_snippets_run(page, snippet, checkout):
    (checkout / "snippet.py").write_text(snippet, encoding="utf-8")
    runpy.run_path("snippet.py", run_name="__main__")


@pytest.mark.slow
@pytest.mark.parametrize(("number", "peer", "within"), [(1, "topfarm", 1e-4), (2, "floris", 5e-3)])
def test_other_tools_are_given_the_same_job(number, peer, within, tmp_path, monkeypatch, capsys):
    def printed(snippet):
        exec(snippet.replace("time_limit=20", "iterations=10"), {})
        return [*map(float, re.findall(r"(?m)^\d+\.\d+$", capsys.readouterr().out))]

    monkeypatch.chdir(shutil.copytree(EXAMPLE, tmp_path / "site"))
    ours = printed(blocks(OTHER_TOOLS, "python")[0])
    assert ours[1] > ours[0]
    pytest.importorskip(peer)
    theirs = printed(blocks(OTHER_TOOLS, "python")[number])
    assert theirs[0] == pytest.approx(ours[0], rel=within)
    assert all(optimized > theirs[0] for optimized in theirs[1:])


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_table_and_pictures(checkout):
    from jupyter_client.manager import run_kernel

    outputs = []
    with run_kernel(cwd=str(checkout)) as kernel:
        for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]:
            if cell["cell_type"] == "code":
                reply = kernel.execute_interactive(
                    shortened("".join(cell["source"])), output_hook=outputs.append
                )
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
