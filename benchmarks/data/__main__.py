"""Download public data sets from their authors, check them, and convert them into data/."""

import argparse
import sys
from pathlib import Path

from benchmarks.data.fetching import DATA, fetch
from benchmarks.data.sources import SOURCES
from dkf_seek_ros.common.errors import BAD_INPUT, FAILED, InputError, RunError


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.data", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(SOURCES)} (default: all)")
    parser.add_argument(
        "--from", dest="copy", type=Path, metavar="PATH",
        help="download nothing, and take a local copy: the authors' file, a folder or clone that holds "
        "their files, or the converted files; also a folder with one such folder for each NAME",
    )  # fmt: skip
    arguments, status = parser.parse_args(), 0
    if unknown := set(arguments.names) - SOURCES.keys():
        parser.error(f"no data set is named {', '.join(sorted(unknown))}; there are {', '.join(SOURCES)}")
    for name in arguments.names or SOURCES:
        copy = arguments.copy
        try:
            fetch(SOURCES[name], DATA / name, copy / name if copy and (copy / name).is_dir() else copy)
            print(f"data/{name}: {SOURCES[name].credit}")
        except (InputError, RunError, OSError) as error:
            print(f"{name}: error: {error}", file=sys.stderr)
            status = BAD_INPUT if isinstance(error, InputError) else FAILED
    return status


if __name__ == "__main__":
    sys.exit(main())
