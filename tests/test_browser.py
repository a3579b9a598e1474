"""The built book, from file:// with the network blocked, and its links and a live explorer in JupyterLab.

Set SCREENSHOTS to a folder to keep a picture of every page.
"""

import json
import os
import posixpath
import re
import secrets
import shutil
import statistics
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
from fbmc_core.command.markup import pages, store_plain

pytestmark = pytest.mark.browser
ROOT = book_root()
SITE = ROOT / "_build/html"
PAGES = pages(ROOT)
BANK = fb.FilterBank()
BLOCKS = (
    "section > p, div.math, figure img, figcaption p, table, .cell_input, .output.stream, div.highlight-bash, "
    ".fbmc-explorer"
)
# Lists, quotations, solutions and the API's entries are indented. A wide table scrolls in a frame, which is measured.
OUT_OF_COLUMN = """(article, blocks) => {
    const column = article.querySelector("h1").getBoundingClientRect();
    return [...article.querySelectorAll(blocks)]
        .filter(block => block.checkVisibility() && !block.closest("li, dd, blockquote, details.solution"))
        .map(block => {
            const frame = block.closest(".pst-scrollable-table-container, .text_html");
            const scrolls = frame && frame.scrollWidth > frame.clientWidth;
            return [block, (scrolls ? frame : block).getBoundingClientRect()];
        })
        .filter(([, box]) => Math.abs(box.left - column.left) > 1 || Math.abs(box.right - column.right) > 1)
        .map(([block, box]) => `${block.tagName}.${block.className}: ${box.left} to ${box.right}`);
}"""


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


@pytest.mark.parametrize("name", PAGES)
def test_everything_shares_one_column(page, name):
    visit(page, name)
    page.evaluate("document.querySelectorAll('details.hide').forEach(fold => fold.open = true)")
    for width, colours in [(1920, "light"), (1280, "light"), (375, "dark")]:
        page.set_viewport_size({"width": width, "height": 900})
        page.emulate_media(color_scheme=colours)
        expect(page.locator("html")).to_have_attribute("data-theme", colours, timeout=30_000)
        assert page.locator("article.bd-article").evaluate(OUT_OF_COLUMN, BLOCKS) == [], width


@pytest.mark.parametrize("width", [1024, 1200, 1280, 1920])
def test_the_column_holds_88_characters_of_code_and_is_no_wider_than_prose_can_bear(page, width):
    page.set_viewport_size({"width": width, "height": 900})
    visit(page, "book/uplink")
    page.evaluate("document.querySelectorAll('article details').forEach(fold => fold.open = true)")
    code = page.locator(".cell_input pre")
    code.evaluate_all("cells => cells.forEach(pre => pre.textContent = 'x'.repeat(88))")
    overflows = code.evaluate_all("cells => cells.map(pre => pre.scrollWidth - pre.clientWidth)")
    assert set(overflows) == {0}
    prose = page.locator("article section > p").first
    ems = prose.evaluate("p => p.clientWidth / parseFloat(getComputedStyle(p).fontSize)")
    assert ems < 44


@pytest.mark.parametrize("name", PAGES)
def test_a_pages_contents_are_in_the_margin(page, name):
    visit(page, name)
    article = page.locator("article.bd-article")
    assert article.locator("nav.contents").count() == 0
    entries = page.locator(".bd-sidebar-secondary .toc-h2 > a:visible").all()
    assert len(entries) == article.locator("h2").count()
    column = article.locator("h1").bounding_box()
    assert all(entry.bounding_box()["x"] > column["x"] + column["width"] for entry in entries)


def test_a_pages_contents_unfold_on_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 750})
    visit(page, "book/uplink")
    entries = page.locator(".page-toc .toc-h2 > a")
    expect(entries.last).not_to_be_in_viewport()
    page.locator(".secondary-toggle:visible").click()
    entries.last.click()
    expect(page.locator("article h2").last).to_be_in_viewport()
    expect(entries.last).not_to_be_in_viewport()


def sir(scheme, profiles, antennas, subcarrier=128):
    h = fb.draw_channel(profiles, antennas, rng=1)
    return fb.link_powers(scheme.design(BANK, h), h, subcarrier).sir_db


def tour_sinr():
    h = fb.draw_channel(fb.PAPER_PROFILES, 256, rng=1)[:16]
    return fb.link_powers(fb.TwoStage(5, 128).design(BANK, h), h).sinr_db(30)[2]


def variances():
    return 10 * np.log10(fb.error_statistics("ETU", 256, 32)[0].diagonal()[:46].real.sum())


def trade_off():
    return fb.sweep_sinr([fb.TwoStage()], antennas=32, snr_db=40, trials=3, seed=1).sinr_db.sel(user=2).item()


# For each explorer: its chapter, a control to move one step, a number, and that number from the package.
EXPLORERS = {
    "tour": ("tour", "Tap spacing", "SINR", tour_sinr),
    "lattice": ("fbmc-oqam", "Delay (samples)", "SIR", lambda: fb.single_tap_ceiling_db(BANK, fb.Profile([0, 1]))),
    "causes": ("causes", "Decimation D1", "Bound", lambda: fb.sir_bound_db(BANK)),
    "appendix-b": ("appendix-b", "Antennas", "exact", variances),
    "prototype": ("fbmc-oqam", "Overlap κ", "SIR bound", lambda: fb.sir_bound_db(fb.FilterBank(256, 8))),
    "self-equalization": ("uplink", "Antennas", "SIR", lambda: sir(fb.SingleTap(), "ETU", 16, None)[0]),
    "stage1": ("stage1", "Length Lg", "SIR", lambda: sir(fb.HighRate(length=512), ["ETU"] * 8, 12)[0]),
    "stage2": ("stage2", "Decimation D1", "SIR", lambda: sir(fb.TwoStage(5, 64), "ETU", 16)[0]),
    "link": ("mse-vs-snr", "Antennas", "SIR", lambda: sir(fb.SingleTap(), fb.PAPER_PROFILES, 64)[2]),
    "trade-off": ("rivals", "Antennas", "Two-stage, 5 taps", trade_off),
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


def test_the_site_works_in_any_folder_of_a_static_host(browser):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=SITE.parent)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        page, home, failed = browser.new_page(), f"http://127.0.0.1:{server.server_port}/html/", []
        page.route(lambda url: not url.startswith(home), lambda route: route.abort())
        page.on("request", lambda request: request.url.startswith(home) or failed.append(request.url))
        page.on("response", lambda response: response.ok or failed.append(response.url))
        page.goto(home)
        page.locator("article").get_by_role("link", name="The tour").first.click()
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
    waveform = PAGES.index("book/fbmc-oqam")
    chapter = " ".join(page.extract_text() for page in pdf.pages[starts[waveform] : starts[waveform + 1]])
    assert "Solution" in chapter and "Real weights" in chapter and "Show the code" not in chapter
    assert "explore(" not in chapter, "the call would be stranded at the foot of the page before its picture"


def test_the_pdfs_pictures_span_the_column_of_its_text():
    pdf = PdfReader(SITE.with_name("book.pdf"))
    pictures, starts = [], []

    def note(operator, operands, matrix, text_matrix):
        if operator == b"Do" and operands[0].startswith("/X"):
            pictures.append((matrix[4], matrix[4] + matrix[0]))
        if operator == b"Tj":
            starts.append(matrix[4] + matrix[0] * text_matrix[4])

    for page in pdf.pages[:40]:
        page.extract_text(visitor_operand_before=note)
    left = statistics.mode(starts)
    right = pdf.pages[0].mediabox.width - left
    assert len(pictures) > 5
    assert np.abs(np.subtract(pictures, (left, right))).max() < 2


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
    """The address of a JupyterLab on loopback, with a copy of the book."""
    shutil.copytree(ROOT / "book", tmp_path, dirs_exist_ok=True)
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
            yield f"{url}lab?token={token}"
        finally:
            server.terminate()


@pytest.fixture
def lab_page(browser, lab):
    page = browser.new_page(viewport={"width": 1280, "height": 1000})
    page.route(lambda url: urlparse(url).hostname != "127.0.0.1", lambda route: route.abort())
    page.set_default_timeout(120_000)
    page.goto(lab)
    page.locator(".jp-Launcher").wait_for()
    yield page
    page.close()


def stored_links(pages_with, pattern):
    """Each page and address of the links that match, outside folded solutions."""
    for path in sorted((ROOT / "book").glob(pages_with)):
        if path.suffix == ".md":
            texts = [path.read_text("utf-8")]
        else:
            texts = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown"]
        unfolded = "\n".join(text.partition("<details")[0] for text in texts)
        for address in re.findall(rf"\]\(({pattern})\)", unfolded):
            yield path.relative_to(ROOT / "book").as_posix(), address


def open_in_lab(page, file):
    factory = "Markdown Preview" if file.endswith(".md") else "Notebook"
    script = "file => jupyterapp.commands.execute('docmanager:open', file).then(tab => tab.revealed)"
    page.evaluate(script, {"path": file, "factory": factory})


def front_tab(page, file):
    """Playwright takes the tabs behind it for visible too."""
    page.wait_for_function("path => jupyterapp.shell.currentWidget?.context?.path === path", arg=file)
    identifier = page.evaluate("jupyterapp.shell.currentWidget.id")
    return page.locator(f'[id="{identifier}"]')


def follow_in_lab(page, source, address):
    """Click a link, with its target's file not yet open unless it is the source, and see the target come into view."""
    page.evaluate("[...jupyterapp.shell.widgets('main')].filter(tab => tab.context).forEach(tab => tab.dispose())")
    file, _, fragment = address.partition("#")
    target = posixpath.normpath(posixpath.join(posixpath.dirname(source), file)) if file else source
    open_in_lab(page, source)
    tab = front_tab(page, source)
    links = tab.locator(f'a[href$="#{fragment}"]:not(.jp-InternalAnchorLink)')
    if file:
        # JupyterLab handles the click once it has rewritten the address.
        links.and_(tab.locator(f'[href*="/files/{target}"]')).first.click()
    else:
        # Scrolling to the link might bring its target into view by chance.
        links.first.dispatch_event("click")
    tab = front_tab(page, target)
    anchor = fragment.removeprefix("cell-id=")
    place = tab.locator(f'[data-jupyter-id="{anchor}"], [id="{anchor}"]')
    if anchor.startswith("eq-"):
        place = place.locator("xpath=../following-sibling::*[1]")
    expect(place, f"{source} links to {address}").to_be_in_viewport(timeout=30_000)


LINKS = {
    "to a section of another notebook": ("*.ipynb", r"[\w-]+\.ipynb#(?!cell-id=)[^\s()]+"),
    "to a heading with punctuation": ("*.ipynb", r"[\w-]+\.ipynb#[^\s()]*[?,:'][^\s()]*"),
    "into an md page": ("*.ipynb", r"[\w/-]+\.md#[^\s()]+"),
    "from an md page": ("**/*.md", r"[\w./-]+\.ipynb#[^\s()]+"),
    "to an equation of the same notebook": ("*.ipynb", r"#eq-[\w-]+"),
    "to an equation of another notebook": ("*.ipynb", r"[\w-]+\.ipynb#cell-id=[\w-]+"),
}


@pytest.mark.parametrize("kind", LINKS)
def test_the_books_links_in_jupyterlab(lab_page, kind):
    links = list(stored_links(*LINKS[kind]))
    for source, address in (links[0], links[-1]):
        follow_in_lab(lab_page, source, address)


def test_links_within_a_notebook_in_jupyterlab(lab_page, tmp_path):
    """The book may have none of these at the moment, so they are added to a copy."""
    root = tmp_path / "copy"
    shutil.copytree(ROOT / "book", root / "book")
    shutil.copy(ROOT / "_toc.yml", root)
    for name in ("stage1", "stage2"):
        book = nbformat.read(root / f"book/{name}.ipynb", 4)
        book.cells[0].source += f"\n\n[shared](#in-both) [unique](#only-in-{name})"
        book.cells.append(nbformat.v4.new_markdown_cell(f"## In both\n\n## Only in {name}"))
        nbformat.write(book, root / f"book/{name}.ipynb")
    store_plain(root)
    open_in_lab(lab_page, "copy/book/stage1.ipynb")
    lab_page.get_by_role("heading", name="In both", include_hidden=True).wait_for(state="attached")
    open_in_lab(lab_page, "copy/book/stage2.ipynb")
    tab = front_tab(lab_page, "copy/book/stage2.ipynb")
    for text, heading in {"shared": "In both", "unique": "Only in stage2"}.items():
        lab_page.evaluate("jupyterapp.shell.currentWidget.content.scrollToItem(0)")
        tab.locator("a[href*='/files/'], a[target=_self]").get_by_text(text, exact=True).click()
        expect(tab.get_by_role("heading", name=heading)).to_be_in_viewport(timeout=30_000)


def test_live_explorer_in_jupyterlab(lab_page):
    page = lab_page
    open_in_lab(page, "stage2.ipynb")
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


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_the_site_shows_every_stored_picture_and_table(path):
    outputs = [output.get("data", {}) for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", [])]
    html = (SITE / f"book/{path.stem}.html").read_text("utf-8")
    assert html.count('src="../_images/') == sum("image/png" in data for data in outputs)
    assert html.count('<table class="fbmc-table') == sum("fbmc-table" in data.get("text/html", "") for data in outputs)
