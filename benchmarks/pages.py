"""Writes measured tables into the docs, so that no figure is typed by hand."""

import re
from pathlib import Path
from typing import Any

from dkf_seek_ros.common.files import write_text

DOCS = Path(__file__).resolve().parents[1] / "docs"


def put_table(name: str, table: str, docs: Path = DOCS) -> None:
    """Replace the text between `<!-- table: NAME -->` and `<!-- end -->`, in whichever page has it."""
    pattern = re.compile(rf"(<!-- table: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in docs.rglob("*.md"):
        text, found = pattern.subn(
            lambda match: f"{match[1]}{table}\n{match[2]}", page.read_text(encoding="utf-8")
        )
        if found:
            write_text(page, text)


def table(header: list[str], rows: list[list[Any]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
