"""Check that every link, anchor and script that a page names exists."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

_SCRIPT = re.compile(r"\bpython ((?:benchmarks|docs|examples)/[\w./]*\w)")


def broken_links(page: Path, root: Path) -> Iterator[str]:
    """One line for each fault. Links to other sites are not followed."""
    where = page.relative_to(root)
    for link, target, anchor in links(page):
        if not target.exists():
            yield f"{where}: {link} leads to no file"
        elif anchor and (target.suffix != ".md" or anchor not in anchors(target)):
            yield f"{where}: {link} leads to no heading"
    for script in _SCRIPT.findall(page.read_text("utf-8")):
        if not (root / script).exists():
            yield f"{where}: there is no script {script}"


def links(page: Path) -> Iterator[tuple[str, Path, str]]:
    """Each local link or image: as it is written, the file that it names, and its anchor."""
    for block in _parse(page):
        for token in block.children or ():
            link = str(token.attrs.get("href") or token.attrs.get("src") or "")
            parts = urlsplit(link)
            if link and not parts.scheme:
                target = (page.parent / unquote(parts.path)).resolve() if parts.path else page
                yield link, target, unquote(parts.fragment)


def anchors(page: Path) -> set[str]:
    """The anchors that GitHub and GitLab give to the headings. A repeated one gets a number."""
    counts: Counter[str] = Counter()
    for opening, inline in pairwise(_parse(page)):
        if opening.type == "heading_open":
            title = "".join(token.content for token in inline.children or ())
            counts[re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")] += 1
    return {f"{slug}-{n}" if n else slug for slug, count in counts.items() for n in range(count)}


def _parse(page: Path) -> list[Token]:
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))
