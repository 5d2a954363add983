import argparse
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.speed.measure import measure
from benchmarks.speed.tables import page

FIGURES = Path(__file__).parents[2] / "docs" / "figures" / "speed.md"


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.speed",
        description="Measure one robot's time and memory. Takes about twelve minutes and 3 GB, on Linux.",
    )
    parser.add_argument("--out", type=Path, default=FIGURES, help="default: docs/figures/speed.md")
    out = parser.parse_args().out
    if sys.platform != "linux":
        parser.error("memory is read from /proc, which only Linux has")
    out.parent.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1):
        text = page(measure(lambda stage: print(f"{stage} …", file=sys.stderr)))
    print(text)
    out.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
