"""`python -m benchmarks.experiments [NAME ...]`: measure, and rewrite the tables and plots in docs/."""

import argparse
from pathlib import Path

from benchmarks.experiments import claims, data_sets, faults, growth
from benchmarks.experiments.runs import CHECKOUT, Lab
from benchmarks.pages import put_table

EXPERIMENTS = {
    experiment.__name__: experiment
    for experiment in (
        data_sets.data_sets, claims.internal, faults.loss, claims.external, growth.growth, claims.wrong_wind,
        claims.diffusion,
    )
}  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"any of {', '.join(EXPERIMENTS)} (default: all)"
    )
    parser.add_argument("--scenarios", type=Path, default=CHECKOUT.parent / "shared" / "scenarios")
    parser.add_argument(
        "--cache", type=Path, default=CHECKOUT / "runs" / "experiments", help="delete it to measure anew"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - EXPERIMENTS.keys():
        parser.error(f"no experiment is named {', '.join(sorted(unknown))}")
    arguments.cache.mkdir(parents=True, exist_ok=True)
    lab = Lab(arguments.cache, arguments.scenarios, CHECKOUT / "docs" / "figures")
    for name in arguments.names or EXPERIMENTS:
        put_table(name, EXPERIMENTS[name](lab))


if __name__ == "__main__":
    main()
