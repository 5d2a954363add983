"""The sentences that say what a result claims about leaks, and what it does not, in every output."""

import math

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools
from dkf_seek_ros.leaks.findings import (
    CONFIRMED,
    MISSING_EVIDENCE,
    POOR_FIT,
    STEADY_GAS,
    UNEXPLAINED_GAS,
    Findings,
    Leak,
    ResultWarning,
)
from dkf_seek_ros.leaks.model import ring_radius
from dkf_seek_ros.mission.progress import CLEARED_SHARE
from dkf_seek_ros.report import wording
from dkf_seek_ros.report.results import Result, Trial
from dkf_seek_ros.report.step_times import StepTimes

# The warnings that forbid an all-clear, and what each calls the gas.
_DOUBTFUL_GAS = {
    UNEXPLAINED_GAS: "unexplained gas",
    POOR_FIT: "poorly explained gas",
    STEADY_GAS: "steady gas",
}
INTERMITTENT = "it comes and goes, and its rate is that while it is open"
PERHAPS_INTERMITTENT = "may be intermittent, or its plume only strayed. Its rate is that while it is open"


def doubtful_gas(found: Trial | Findings) -> str:
    """Name the gas that the list of leaks does not account for; return "" if there is none."""
    codes = {warning.code for warning in found.warnings}
    return next((words for code, words in _DOUBTFUL_GAS.items() if code in codes), "")


def has_signs_of_leaks(found: Trial | Findings) -> bool:
    """Return whether there are leaks, present or ended, or gas that forbids an all-clear."""
    return bool(found.leaks or found.ended or doubtful_gas(found))


def is_about_leaks(trial: Trial) -> bool:
    """Return whether the trial has signs of leaks, simulated leaks, or a map of what was ruled out."""
    return has_signs_of_leaks(trial) or bool(trial.true_leaks) or has_coverage(trial)


def has_coverage(found: Trial | Findings) -> bool:
    """Return whether there is a map of the detection limit, or of the searched ground."""
    return found.smallest_seen is not None or found.searched is not None


def leak_headline(found: Trial | Findings) -> str:
    """Say how many leaks are confirmed, suspected and ended, and whether gas is left unexplained."""
    confirmed, ended = sum(leak.status == CONFIRMED for leak in found.leaks), len(found.ended)
    gas = doubtful_gas(found)
    if not found.leaks and not gas:
        if any(warning.code == MISSING_EVIDENCE for warning in found.warnings):
            return "Too little has arrived to tell"
        has_ended = f"{ended} {'has' if ended == 1 else 'have'} ended"
        return f"No leak is seen now, but {has_ended}" if ended else "No leak found"
    counts = {"confirmed": confirmed, "suspected": len(found.leaks) - confirmed, "ended": ended}
    parts: list[str] = []
    for state, count in counts.items():
        if count:
            parts.append(f"{count if parts else wording.counted(count, 'leak')} {state}")
    *first, last = parts + [f"{gas} found"] * bool(gas)
    return (f"{', '.join(first)} and {last}" if first else last).capitalize()


def headline(trial: Trial) -> str:
    """Say what the trial found: its leaks if there are signs of any, and otherwise its sources."""
    return leak_headline(trial) if has_signs_of_leaks(trial) else wording.source_headline(trial)


def summary(result: Result) -> str:
    """Sum up the first trial in one line."""
    trial, which = result.trials[0], wording.which_trial(result)
    if not trial.is_simulated:
        return f"{headline(trial)} ({result.times.span()})"
    return f"{headline(trial)} in {wording.counted(trial.steps, 'step')} ({which})"


def warning_line(warning: ResultWarning) -> str:
    return f"warning {warning.code}: {warning.text}"


def warnings(result: Result) -> list[str]:
    """Return a line for each warning of every trial."""
    return wording.merged([list(map(warning_line, trial.warnings)) for trial in result.trials])


def total(found: Trial | Findings, unit: str) -> str:
    """Give the site's present rate with its interval; return "" if it has none that can be stated."""
    whole, gas = found.total, doubtful_gas(found)
    # A total of nothing would read as an all-clear.
    if whole is None or not whole.rate_high or (gas and not whole.rate):
        return ""
    words = f"{wording.rate(whole.rate)} {unit} (90 % interval {wording.interval(whole)})"
    return f"total now: {words}" + f", which may leave out the {gas}" * bool(gas)


def total_sentence(found: Trial | Findings, unit: str) -> str:
    return f"{words[0].upper()}{words[1:]}." if (words := total(found, unit)) else ""


def remarks(found: Trial | Findings, grid: Grid) -> list[str]:
    """Return the sentences that go below the table of leaks, on what marks a leak out."""
    lines = []
    for rank, leak in enumerate(found.leaks, 1):
        if leak.intermittent:
            words = f"is intermittent: {INTERMITTENT}" if leak.status == CONFIRMED else PERHAPS_INTERMITTENT
            lines.append(f"{wording.INTERMITTENT_MARK} Leak {rank} {words}.")
    for rank, leak in enumerate(found.leaks, 1):
        if distance := grid.distance_outside((leak.x, leak.y)):
            lines.append(f"Leak {rank} lies {wording.rate(distance)} m outside the area.")
    return lines


def topic_notes(found: Findings, grid: Grid, unit: str) -> list[str]:
    """Return the notes of the `leaks` topic, which begin with all that its fields cannot hold."""

    def place(leak: Leak) -> str:
        return f"x {wording.coordinate(leak.x, grid)} m, y {wording.coordinate(leak.y, grid)} m"

    notes = list(map(warning_line, found.warnings))
    for ended in found.ended:
        size = "" if ended.rate is None else f" {wording.rate(ended.rate)} {unit}"
        notes.append(
            f"ended leak at {place(ended)}: it emitted{size} from round {ended.first} to {ended.last}"
        )
    notes += [
        f"intermittent leak at {place(leak)}: "
        + (INTERMITTENT if leak.status == CONFIRMED else f"it {PERHAPS_INTERMITTENT}")
        for leak in found.leaks
        if leak.intermittent
    ]
    return [
        *notes,
        *filter(None, [total(found, unit), searched(found, grid), progress(found, unit)]),
        *found.notes,
    ]


def has_aim(found: Trial | Findings) -> bool:
    """Return whether the scenario gives a target or an end, against which progress is worth telling."""
    return found.progress is not None and bool(found.progress.has_end or found.progress.target)


def progress(found: Trial | Findings, unit: str, times: StepTimes | None = None) -> str:
    """Say how far the survey is; return "" if nothing measures that."""
    if (made := found.progress) is None or not (made.cleared or has_coverage(found)):
        return ""
    share = f"{math.floor(100 * made.cleared + 1e-9)} % of the ground"
    if found.searched is not None:
        words = f"{share} is searched"
    elif made.target is None:
        words = f"{share} has a detection limit"
    else:
        claim = "has a detection limit of at most" if doubtful_gas(found) else "is cleared to"
        words = f"{share} {claim} {made.target:g} {unit}"
    if made.finished is not None:
        is_short = made.target is not None and made.cleared < CLEARED_SHARE and found.leaks
        rest = " Most of the rest lies beside listed leaks, or in their gas." if is_short else ""
        return f"Finished{f' at {times.at(made.finished)}' if times else ''}: {words}.{rest}"
    waiting = f", and {wording.counted(made.waiting, 'suspect')} wait{'s' * (made.waiting == 1)} for a visit"
    return f"{'Not finished' if made.has_end else 'Progress'}: {words}{waiting * bool(made.waiting)}."


def _ground(found: Trial | Findings, grid: Grid) -> Bools:
    return found.zones.ground(grid) if found.zones else grid.free.ravel()


def searched(found: Trial | Findings, grid: Grid) -> str:
    """Say what share of the ground was searched in still air; return "" if there is a detection limit."""
    if found.searched is None or found.smallest_seen is not None:
        return ""
    share = 100 * found.searched.ravel()[ground := _ground(found, grid)].sum() // ground.sum()
    return f"searched: {share} % of the ground lies within {ring_radius(grid):.2g} m of a reading"


def coverage(found: Trial | Findings, grid: Grid, unit: str, heights: tuple[float, float]) -> str:
    """Say what the detection limit rules out, on what share of the ground, and at which heights in metres."""
    if found.smallest_seen is None:
        words = searched(found, grid)
        limit = "With no wind there are no rates, and so no detection limit."
        return (
            f"{words.capitalize()}. {limit} A leak above or below the sensors may not show."
            if words
            else limit
        )
    limits = found.smallest_seen.ravel()[_ground(found, grid)]
    known = np.sort(limits[np.isfinite(limits)])
    if not len(known):
        return "Nothing can be ruled out: no part of the ground has a detection limit."
    covered = 100 * len(known) // len(limits)  # per cent, rounded down so as to claim no more than is known
    parts = [
        f"{wording.rate(known[math.ceil(share * len(limits) / 100) - 1])} {unit} on {share} %"
        for share in (50, 90)
        if share < covered
    ]
    parts.append(f"{wording.rate(known[-1])} {unit} on {covered or 'less than 1'} %")
    low, high = heights
    claim = "No leak but those listed is likely to exceed"
    if gas := doubtful_gas(found):
        claim = f"The site is not cleared, because of the {gas}. The detection limit is at most"
    span = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    within = " within the boundary" * bool(found.zones and found.zones.boundaries)
    words = (
        f"{claim} {', '.join(parts)} of the ground{within}. That covers steady leaks at a height of {span} m."
    )
    rest = f"the other {100 - covered} %" if covered else "the rest"
    return words if covered == 100 else f"{words} Nothing can be ruled out on {rest}."
