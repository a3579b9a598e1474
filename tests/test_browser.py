"""The built book, from file:// with the network blocked, and a live explorer in JupyterLab.

Set SCREENSHOTS to a folder to keep a picture of every page.
"""

import json
import os
import re
import secrets
import shutil
import subprocess
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from pypdf import PdfReader

import fbmc_core as fb
from fbmc_core.command.chapters import book_root, notebooks
from fbmc_core.command.markup import pages

pytestmark = pytest.mark.browser
ROOT = book_root()
SITE = ROOT / "_build/html"
PAGES = pages(ROOT)
BANK = fb.FilterBank()


@pytest.fixture(scope="module")
def browser():
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "install Chromium, or name it in the variable CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """A page that may load only local files. Any outside request, failed load or console error fails the test."""
    context, problems = browser.new_context(viewport={"width": 1280, "height": 900}), []

    def block(route):
        problems.append(f"outside request: {route.request.url}")
        route.abort()

    context.route(lambda url: not url.startswith("file:"), block)
    page = context.new_page()
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("requestfailed", lambda request: problems.append(f"failed: {request.url}"))
    yield page
    context.close()
    assert problems == []


def visit(page, name):
    page.goto((SITE / f"{name}.html").as_uri())
    page.evaluate("window.MathJax?.startup?.promise")


def screenshot(target, name, **options):
    if folder := os.environ.get("SCREENSHOTS"):
        target.screenshot(path=Path(folder) / f"{name.rpartition('/')[2]}.png", **options)


@pytest.mark.parametrize("name", [*PAGES, "genindex"])
def test_page(page, name):
    visit(page, name)
    page.evaluate("document.querySelectorAll('details.solution').forEach(fold => fold.open = true)")
    assert page.locator(".math:not(:has(mjx-container))").count() == 0
    assert page.locator("mjx-merror, mjx-assistive-mml [mathcolor=red]").count() == 0
    assert not re.search(r"\$|\{eq\}|\*\*", " ".join(page.locator("article p").all_inner_texts()))
    assert page.evaluate("[...document.images].filter(i => !i.naturalWidth || !i.alt).map(i => i.src)") == []

    for link in set(page.evaluate("[...document.links].map(link => link.href)")):
        url = urlparse(link)
        if url.scheme == "file":
            target = Path(url2pathname(url.path))
            assert target.is_file(), link
            assert not url.fragment or f'id="{unquote(url.fragment)}"' in target.read_text("utf-8"), link
    screenshot(page, f"{name}-desktop", full_page=True)

    page.set_viewport_size({"width": 375, "height": 750})
    page.emulate_media(color_scheme="dark")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth", timeout=5000)
    article = page.locator(".bd-article-container")
    assert article.evaluate("box => box.scrollWidth - box.clientWidth") <= 1
    screenshot(page, f"{name}-phone", full_page=True)


def sir(scheme, profiles, antennas, subcarrier=128):
    h = fb.draw_channel(profiles, antennas, rng=1)
    return fb.link_powers(scheme.design(BANK, h), h, subcarrier).sir_db


def variances():
    return 10 * np.log10(fb.error_statistics("ETU", 256, 32)[0].diagonal()[:46].real.sum())


def trade_off():
    return fb.sweep_sinr([fb.TwoStage()], antennas=32, snr_db=40, trials=3, seed=1).sinr_db.sel(user=2).item()


# For each explorer: its chapter, a control to move one step, a number, and that number from the package.
EXPLORERS = {
    "lattice": ("fbmc-oqam", "Delay (samples)", "SIR", lambda: fb.single_tap_ceiling_db(BANK, fb.Profile([0, 1]))),
    "causes": ("causes", "Decimation D1", "Bound", lambda: fb.sir_bound_db(BANK)),
    "appendix-b": ("appendix-b", "Antennas", "exact", variances),
    "prototype": ("fbmc-oqam", "Overlap κ", "SIR bound", lambda: fb.sir_bound_db(fb.FilterBank(256, 8))),
    "self-equalization": ("uplink", "Antennas", "SIR", lambda: sir(fb.SingleTap(), "ETU", 16, None)[0]),
    "stage1": ("stage1", "Length Lg", "SIR", lambda: sir(fb.HighRate(length=512), ["ETU"] * 8, 12)[0]),
    "stage2": ("stage2", "Decimation D1", "SIR", lambda: sir(fb.TwoStage(5, 64), "ETU", 16)[0]),
    "link": ("mse-vs-snr", "Antennas", "SIR", lambda: sir(fb.SingleTap(), fb.PAPER_PROFILES, 64)[2]),
    "trade-off": ("complexity", "Antennas", "Two-stage, 5 taps", trade_off),
}


@pytest.mark.parametrize("name", EXPLORERS)
def test_explorer(page, name):
    chapter, moved, number, from_package = EXPLORERS[name]
    assert (SITE / f"book/{chapter}.html").stat().st_size < 3e6
    visit(page, f"book/{chapter}")
    explorer = page.locator(f"#explorer-{name}")
    charts, axes = explorer.locator(".charts"), explorer.locator(".frame").all_text_contents()
    screenshot(explorer, f"explorer-{name}")

    controls = explorer.locator("input, select").all()
    assert len(controls) >= 2
    for control in controls:
        assert control.evaluate("input => input.labels[0].innerText")
        keys = ("ArrowRight", "ArrowLeft") if control.get_attribute("type") == "range" else ("ArrowDown", "ArrowUp")
        if control.input_value() == control.get_attribute("max"):
            keys = keys[::-1]
        control.focus()
        before, markup = charts.screenshot(), charts.inner_html()
        control.press(keys[0])
        assert charts.inner_html() != markup and charts.screenshot() != before
        assert explorer.locator(".frame").all_text_contents() == axes
        control.press(keys[1])
        assert charts.inner_html() == markup

    explorer.get_by_label(moved, exact=True).press("ArrowRight")
    expect(explorer.locator(".readout")).to_contain_text(f"{number}: {from_package():.1f} dB")
    page.set_viewport_size({"width": 375, "height": 750})
    page.emulate_media(color_scheme="dark")
    screenshot(explorer, f"explorer-{name}-phone")


def test_impossible_combination(page):
    visit(page, "book/stage1")
    page.get_by_label("Antennas", exact=True).press("Home")
    expect(page.locator(".readout")).to_contain_text("ZF cannot separate 8 users with 4 antennas")


def test_search(page):
    visit(page, "book/index")
    page.keyboard.press("Control+k")
    page.locator("input[type=search]:visible").fill("contamination")
    page.keyboard.press("Enter")
    expect(page.locator("#search-results")).to_contain_text("Many cells")


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_the_site_and_the_notebook_number_equations_alike(path):
    stored = "".join(cell.source for cell in nbformat.read(path, 4).cells)
    built = (SITE / f"book/{path.stem}.html").read_text("utf-8")
    assert re.findall(r"\\tag\{([\d.]+)\}", stored) == re.findall(r'class="eqno">\(([\d.]+)\)', built)
    assert built.count("<figcaption") == built.count('src="../_images/')
    assert stored.count("\n## ") < 2 or '<nav class="contents' in built


def test_the_site_works_in_any_folder_of_a_static_host(browser):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=SITE.parent)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        page, home, failed = browser.new_page(), f"http://127.0.0.1:{server.server_port}/html/", []
        page.route(lambda url: not url.startswith(home), lambda route: route.abort())
        page.on("request", lambda request: request.url.startswith(home) or failed.append(request.url))
        page.on("response", lambda response: response.ok or failed.append(response.url))
        page.goto(home)
        page.locator("article").get_by_role("link", name="FBMC/OQAM").first.click()
        expect(page.locator("mjx-container").first).to_be_visible()
        page.close()
        server.shutdown()
    assert failed == [] and (SITE / ".nojekyll").exists()


def test_the_pdf_has_contents_that_are_right_and_links_that_work():
    pdf = PdfReader(SITE.with_name("book.pdf"))
    places = {name.lstrip("/"): pdf.get_destination_page_number(to) for name, to in pdf.named_destinations.items()}
    starts = [places[re.sub(r"\W", "-", f"{name}--")] for name in PAGES]
    contents = " ".join(page.extract_text() for page in pdf.pages[1 : starts[0]])
    assert starts == sorted(set(starts)) and all(re.search(rf"\b{start + 1}\b", contents) for start in starts)
    links = [note.get_object() for page in pdf.pages for note in page.get("/Annots", [])]
    assert len(links) > 500 and all(link["/Dest"].lstrip("/") in places for link in links if "/Dest" in link)
    assert not [link for link in links if str(link.get("/A", {}).get("/URI", "")).startswith("file:")]
    chapter = " ".join(page.extract_text() for page in pdf.pages[starts[1] : starts[2]])
    assert "Solution" in chapter and "Real weights" in chapter and "Show the code" not in chapter


def test_menu_opens_on_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 750})
    visit(page, "book/index")
    page.locator(".primary-toggle:visible").click()
    page.get_by_role("link", name=re.compile(r"^\d+\. The downlink$")).click()
    expect(page).to_have_url(re.compile("downlink.html"))


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_chapter_downloads_as_its_notebook(path):
    """The build has run each of these in an empty folder."""
    (link,) = re.findall(r'href="([^"]*_sources/[^"]*)"', (SITE / f"book/{path.stem}.html").read_text("utf-8"))
    downloaded = nbformat.read(SITE / "book" / link, 4)
    assert [cell.source for cell in downloaded.cells] == [cell.source for cell in nbformat.read(path, 4).cells]


@pytest.fixture
def lab(tmp_path, scripts):
    """The address of a JupyterLab on loopback, with a copy of one chapter."""
    shutil.copy(ROOT / "book/stage2.ipynb", tmp_path)
    folders = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTERLAB_WORKSPACES_DIR")
    token = secrets.token_hex()
    environment = os.environ | dict.fromkeys(folders, str(tmp_path / "state")) | {"JUPYTER_TOKEN": token}
    command = [scripts / "jupyter-lab", "--no-browser", "--ip=127.0.0.1", "--allow-root"]
    command += ["--LabApp.expose_app_in_browser=True", "--LabApp.news_url=", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL) as server:
        try:
            deadline = time.monotonic() + 90
            while not list(tmp_path.glob("state/jpserver-*-open.html")):
                assert server.poll() is None and time.monotonic() < deadline, "JupyterLab did not start"
                time.sleep(0.2)
            url = json.loads(next(tmp_path.glob("state/jpserver-*.json")).read_text())["url"]
            yield f"{url}lab/tree/stage2.ipynb?token={token}"
        finally:
            server.terminate()


def test_live_explorer_in_jupyterlab(browser, lab):
    page = browser.new_page(viewport={"width": 1280, "height": 1000})
    page.route(lambda url: urlparse(url).hostname != "127.0.0.1", lambda route: route.abort())
    page.set_default_timeout(120_000)
    page.goto(lab)
    page.wait_for_function("window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus === 'idle'")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    page.evaluate("""() => {
        const notebook = jupyterapp.shell.currentWidget.content;
        const index = notebook.widgets.findIndex(cell => cell.model.sharedModel.source.includes("explore("));
        return notebook.scrollToItem(index);
    }""")
    readout, charts = page.locator(".fbmc-explorer .readout"), page.locator(".fbmc-explorer .charts")
    expect(readout).to_contain_text(f"SIR: {sir(fb.TwoStage(5, 128), 'ETU', 16)[0]:.1f} dB", timeout=60_000)
    before = charts.inner_html()
    page.locator(".widget-slider", has_text="Decimation").locator(".noUi-handle").press("ArrowRight")
    expect(readout).to_contain_text(f"SIR: {sir(fb.TwoStage(5, 64), 'ETU', 16)[0]:.1f} dB", timeout=60_000)
    assert charts.inner_html() != before
    screenshot(page, "jupyterlab")
    page.close()


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_the_site_shows_every_stored_picture_and_table(path):
    outputs = [output.get("data", {}) for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", [])]
    html = (SITE / f"book/{path.stem}.html").read_text("utf-8")
    assert html.count('src="../_images/') == sum("image/png" in data for data in outputs)
    assert html.count('<table class="fbmc-table') == sum("fbmc-table" in data.get("text/html", "") for data in outputs)
