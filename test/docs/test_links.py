"""Every link, anchor and picture of the manual leads somewhere."""

import re
from itertools import pairwise

import pytest
from markdown_it import MarkdownIt
from support.ros import CHECKOUT

PAGES = sorted(
    [*CHECKOUT.glob("*.md"), *(CHECKOUT / "docs").rglob("*.md"), *(CHECKOUT / "test").rglob("*.md")]
)


def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them."""
    found, parts = [], tokens(page)
    for opening, heading in pairwise(parts):
        if opening.type == "heading_open":
            words = "".join(child.content for child in heading.children)
            found.append(re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-"))
    return {f"{slug}-{n}" if (n := found[:i].count(slug)) else slug for i, slug in enumerate(found)}


def links(page):
    """Each as its file and its anchor. Those to other sites are left out."""
    children = (child for token in tokens(page) for child in token.children or ())
    written = filter(None, (child.attrGet("href") or child.attrGet("src") for child in children))
    parts = (link.partition("#") for link in written if not link.startswith("https://"))
    return [((page.parent / file).resolve() if file else page, anchor) for file, _, anchor in parts]


def broken(page):
    return [(file, at) for file, at in links(page) if not file.exists() or (at and at not in anchors(file))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_no_link_is_broken_or_leaves_the_checkout(page):
    assert broken(page) == []
    assert all(file.is_relative_to(CHECKOUT) for file, _ in links(page))
    assert "../shared" not in page.read_text("utf-8")


def test_a_broken_link_would_be_seen(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("## 1. A `b`\n\n[a](#1-a-b) [b](#c)\n\n| x |\n|---|\n| ![c](gone.png) |\n")
    assert broken(page) == [(page, "c"), (tmp_path / "gone.png", "")]


def test_every_page_and_picture_is_linked_to():
    files = {path for path in (CHECKOUT / "docs").rglob("*") if path.is_file()}
    assert files <= {file for page in PAGES for file, _ in links(page) if file != page}
