"""Measure, and rewrite the tables and plots in docs/. A run that is interrupted goes on where it was."""

from __future__ import annotations

import argparse
import hashlib
import multiprocessing
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from dkf_seek_ros.common.errors import FAILED, INTERRUPTED, InputError, RunError
from dkf_seek_ros.common.processes import start_with_one_blas_thread

TRIALS, QUICK_TRIALS = 20, 2


def main() -> int:
    start_with_one_blas_thread()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    from benchmarks.catalogue import MEASURES  # NumPy must load after that
    from benchmarks.lab import CHECKOUT, Lab
    from benchmarks.pages import DOCS, put_table

    named = {measure.name: measure for measure in MEASURES}
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(named)} (default: all)")
    parser.add_argument(
        "--quick", action="store_true",
        help=f"{QUICK_TRIALS} trials in place of {TRIALS}, into runs/quick and not docs/. "
        f"It downloads nothing. By default: {', '.join(m.name for m in MEASURES if m.is_quick)}",
    )  # fmt: skip
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - named.keys():
        parser.error(f"nothing is named {', '.join(sorted(unknown))}; there are {', '.join(named)}")
    is_quick, skipped, sections = arguments.quick, [], [f"# Results from {QUICK_TRIALS} trials"]
    chosen = [named[name] for name in arguments.names] or [m for m in MEASURES if m.is_quick or not is_quick]
    folder = CHECKOUT / "runs" / "quick" if is_quick else DOCS / "figures"
    lab = Lab(
        CHECKOUT / "runs" / "kept" / _fingerprint(CHECKOUT), folder, QUICK_TRIALS if is_quick else TRIALS
    )
    for path in (lab.cache, folder):
        path.mkdir(parents=True, exist_ok=True)
    if not is_quick:
        _download({need for measure in chosen for need in measure.needs})
    for measure in chosen:
        if lack := measure.lacks():
            skipped.append(f"{measure.name} was skipped: it needs {lack}.")
            continue
        print(f"{measure.name} ", end="", file=sys.stderr, flush=True)
        # A process of its own, or its figures of memory would include what ran before it.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            started, table = time.time(), pool.submit(measure.run, lab).result()
        print(f" {time.time() - started:.0f} s", file=sys.stderr)
        print(f"\n{table}\n", flush=True)
        sections.append(f"## {measure.name}\n\n{table}")
        if not is_quick:
            put_table(measure.name, table)
    if is_quick:
        plots = [f"![{path.stem}]({path.name})" for path in sorted(folder.glob("*.png"))]
        (folder / "results.md").write_text("\n\n".join([*sections, *plots, *skipped]) + "\n", "utf-8")
    print(*skipped, f"Files: {folder if is_quick else DOCS}", sep="\n")
    return FAILED if skipped and (arguments.names or not is_quick) else 0


def _fingerprint(checkout: Path) -> str:
    """Return a hash of the code and scenarios, so that any change invalidates the cached runs."""
    hasher = hashlib.sha256()
    for folder in ("dkf_seek_ros", "config", "examples", "benchmarks"):
        for path in sorted((checkout / folder).rglob("*")):
            if path.suffix in (".py", ".yaml"):
                hasher.update(path.read_bytes())
    return hasher.hexdigest()[:12]


def _download(needs: set[str]) -> None:
    from benchmarks.data.fetching import DATA, fetch, is_there
    from benchmarks.data.sources import SOURCES

    for name in sorted(needs & SOURCES.keys()):
        if not is_there(name):
            try:
                fetch(SOURCES[name], DATA / name)
            except (InputError, RunError) as error:
                print(f"{name}: error: {error}", file=sys.stderr)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
