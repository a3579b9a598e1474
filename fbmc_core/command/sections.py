"""Links to sections, which the site and JupyterLab spell differently.

For the heading "Is R2 real?", the site wants MyST's slug ``is-r2-real``, and JupyterLab its own id ``Is-R2-real?``.
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path

_FENCED = r"^```.*?^```"
_HEADING = re.compile(rf"{_FENCED}|^#{{1,3}} +(?P<title>[^\n]+)", re.MULTILINE | re.DOTALL)
_LINK = re.compile(
    rf"{_FENCED}|`[^`\n]*`"  # code is matched so that examples of links in it are passed over
    r"|\]\((?P<file>[\w./-]*)#(?!eq-|cell-id=)(?P<fragment>(?:[^\s()]|\([^\s()]*\))+)\)",
    re.MULTILINE | re.DOTALL,
)
# JupyterLab percent-encodes other characters in a link, and then compares it with the id as it stands.
_REACHABLE = re.compile(r"[\w.,:;?!'/&+=()-]+", re.ASCII)


def with_slugs(text: str) -> str:
    """The Markdown with its links to sections as the site wants them."""

    def link(match: re.Match[str]) -> str:
        if not match["fragment"]:
            return match[0]
        return f"]({match['file']}#{_slug(match['fragment'])})"

    return _LINK.sub(link, text)


class Sections:
    """The headings of all pages, given their Markdown. `faults` gathers the links that lead to none."""

    def __init__(self, texts: Mapping[Path, str]) -> None:
        self._ids = {page: _heading_ids(text) for page, text in texts.items()}
        self.faults: list[str] = []

    def with_ids(self, text: str, page: Path) -> str:
        """Markdown from `page`, with its links to sections as JupyterLab wants them."""
        return _LINK.sub(lambda match: self._link(match, page), text)

    def _link(self, match: re.Match[str], page: Path) -> str:
        file, fragment = match["file"], match["fragment"]
        if not fragment:
            return match[0]
        target = Path(os.path.normpath(page.parent / file)) if file else page
        heading = self._ids.get(target, {}).get(_slug(fragment))
        if heading is None:
            self.faults.append(f"{page.name} links to {file}#{fragment}, which is no section")
            return match[0]
        if not _REACHABLE.fullmatch(heading):
            remedy = "write that heading in ASCII, without formulas or double quotes"
            self.faults.append(f"{page.name} links to {file}#{fragment}, which JupyterLab cannot find: {remedy}")
            return match[0]
        if target == page:
            # Without a file name, JupyterLab takes the first such heading in any open tab.
            file = page.name if self._is_shared(heading) else ""
        return f"]({file}#{heading})"

    def _is_shared(self, heading: str) -> bool:
        return sum(heading in ids.values() for ids in self._ids.values()) > 1


def _heading_ids(text: str) -> dict[str, str]:
    """JupyterLab's id for each slug. It can reach only the first of two like headings."""
    ids: dict[str, str] = {}
    for title in filter(None, _HEADING.findall(text)):
        shown = re.sub(r"[`*]", "", title.strip())
        heading = shown.replace(" ", "-")
        ids.setdefault(_slug(heading), heading)
    return ids


def _slug(fragment: str) -> str:
    """A slug stays as it is. An id loses its chapter number, its case and its punctuation."""
    unnumbered = re.sub(r"^\d+\.-", "", fragment)
    return re.sub(r"[^\w-]", "", unnumbered.lower())
