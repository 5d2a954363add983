"""Puts a measured table in its place in the docs, so that no figure is typed by hand."""

import re
from pathlib import Path
from typing import Any

from dkf_seek_ros.common.files import write_text

DOCS = Path(__file__).resolve().parents[1] / "docs"


def put_table(name: str, table: str, docs: Path = DOCS) -> None:
    place = re.compile(rf"(<!-- table: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in docs.rglob("*.md"):
        text, found = place.subn(
            lambda match: f"{match[1]}{table}\n{match[2]}", page.read_text(encoding="utf-8")
        )
        if found:
            write_text(page, text)


def table(header: list[str], rows: list[list[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
