"""report.html in headless Chromium."""

import hashlib
import io
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from matplotlib.image import imread
from playwright.sync_api import sync_playwright

from tests.support import EXAMPLE, read_table, run_cli, run_json

pytestmark = pytest.mark.slow
NAME, TURBINE = "=1+1 <script>document.title='run'</script>", "$x_1$ <img src=gone.png>"
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = shutil.copytree(EXAMPLE, tmp_path_factory.mktemp("report") / "site")
    case = yaml.safe_load((folder / "case.yaml").read_text())
    case |= {"name": NAME, "turbine": {"name": TURBINE, "file": "turbine.csv"}, "directions": 12}
    (folder / "case.yaml").write_text(yaml.safe_dump(case | {"crs": "EPSG:32632"}))
    return folder


@pytest.fixture(scope="module")
def result(folder):
    return run_json("optimize", "case.yaml", "--method=ga", "--iterations=9", "--out=one", cwd=folder)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=_QUIET)


def checked_page(browser, report, width, tmp_path):
    """The report, on its own in another folder, after checking what holds for all reports."""
    page, asked = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(address := shutil.copy(report, tmp_path / "sent.html").as_uri())
    assert [url for url in asked if not url.startswith("data:")] == [address]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 300)")
    assert page.locator("script").count() == 0
    assert NAME in page.inner_text("h1") and TURBINE in page.inner_text("body")
    return page


@pytest.mark.parametrize("width", [1280, 360])
def test_the_report_of_a_search(browser, folder, result, width, tmp_path):
    page = checked_page(browser, folder / "one" / "report.html", width, tmp_path)
    energy, gain = f"{result['aep_gwh']:,.2f} GWh", f"{result['gain_percent']:+.2f}%"
    assert page.locator(".figures b").all_inner_texts() == ["36.0 MW", energy, gain, "Feasible"]
    assert "after wakes, before other losses" in page.inner_text(".figures")
    assert hashlib.sha256((folder / "wind.csv").read_bytes()).hexdigest() in page.inner_text("body")
    longitude = float(read_table(folder / "one" / "layout.csv")[4]["longitude"])
    assert page.locator("table.wide tbody tr").nth(4).locator("td").nth(1).inner_text() == f"{longitude:.6f}"
    assert page.get_by_alt_text("layout").bounding_box()["y"] < 800
    assert page.locator("table.wide tbody tr").count() == result["count"]
    assert page.inner_text("pre") == "jaxwake optimize case.yaml --method=ga --iterations=9"
    assert all(text in page.inner_text("ul") for text in result["warnings"] + result["notes"])


@pytest.mark.parametrize("width", [1280, 360])
def test_pointing_at_a_turbine_on_the_map_tells_of_it(browser, folder, result, width, tmp_path):
    page, layout = (
        checked_page(browser, folder / "one" / "report.html", width, tmp_path),
        np.array(result["layout"]),
    )
    worst = int(np.argmin(np.divide(result["turbine_aep_gwh"], result["turbine_gross_aep_gwh"])))
    (spot := page.locator(".spot").nth(worst)).hover()
    said = page.locator(".tip:visible").inner_text()
    nearest = np.sort(np.linalg.norm(layout - layout[worst], axis=1))[1]
    assert (
        said.startswith(f"T{worst + 1}\n{result['turbine_aep_gwh'][worst]:.2f} GWh")
        and f"{nearest:,.0f} m to T" in said
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    pixels = imread(io.BytesIO(spot.screenshot()))
    red, green, blue = pixels[len(pixels) // 2, len(pixels) // 2, :3]
    assert min(red, green) > 0.8 and blue < 0.4  # the yellow of the highest loss


def test_it_fits_the_width_of_a4(browser, folder, result, tmp_path):
    page = checked_page(browser, folder / "one" / "report.html", 695, tmp_path)
    page.emulate_media(media="print")
    assert page.evaluate(
        "[...document.querySelectorAll('table, img')].every(e => e.getBoundingClientRect().right <= 696)"
    )


def test_the_report_of_a_sweep(browser, folder, tmp_path):
    run_json("sweep", "case.yaml", "--method=greedy", "-n", "3,4,999", "--out=many", cwd=folder)
    for width in (1280, 360):
        page = checked_page(browser, folder / "many" / "report.html", width, tmp_path)
        assert page.locator("img").count() == 3  # one method, so no comparison of methods
        assert "999 turbines do not fit" in page.inner_text("body")
    assert read_table(folder / "many" / "summary.csv")[0]["case"] == "'" + NAME


def test_names_stay_text_in_the_kml(folder, result):
    assert {NAME, TURBINE} <= {node.text for node in ElementTree.parse(folder / "one" / "layout.kml").iter()}


def test_a_folder_is_drawn_again_from_anywhere_and_without_its_inputs(folder, result, tmp_path):
    done = run_cli("plot", folder / "one", "--format", "svg", "--out", "svg", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert ElementTree.parse(tmp_path / "svg" / "before-after.svg").getroot().tag.endswith("svg")
    moved = shutil.copytree(folder / "one", tmp_path / "moved")
    (moved / "layout.png").unlink()
    done = run_cli("plot", moved)
    assert (done.returncode, "have moved" in done.stderr, (moved / "layout.png").exists()) == (0, True, True)
