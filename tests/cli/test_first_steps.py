"""Help, the version, and `jaxwake init`."""

import json
import re
import shutil

import pytest
import typer

import jaxwake
from jaxwake.case import drafting, survey
from jaxwake.cli import app
from tests.support import EXAMPLE, ROOT, run_cli


def test_the_version():
    assert run_cli("--version").stdout == f"jaxwake {jaxwake.__version__}\n"


@pytest.mark.parametrize("command", ["optimize", "evaluate", "refine", "sweep", "plot"])
def test_help_leads_with_six_flags_and_lists_each_once(command):
    text = run_cli(command, "--help").stdout
    listed = re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", text.partition("Start with these:")[2])
    group = typer.main.get_command(app)
    chosen = group.resolve_command(typer.Context(group), [command])[1]
    flags = [max(one.opts, key=len) for one in chosen.params]
    assert sorted(listed) == sorted(["--help", *(flag for flag in flags if flag[0] == "-")])
    assert len(re.findall(r"(?m)^  -", text.partition("Start with these:")[2].partition("\n\n")[0])) == 6


def test_init_drafts_the_case_that_a_person_wrote_and_overwrites_nothing(tmp_path):
    folder = shutil.copytree(
        EXAMPLE, tmp_path / "a: #site", ignore=shutil.ignore_patterns("case.yaml", "results")
    )
    (folder / "wind.csv").rename(folder / "rose, [new]: #1.csv")
    (folder / "notes.txt").write_text("Call the landowner.\n")
    done = run_cli("init", folder)
    assert done.returncode == 0 and "Fill in diameter," in done.stderr
    assert re.search("pond.csv +ground to keep out of", done.stdout) and re.search(
        "notes.txt +not used", done.stdout
    )
    drafted, written = jaxwake.load(folder / "case.yaml", diameter=110), jaxwake.load(EXAMPLE / "case.yaml")
    assert drafted.site.area.equals(written.site.area) and (drafted.layout == written.layout).all()
    assert (drafted.name, drafted.wind.scale.tolist()) == ("a: #site", written.wind.scale.tolist())
    assert "exists" in run_cli("init", folder).stderr
    assert "would be lost" in run_cli("init", folder, "--out", folder / "pond.csv", "--force").stderr


def test_init_invents_no_distance_and_its_hints_work(tmp_path):
    folder = ROOT / "examples" / "onshore"
    draft = drafting.drafted(folder, survey.surveyed(folder, lambda *_: None), tmp_path)
    assert draft.lacking == ["turbine", "count"]
    (tmp_path / "case.yaml").write_text(draft.text)
    assert not jaxwake.load(tmp_path / "case.yaml", turbine="v80").keep_from
    (tmp_path / "case.yaml").write_text(re.sub(r"(?m)^# (?=[a-z_]+:|  -)", "", draft.text))
    assert len(jaxwake.load(tmp_path / "case.yaml", sound_power=105).keep_from) == 2


def test_init_takes_a_traced_outline_for_the_boundary_and_no_other_line(tmp_path):
    corners = [[0, 0], [3000, 0], [3000, 2000], [0, 2000], [0, 5]]
    for name, line in {"OCS-A-0999": corners, "track": corners[:4], "ring road": corners}.items():
        (tmp_path / f"{name}.geojson").write_text(json.dumps({"type": "LineString", "coordinates": line}))
    draft = drafting.drafted(tmp_path, survey.surveyed(tmp_path, lambda *_: None), tmp_path)
    assert re.findall(r"500:(.*)\.geojson", draft.text) == ["ring road", "track"]
    (tmp_path / "case.yaml").write_text(draft.text)
    problem = jaxwake.load(tmp_path / "case.yaml", turbine="v80", wind=EXAMPLE / "wind.csv", count=4)
    assert problem.site.area.area == pytest.approx(3000 * 2000)


def test_init_refuses_a_folder_with_nothing_to_read(tmp_path):
    done = run_cli("init", tmp_path)
    assert (done.returncode, done.stderr.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])


def test_init_says_where_a_flag_that_a_file_needs_goes(tmp_path):
    shutil.copy(EXAMPLE / "wind.csv", tmp_path)
    (tmp_path / "curve.csv").write_text("ws,P,ct\n4,200,0.8\n8,1500,0.8\n12,3000,0.5\n25,3000,0.1\n")
    (tmp_path / "notes.txt").write_text("Call the landowner.\n")
    said = dict(drafting.drafted(tmp_path, survey.surveyed(tmp_path, lambda *_: None), tmp_path).verdicts)
    assert re.search("--power-unit .* flag to `jaxwake optimize`", said["curve.csv"])
    assert "jaxwake optimize" not in said["notes.txt"]
