"""The defaults: on the public data sets beside the baselines, and on made-up fields beside `sparse`."""

from benchmarks.lab import CHEAP_MAP, Lab, interval
from benchmarks.pages import table

TWO_PLUMES = [(6, 11), (21, 11)]
POINT = {"fleet.sensor_radius": 0}
NO_BUDGET = {"filter.disturbance": None, "filter.budget": None}
CASES = [
    ("two_plumes", "", {}, TWO_PLUMES),
    ("two_plumes", ", point sensors", POINT, TWO_PLUMES),
    ("wind_tunnel", "", {}, [(7, 13)]),
    ("flexpart", "", {}, [(13, 3)]),
]


def data_sets(lab: Lab) -> str:
    """Tabulate D-UCB against the baselines on the public data sets."""
    rows = []
    for name, remark, setting, cells in CASES:
        ours = lab.run(name, setting)
        # They ignore the estimate, so a cheap one changes no path.
        policies = ({"planner.policy": policy} | CHEAP_MAP for policy in ("lawnmower", "random"))
        baselines = [lab.run(name, setting, policy) for policy in policies]
        rows.append(
            [
                f"`{name}`{remark}",
                *(interval(outcome.ratios) for outcome in (ours, *baselines)),
                f"{ours.found(cells)} of {len(ours.ratios)}",
                f"{ours.source_counts.mean() - len(cells):.1f}",
                f"{100 * ours.coverage.mean():.0f} %",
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
        "Within 2 std",
        "Steps in obstacles",
    ]
    return table(header, rows)


def filters(lab: Lab) -> str:
    """Tabulate the adaptive filter against the sparse one."""
    fields = {
        "steady_wind": ("Two lasting leaks in a wind", {}),
        "demo": ("Three lasting leaks in a light wind", {}),
        "drifting_clouds": ("Three clouds, carried along", {}),
        "new_leaks": ("Leaks that open late", {}),
        "interference": ("Disturbed readings, with no budget given", NO_BUDGET),
    }
    rows = []
    for name, (about, setting) in fields.items():
        both = [lab.run(name, setting, method) for method in ({}, {"filter.method": "sparse"})]
        coverages = [f"{100 * outcome.coverage.mean():.0f} %" for outcome in both]
        rows.append([f"`{name}`", about, *(interval(outcome.ratios) for outcome in both), *coverages])
    header = [
        "Scenario",
        "The gas",
        "`adaptive`",
        "`sparse`",
        "`adaptive`, within 2 std",
        "`sparse`, within 2 std",
    ]
    return table(header, rows)
