"""Puts a measured table in its place in the docs, so that no figure is typed by hand."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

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


def table(header: list[str], rows: list[list[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def run_named(description: str, measures: list[Callable[..., str]], *arguments: Any) -> None:
    """Run the measures that the command line names, or all of them."""
    named = {measure.__name__: measure for measure in measures}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(named)}")
    names = parser.parse_args().names
    if unknown := set(names) - named.keys():
        parser.error(f"nothing is named {', '.join(sorted(unknown))}")
    for name in names or named:
        put_table(name, named[name](*arguments))
