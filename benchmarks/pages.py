"""Puts a measured table in its place in the docs, so that no figure is typed by hand."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def put_table(name: str, table: str) -> None:
    print(f"\n{name}\n\n{table}\n", flush=True)
    place = re.compile(rf"(<!-- table: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in DOCS.glob("*.md"):
        text, found = place.subn(
            lambda match: f"{match[1]}{table}\n{match[2]}", page.read_text(encoding="utf-8")
        )
        if found:
            page.write_text(text, encoding="utf-8")
