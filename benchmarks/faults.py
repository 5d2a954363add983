"""Each fault in simulation, with the checks and without."""

from __future__ import annotations

import math
from typing import Any

from benchmarks.lab import CHEAP_MAP, Lab, scenario_file
from benchmarks.leaks import metec
from benchmarks.leaks.runs import Case, confirmed, matched, run_all
from benchmarks.leaks.surveys import FIRST_SEED, seeds
from benchmarks.pages import table
from dkf_seek_ros import simulate
from dkf_seek_ros.replay.replay import Replay
from dkf_seek_ros.report.results import Trial
from dkf_seek_ros.simulation.trials import available_cores

UNCHECKED = {"fleet.check_sensors": False, "fleet.patience": "unlimited"}
SOURCE = (4.6, 1.4)


def faults(box: dict[str, Any]) -> dict[str, tuple[dict[str, Any], str]]:
    """Return, by title, each fault's scenario keys and the words by which the notes must name it."""

    def sensor(kind: str, value: float, first: int = 0, last: int = 10_000) -> dict[str, Any]:
        return {"fleet.faults": [{"robot": "bad", "kind": kind, "value": value, "steps": [first, last]}]}

    return {
        "None": ({}, ""),
        "A spike of 65535": (sensor("spike", 65535, 5, 5), "spike"),
        "Stuck at 60": (sensor("stuck", 60), "stuck"),
        "Stuck at 60 from step 60 to 160": (sensor("stuck", 60, 60, 160), "used again"),
        "Saturated at 15": (sensor("saturated", 15), "saturated"),
        "Warming up from 40, for 200 steps": (sensor("warmup", 40, 0, 200), "warming"),
        "An offset of 20": (sensor("offset", 20), "disagree"),
        "An offset of 20 from step 100": (sensor("offset", 20, 100), "disagree"),
        "A drift of 0.003 a second": (sensor("drift", 0.003), "disagree"),
        "No response to gas": (sensor("gain", 0), "disagree"),
        "An unmapped box": ({"field.unmapped": [box]}, "blocked"),
    }


def trials_of(lab: Lab, name: str, keys: dict[str, Any]) -> list[Trial]:
    return simulate(
        scenario_file(name), keys, seed=FIRST_SEED, trials=lab.trials, workers=available_cores()
    ).trials


def count_named(trials: list[Trial], words: str) -> int:
    """Count the trials in which a note about a robot holds these words."""
    return sum(
        any(words in note and note.startswith(("good:", "bad:")) for note in trial.notes) for trial in trials
    )


def ducb_faults(lab: Lab) -> str:
    """Tabulate whether D-UCB still finds the room's source under each fault."""

    def only_the_source(trial: Trial) -> bool:
        return [math.dist((source.x, source.y), SOURCE) <= 0.5 for source in trial.sources] == [True]

    rows = []
    for title, (keys, words) in faults({"at": [3, 1.5], "size": [0.6, 1.4]}).items():
        checked, unchecked = (trials_of(lab, "room", keys | more) for more in ({}, UNCHECKED))
        beside = sum(min(math.dist(at, SOURCE) for at in run.positions[-1]) <= 0.5 for run in checked)
        found = [sum(map(only_the_source, trials)) for trials in (checked, unchecked)]
        rows.append([title, count_named(checked, words), found[0], beside, found[1]])
    header = ["Fault", "In the notes", "The source and no other", "A robot ends beside it"]
    return table([*header, "The source and no other, unchecked"], rows)


def survey_faults(lab: Lab) -> str:
    """Tabulate the true and false leaks that the survey lists under each fault."""

    def score(trials: list[Trial]) -> list[int]:
        found = sum(len(matched(trial.true_leaks, confirmed(trial.leaks), 4)) for trial in trials)
        true = sum(len(matched(trial.true_leaks, trial.leaks, 6)) for trial in trials)
        return [found, sum(len(trial.leaks) for trial in trials) - true]

    rows = []
    for title, (keys, words) in faults({"at": [29, 19], "size": [3, 10]}).items():
        checked, unchecked = (trials_of(lab, "yard", CHEAP_MAP | keys | more) for more in ({}, UNCHECKED))
        rows.append([title, count_named(checked, words), *score(checked), *score(unchecked)])
    header = ["Fault", "In the notes", f"Confirmed, of {2 * lab.trials}", "Listed elsewhere"]
    return table([*header, "Confirmed, unchecked", "Elsewhere, unchecked"], rows)


def healthy(lab: Lab) -> str:
    """Tabulate the false alarms on healthy sensors."""

    def faulted(notes: list[str]) -> bool:
        return any("its sensor" in note or "spike" in note or "its way" in note for note in notes)

    runs = {}
    for name in ("two_plumes", "wind_tunnel"):
        for remark, keys in (("", {}), (", point sensors", {"fleet.sensor_radius": 0})):
            runs[f"`{name}`{remark}"] = [trial.notes for trial in trials_of(lab, name, keys)]
    surveys = run_all(lab, [Case(4, seed, {}) for seed in seeds(lab)])
    runs["The turbulent sites"] = [run.snapshots[max(run.snapshots)].notes for run in surveys]
    logs = sorted(metec.DATA.glob("*_[0-9]*.csv"))
    runs["The METEC logs"] = [Replay(log, metec.SITE).run().trials[0].notes for log in logs]
    rows = [[title, f"{sum(map(faulted, notes))} of {len(notes)}"] for title, notes in runs.items()]
    return table(["Data", "Runs in which any fault is named"], rows)
