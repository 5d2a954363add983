"""Made-up results of any size, for the tests of the output files."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.leaks.findings import EndedLeak, Findings, Leak, ResultWarning, Total
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.report.results import Frame, Result, RobotFigures, Trial, TrueLeak


def sample_trial(shape=(12, 20), steps=10, names=("alpha", "bravo"), seed=0, frames=200, **changes):
    """One peak in the upper left, which the estimate reaches step by step, and an obstacle at cell 0."""
    random = np.random.default_rng(seed)
    free = np.ones(shape, dtype=bool)
    free[0, 0] = free.size == 1
    grid = Grid(free, 0.5, (-3.0, 10.0))
    row, column = 3 * shape[0] // 4, shape[1] // 4
    rows, columns = np.indices(shape)
    truth = 40 * np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / (0.02 * max(shape) ** 2))
    std = np.full(shape, 2.0)
    points = random.uniform(grid.extent[::2], grid.extent[1::2], (2, steps, len(names), 2))
    kept = np.linspace(0, steps - 1, min(steps, frames)).round().astype(int).tolist()
    trial = Trial(
        seed=seed,
        grid=grid,
        robots={name: RobotFigures(steps, 12.5, 34_567, 1.25) for name in names},
        positions=points[0],
        goals=points[1],
        best=np.full(steps, 10.0),
        regret=random.uniform(0, 10, steps),
        truth=truth,
        mean=0.9 * truth,
        std=std,
        sources=[Source(*grid.centre(row * shape[1] + column), 36.0, 2.0)],
        frames=[
            Frame(step, truth, 0.9 * truth * (step + 1) / steps, std, list(pairwise(names))) for step in kept
        ],
    )
    return replace(trial, **changes)


def sample_result(*trials, **changes):
    radii = dict.fromkeys(trials[0].robots, 1.0) if trials else {}
    return replace(Result("sample", "format: 1\n", 2.0, radii, list(trials)), **changes)


def without_truth(trial):
    frames = [replace(frame, truth=None) for frame in trial.frames]
    return replace(trial, truth=None, best=None, regret=None, frames=frames)


def flat(trial, level):
    field = np.full(trial.grid.shape, level)
    frames = [replace(frame, truth=field, mean=field, std=0 * field) for frame in trial.frames]
    nothing = np.zeros(trial.steps)
    return replace(
        trial, truth=field, mean=field, std=0 * field, frames=frames, sources=[], best=nothing, regret=nothing
    )


def surveyed(trial):
    """Two leaks in a west wind, with the right half of the area not cleared."""
    leaks = [Leak(-1, 12, 0.5, 1.234, 0.6, 2.4, "confirmed", 7), Leak(5, 14, 1, 0.1, 0.01, 1, "suspected", 9)]
    limits = np.full(trial.grid.shape, np.nan)
    limits[:, : trial.grid.shape[1] // 2] = 0.02
    wind = np.tile([2.0, 0.0], (trial.steps, 1))
    return replace(trial, leaks=leaks, smallest_seen=limits, wind=wind, true_leaks=[TrueLeak(-1, 12.2, 1)])


UNEXPLAINED = ResultWarning("unexplained_gas", "Gas near x 6 m, y 11 m comes from no leak that is listed.")
OUTSIDE = ResultWarning("outside_area", "Leak 3 lies outside the area, where no robot can confirm it.")
ENDED = EndedLeak(3, 11, 0.8, 2.0, 1.1, 3.9, "confirmed", 8, first=2, last=6)
FAR_LEAK = Leak(157, 40, 100, 30.0, 4.0, 200.0, "suspected", 5)


def eventful_findings(far_leak=FAR_LEAK):
    """Warnings, an ended leak, a steady one, an intermittent one with a height, and one outside the area."""
    steady = Leak(-1, 12, 0.5, 1.234, 0.6, 2.4, "confirmed", 7)
    intermittent = Leak(1, 14.5, 1, 0.5, 0.2, 1.1, "confirmed", 9, intermittent=True, height=3.5)
    return Findings(
        [steady, intermittent, far_leak], None, ["slow radio"], [ENDED], Total(32.0, 6.0, 200.0),
        [UNEXPLAINED, OUTSIDE],
    )  # fmt: skip


def eventful(far_leak=FAR_LEAK, **changes):
    """A survey with those findings."""
    found = vars(eventful_findings(far_leak))
    trial = surveyed(sample_trial())
    trial = replace(trial, **found | {"smallest_seen": trial.smallest_seen})
    return sample_result(trial, is_survey=True, leak_heights=(0.0, 8.0), **changes)


ODD_RESULTS = {
    "warnings and leaks of every kind": eventful,
    "only an ended leak": lambda: sample_result(sample_trial(ended=[ENDED], total=Total(0, 0, 0))),
    "a survey": lambda: sample_result(surveyed(sample_trial()), is_survey=True),
    "nothing cleared": lambda: sample_result(
        sample_trial(smallest_seen=np.full((12, 20), np.nan), wind=np.full((10, 2), np.nan))
    ),
    "leaks with no rates": lambda: sample_result(
        sample_trial(leaks=[Leak(0, 12, 1, None, None, None, "confirmed", 3)])
    ),
    "no trials": lambda: sample_result(complete=False),
    "no steps": lambda: sample_result(sample_trial(steps=0, sources=[]), complete=False),
    "one step": lambda: sample_result(sample_trial(steps=1)),
    "no truth": lambda: sample_result(without_truth(sample_trial())),
    "an empty field": lambda: sample_result(flat(sample_trial(), 0.0)),
    "a flat field": lambda: sample_result(flat(sample_trial(), 4e14)),
    "one row": lambda: sample_result(sample_trial(shape=(1, 5000), frames=3)),
    "one column": lambda: sample_result(sample_trial(shape=(300, 1))),
    "one cell": lambda: sample_result(sample_trial(shape=(1, 1))),
    "dead robots": lambda: sample_result(sample_trial(positions=np.full((10, 2, 2), np.nan))),
    "uneven trials": lambda: sample_result(*(sample_trial(steps=9 - 3 * n, seed=n) for n in range(4))),
}
