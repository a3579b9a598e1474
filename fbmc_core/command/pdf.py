"""The built site as one PDF: its pages are joined into one, which Chromium prints."""

import io
import os
import posixpath
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

import yaml
from bs4 import BeautifulSoup

from .._errors import ChapterError, InputError
from ..running.folders import atomic

_FOOTER = '<div style="width:100%;text-align:center;font-size:9px"><span class="pageNumber"></span></div>'
_LEFT_OUT = "script, details.hide, .headerlink, .toctree-wrapper"
_NUMBER_PAGES = """places => document.querySelectorAll("[data-page]").forEach(
    entry => entry.textContent = places[entry.dataset.page] + 1)"""
_MARGINS = {"top": "18mm", "bottom": "18mm", "left": "25mm", "right": "25mm"}


def check_tools() -> None:
    """Before the long build, find out whether it can be printed."""
    with _browser():
        pass


def print_book(root: Path, site: Path, file: Path) -> None:
    """It is printed twice, because the contents need the page numbers that the first printing finds."""
    from pypdf import PdfReader

    joined = site / "print.html"
    joined.write_text(_joined(root, site), "utf-8")
    try:
        with _browser() as browser:
            page = browser.new_page()
            page.set_default_timeout(300_000)
            page.goto(joined.as_uri())
            page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready)")
            options = {"format": "A4", "margin": _MARGINS, "outline": True, "tagged": True, "print_background": True}
            options |= {"display_header_footer": True, "header_template": "<span></span>", "footer_template": _FOOTER}
            draft = PdfReader(io.BytesIO(page.pdf(**options)))
            places = {
                name.lstrip("/"): draft.get_destination_page_number(to) for name, to in draft.named_destinations.items()
            }
            page.evaluate(_NUMBER_PAGES, places)
            if "NaN" in page.locator("#contents").inner_text():
                raise ChapterError("this Chromium does not say on which page a chapter begins; install a newer one")
            with atomic(file) as scratch:
                scratch.write_bytes(page.pdf(**options))
    finally:
        joined.unlink()


@contextmanager
def _browser() -> Iterator[Any]:
    try:
        import pypdf  # noqa: F401
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        raise InputError(
            "a PDF needs Playwright and pypdf: install this package with its extra, as in '.[pdf]'"
        ) from None
    names = ("chromium", "chromium-browser", "google-chrome", "msedge")
    program = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=program)
        except Error:
            raise InputError(
                "a PDF needs Chromium: install it (on Debian, apt install chromium; or playwright install chromium), "
                "or name the program in the variable CHROMIUM"
            ) from None
        try:
            yield browser
        finally:
            browser.close()


def _joined(root: Path, site: Path) -> str:
    toc, config = (yaml.safe_load((root / name).read_text("utf-8")) for name in ("_toc.yml", "_config.yml"))
    parts = {"": [toc["root"]]} | {part["caption"]: [one["file"] for one in part["chapters"]] for part in toc["parts"]}
    pages = {
        name: BeautifulSoup((site / f"{name}.html").read_text("utf-8"), "html.parser")
        for names in parts.values()
        for name in names
    }
    articles = {name: _article(name, page, pages) for name, page in pages.items()}
    contents = "".join(
        f"<h2>{escape(caption)}</h2>" * bool(caption) + "".join(_entry(name, articles[name]) for name in names)
        for caption, names in parts.items()
    )
    return (
        f'<!DOCTYPE html><html lang="en" data-theme="light" data-mode="light"><head><meta charset="utf-8">'
        f"<title>{escape(config['title'])}</title>{_head(pages)}</head><body class='printed'>"
        f"<header><p class='title'>{escape(config['title'])}</p><p>{escape(config['author'])}</p></header>"
        f"<nav id='contents'><h1>Contents</h1>{contents}</nav>{''.join(map(str, articles.values()))}</body></html>"
    )


def _head(pages: Mapping[str, Any]) -> str:
    """The site's styles, and of its scripts only those that set formulas."""
    name, page = next((name, page) for name, page in pages.items() if page.select_one(".math"))
    scripts = [script for script in page.head("script") if "mathjax" in str(script).lower()]
    kept = [*page.head("link", rel="stylesheet"), *scripts]
    for element in kept:
        for key in {"href", "src"} & set(element.attrs):
            element[key] = _resolved(name, element[key])
    return "".join(map(str, kept)) + '<link rel="stylesheet" href="_static/print.css">'


def _entry(name: str, article: Any) -> str:
    title = escape(article.h1.get_text())
    return f'<a href="#{_anchor(name)}"><span>{title}</span><span data-page="{_anchor(name)}">000</span></a>'


def _article(name: str, page: Any, pages: Mapping[str, Any]) -> Any:
    """One page's text with its solutions open, and with anchors and links that hold within the joined page."""
    article = page.select_one("article.bd-article")
    for element in article.select(_LEFT_OUT):
        element.extract()
    for fold in article.select("details"):
        fold["open"] = ""
    for element in article.select("[id]"):
        element["id"] = _anchor(name, element["id"])
    for image in article.select("img"):
        image["src"] = _resolved(name, image["src"])
    for link in article.select("a[href]"):
        if not (url := urlparse(link["href"])).scheme:
            target = _resolved(name, url.path).removesuffix(".html") if url.path else name
            if target in pages:
                link["href"] = f"#{_anchor(target, unquote(url.fragment))}"
            else:
                link.unwrap()
    article["id"] = _anchor(name)
    return article


def _resolved(page: str, address: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), address))


def _anchor(page: str, fragment: str = "") -> str:
    return re.sub(r"[^\w-]", "-", f"{page}--{fragment}")
