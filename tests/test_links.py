"""Every relative link and anchor of the manual leads somewhere. Addresses are not fetched."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def tokens(page):
    for block in MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8")):
        yield block
        yield from block.children or ()


def in_html(token, attributes):
    is_html = token.type.startswith("html")
    return re.findall(rf"""\b(?:{attributes})=["']([^"']*)""", token.content) if is_html else []


def links(page):
    for token in tokens(page):
        yield from (token.attrs[name] for name in ("href", "src") if name in token.attrs)
        yield from in_html(token, "href|src")


def anchors(page):
    """As GitHub names them: a heading without its punctuation, and numbered if it is repeated."""
    found, previous = [], None
    for token in tokens(page):
        if previous == "heading_open":
            words = (each.content for each in token.children if each.type != "html_inline")
            anchor = plain = re.sub(r"[^\w\- ]", "", "".join(words).lower()).replace(" ", "-")
            repeats = 0
            while anchor in found:
                anchor = f"{plain}-{(repeats := repeats + 1)}"
            found.append(anchor)
        found += in_html(token, "id|name")
        previous = token.type
    return found


def is_broken(link, page):
    address = urlsplit(link)
    if address.scheme or address.netloc:
        return False
    target = page.parent / unquote(address.path) if address.path else page
    if address.path.startswith("/") or not target.exists():
        return True
    is_to_a_heading = bool(address.fragment) and target.suffix == ".md"
    return is_to_a_heading and unquote(address.fragment) not in anchors(target)


def broken_links(page):
    return [link for link in links(page) if is_broken(link, page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    assert broken_links(page) == []


def test_broken_links_are_told_from_sound_ones(tmp_path):
    (tmp_path / "other.md").write_text("# `eqexp run`, β?\n# A\n# A\n```\n# code\n```\n", "utf-8")
    sound = ["other.md#eqexp-run-β", "other.md#a-1", "#top", ".", "https://example.invalid/x.md"]
    broken = ["gone.md", "other.md#code", "other.md#a-2", "other.md#top", "#a"]
    rows = "".join(f"| [x]({link}) |\n" for link in sound + broken)
    (page := tmp_path / "page.md").write_text(
        f'# Top\n\n| a |\n|---|\n{rows}\n![x](gone.png) <img src="gone.svg"> `[x](code.md)`\n',
        "utf-8",
    )
    assert broken_links(page) == [*broken, "gone.png", "gone.svg"]
