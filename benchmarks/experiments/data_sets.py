"""The public data sets, with the defaults and with the baselines."""

from benchmarks.experiments.runs import Lab, interval
from benchmarks.pages import table

TWO_PLUMES = [(6, 11), (21, 11)]
POINT = {"fleet.sensor_radius": 0}
CASES = [
    ("two_plumes", "", {}, TWO_PLUMES),
    ("two_plumes", ", point sensors", POINT, TWO_PLUMES),
    ("wind_tunnel", "", {}, [(7, 13)]),
    ("flexpart", "", {}, [(13, 3)]),
]


def data_sets(lab: Lab) -> str:
    rows = []
    for name, remark, setting, cells in CASES:
        ours = lab.run(name, setting)
        baselines = [lab.run(name, setting, {"planner.policy": policy}) for policy in ("lawnmower", "random")]
        rows.append(
            [
                f"`{name}`{remark}",
                *(interval(outcome.ratios) for outcome in (ours, *baselines)),
                f"{ours.found(cells)} of {len(ours.ratios)}",
                f"{ours.source_counts.mean() - len(cells):.1f}",
                int(sum(outcome.steps_in_obstacles.sum() for outcome in (ours, *baselines))),
            ]
        )
    header = [
        "Data",
        "D-UCB",
        "Lawnmower",
        "Random walk",
        "True sources first",
        "Other peaks",
        "Steps in obstacles",
    ]
    return table(header, rows)
