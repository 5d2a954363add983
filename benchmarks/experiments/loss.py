"""Regret as the network gets worse."""

from matplotlib.figure import Figure

from benchmarks.experiments.data_sets import TWO_PLUMES
from benchmarks.lab import Lab, interval
from benchmarks.pages import table
from dkf_seek_ros.report.statistics import mean_interval

LOSSES = (0, 0.3, 0.5, 0.7, 0.8, 0.9)
SLOW_LINE = {"network.topology": "line", "network.delay": 2}


def loss(lab: Lab) -> str:
    """Plot and tabulate the regret ratio against message loss."""
    outcomes = [lab.run("two_plumes", SLOW_LINE, {"network.loss": share}) for share in LOSSES]
    means, halves = mean_interval([outcome.ratios for outcome in outcomes], axis=1)
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.add_subplot()
    axes.errorbar(
        [100 * share for share in LOSSES], means, halves, marker="o", capsize=3, label="line, 2 s delay"
    )
    axes.axhline(lab.run("two_plumes").ratios.mean(), color="grey", linestyle="--", label="perfect network")
    axes.set(
        xlabel="messages lost [%]",
        ylabel="regret ratio",
        ylim=(0, None),
        title=f"two_plumes, {lab.trials} trials",
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(lab.figures / "results_loss.png", dpi=100)
    rows = [
        [
            f"{100 * share:.0f} %",
            interval(outcome.ratios),
            outcome.found(TWO_PLUMES),
            f"{outcome.bytes_a_round.mean():,.0f}",
        ]
        for share, outcome in zip(LOSSES, outcomes, strict=True)
    ]
    return table(
        ["Loss", "Regret ratio", f"Both sources first, of {lab.trials}", "Bytes a robot and round"], rows
    )
