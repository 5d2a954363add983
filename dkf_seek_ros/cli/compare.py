"""The `dkf-seek compare` command, which runs several settings over the same seeds."""

from __future__ import annotations

import argparse

from dkf_seek_ros.cli import options
from dkf_seek_ros.cli.sim import exit_status, run_with_progress, simulated_site
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.processes import interruptions
from dkf_seek_ros.report import comparison
from dkf_seek_ros.report.folder import prepare_folder, write_result
from dkf_seek_ros.report.results import Result
from dkf_seek_ros.report.terminal import print_comparison
from dkf_seek_ros.scenario.feasibility import check_filter_memory
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.simulation.assembly import make_scorer
from dkf_seek_ros.simulation.trials import TrialJob, filters_in_sim


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_simulation(parser)
    options.add_trials(parser, default=20)
    parser.add_argument(
        "--case", action="append", nargs="+", required=True, metavar="WORD",
        help="one setting to compare: a label, any number of KEY=VALUE, or both; give it once for each",
    )  # fmt: skip


def execute(arguments: argparse.Namespace) -> int:
    """Run every case, write and print the comparison, and return the exit status."""
    base, seed = simulated_site(arguments)
    sites = _cases(arguments)
    jobs = [
        TrialJob(seed + index, make_scorer(base), frames=index == 0, salvage=True)
        for index in range(arguments.trials)
    ]
    results: dict[str, Result] = {}
    with interruptions() as interrupted:
        folder = prepare_folder(arguments.out, base.scenario.origin.name, arguments.overwrite)
        names = [f"case{n + 1}" for n in range(len(sites))]
        folders = [prepare_folder(folder / name, "", arguments.overwrite) for name in names]
        for (label, site), case_folder in zip(sites.items(), folders, strict=True):
            result = run_with_progress(site, jobs, label, interrupted)
            if result.trials and make_scorer(site) != make_scorer(base):
                note = "regret is by the compared scenario's separation and prior_mean"
                result.trials[0].notes.append(note)
            write_result(result, case_folder)
            if not result.complete:
                break
            results[label] = result
        if results:
            comparison.write_comparison(results, folder)
        print_comparison(comparison.COLUMNS, comparison.table_rows(comparison.compare(results)), folder)
    return exit_status(len(results) == len(sites), interrupted)


def _cases(arguments: argparse.Namespace) -> dict[str, Site]:
    """Return the checked site of each `--case`, by its label."""
    sites: dict[str, Site] = {}
    for words in arguments.case:
        has_label = "=" not in words[0]
        label = words[0] if has_label else " ".join(words)
        if label in sites:
            raise InputError(f"--case {label}: two cases have this label")
        if any(word.startswith("seed=") for word in words):
            raise InputError(f"--case {label}: all cases have the same seeds; use --seed")
        sites[label], _ = simulated_site(arguments, words[has_label:])
        check_filter_memory(sites[label], filters_in_sim(sites[label]))
    return sites
