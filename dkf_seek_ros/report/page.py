"""Renders report.html, one self-contained page. Its templates and scripts are in page_files/."""

import base64
import hashlib
import json
from collections.abc import Sequence
from html import escape
from pathlib import Path
from string import Template

import numpy as np

from dkf_seek_ros.area.geodesy import to_degrees
from dkf_seek_ros.area.zones import Zones
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.dates import has_date
from dkf_seek_ros.report import style, verdict, wording
from dkf_seek_ros.report.data import to_json
from dkf_seek_ros.report.page_data import MAX_SOURCES, has_regret, page_data
from dkf_seek_ros.report.readings_data import readings_data
from dkf_seek_ros.report.results import Result, Trial
from dkf_seek_ros.report.step_times import length

MAX_TRIALS = 200
MAX_NOTES = 30
MAX_NOTE_CHARS = 500
MAX_SCENARIO_CHARS = 100_000
MAX_IN_KEY = 12
PEAKS = "A ring marks a peak of the concentration, which need not be at a leak: gas drifts."
TRUTH_CHOICE = '<label><input type="radio" name="layer" value="truth">Truth</label>'
TRUTH_PANEL = (
    '<figure><figcaption>Truth</figcaption><canvas id="truth" role="img" aria-label="The true field">'
    "</canvas></figure>"
)
SCRIPTS = ("plot.js", "maps.js", "leaks.js", "readings.js", "page.js")


def render_page(result: Result) -> str:
    """Return the HTML of the report, with its style, script and data inline."""
    script = "\n".join(_read_file(name) for name in SCRIPTS) if result.trials else ""
    data = json.dumps(to_json(page_data(result) if result.trials else None), separators=(",", ":"))
    return Template(_read_file("page.html")).substitute(
        name=escape(result.name),
        headline=verdict.headline(result.trials[0]) if result.trials else "No trial finished",
        warnings=_list_items(verdict.warnings(result), "warnings"),
        about=escape(_about(result)) if result.trials else "",
        summary=_list_items(_summary(result), "lines"),
        findings=_findings(result) if result.trials else _notes(result),
        scenario=escape(_shortened(result.scenario, MAX_SCENARIO_CHARS), quote=False),
        style=_read_file("page.css"),
        data=data.replace("<", "\\u003c"),  # so that no name can end the element
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _read_file(name: str) -> str:
    return (Path(__file__).with_name("page_files") / name).read_text(encoding="utf-8")


def _filled(name: str, **parts: str) -> str:
    return Template(_read_file(name)).substitute(parts)


def _about(result: Result) -> str:
    """Say when and where the run took place."""
    trial, when = result.trials[0], result.times.span()
    left, right, bottom, top = trial.grid.extent
    if trial.is_simulated:
        when = f"A simulation of {when}, {wording.which_trial(result)}"
    elif trial.started is None or not has_date(trial.started):
        when = f"{when}, date not known"
    where = _area(trial)
    if result.datum:
        latitude, longitude = to_degrees(result.datum, (left + right) / 2, (bottom + top) / 2)
        where += f" at {abs(latitude):.4f}° {'NS'[latitude < 0]}, {abs(longitude):.4f}° {'EW'[longitude < 0]}"
    return f"{when} · {where}"


def _area(trial: Trial) -> str:
    left, right, bottom, top = trial.grid.extent
    metres, unit = (1000, "km") if right - left >= 10_000 else (1, "m")
    return f"{(right - left) / metres:.4g} × {(top - bottom) / metres:.4g} {unit}"


def _summary(result: Result) -> list[str]:
    """Return the lines below the headline: the total, how far the survey is, and whether the run is whole."""
    lines = [] if result.complete else [wording.UNFINISHED]
    for trial in result.trials[:1]:
        progress = verdict.progress(trial, result.rate_unit, result.times) * verdict.has_aim(trial)
        lines[:0] = verdict.total_sentence(trial, result.rate_unit), progress
    return list(filter(None, lines))


def _notes(result: Result) -> str:
    items = _list_items([note for note in wording.notes(result) if note != wording.UNFINISHED], "notes")
    return f'<section id="notes"><h2>Notes</h2><ul class="notes">{items}</ul></section>' if items else ""


def _findings(result: Result) -> str:
    trial, unit = result.trials[0], escape(wording.bracketed(result.unit))
    is_about_leaks, has_signs = verdict.is_about_leaks(trial), verdict.has_signs_of_leaks(trial)
    return _filled(
        "findings.html",
        leaks=f"{_leaks(result)}{_notes(result)}{_readings(result)}" if is_about_leaks else "",
        after_sources="" if is_about_leaks else f"{_notes(result)}{_readings(result)}",
        heading=f"The concentration{unit}" if has_signs else f"Sources: the peaks of concentration{unit}",
        sources=f'<p class="hint">{PEAKS}</p>' if has_signs else _sources(trial, result.datum),
        truth_choice=TRUTH_CHOICE * trial.is_simulated,
        truth_panel=TRUTH_PANEL * any(frame.truth is not None for frame in trial.frames),
        facts=_facts(result),
        regret=_filled("regret.html", regret_ratio=wording.regret_ratio(result) or "") * has_regret(result),
        robots=_robots(trial, result.step_period),
        trials=_trials(result),
    )


def _leaks(result: Result) -> str:
    trial, unit = result.trials[0], result.rate_unit
    present = wording.leak_table(trial.leaks, trial.grid, unit, result.datum, result.times)
    leaks = _leak_table("leak-table", *present, [leak.status for leak in trial.leaks])
    stopped = wording.ended_table(trial.ended, trial.grid, unit, result.datum, result.times)
    ended = _leak_table("ended-table", *stopped, [style.ENDED] * len(trial.ended))
    true_rows = wording.true_leak_rows(trial)
    truths = _table("true-table", wording.true_leak_columns(unit), true_rows[:MAX_SOURCES], len(true_rows))
    limit_caption = f"Detection limit: the smallest leak that would have been seen [{unit}]"
    return _filled(
        "leaks.html",
        caption=_estimate_caption(trial) if trial.smallest_seen is None else escape(limit_caption),
        coverage=escape(verdict.coverage(trial, trial.grid, unit, result.leak_heights)),
        leaks=leaks if trial.leaks else f"<p>{verdict.leak_headline(trial)}.</p>",
        remarks="".join(f"<li>{line}</li>" for line in verdict.remarks(trial, trial.grid)[:MAX_SOURCES]),
        ended=f"<h3>{wording.ENDED_HEADING}</h3>{ended}" if trial.ended else "",
        true_leaks=truths if true_rows else "",
        wind=_wind(trial),
        key=_map_key(trial),
    )


def _map_key(trial: Trial) -> str:
    zones = trial.zones or Zones()
    keys = {
        "The palest ground is not cleared.": trial.smallest_seen is not None,
        "A circle holds a leak, and is dashed while that is only suspected.": trial.leaks,
        "A cross marks a simulated leak.": trial.true_leaks,
        "The long dashes are the boundary.": zones.boundaries,
        "Robots kept out of the red zones, so a leak in one is placed from outside.": zones.keep_outs,
        "Equipment is light blue.": set(zones.equipment) - set(zones.keep_outs),
    }
    return " ".join(words for words, is_shown in keys.items() if is_shown)


def _readings(result: Result) -> str:
    if (readings := readings_data(result)) is None:
        return ""
    names = list(result.trials[0].robots)
    key = " ".join(_robot_name(index, name) for index, name in enumerate(names[:MAX_IN_KEY]))
    key += ". The dashed line is the gas limit." * (readings["limit"] is not None)
    return _filled("readings.html", unit=escape(wording.bracketed(result.unit)), key=key)


def _robot_name(index: int, name: str) -> str:
    return f'<span class="dot" style="background:{style.robot_colour(index)}"></span>{escape(name)}'


def _estimate_caption(trial: Trial) -> str:
    is_veiled = trial.searched is not None and not trial.searched[trial.grid.free].all()
    return "The estimate" + ". Pale ground was not searched" * is_veiled


def _wind(trial: Trial) -> str:
    if trial.airflow is not None and trial.smallest_seen is None:
        fastest = np.hypot(*trial.airflow[trial.grid.free].T).max()
        return f"The arrows show the airflow that the anemometers mapped, of up to <b>{fastest:.2f} m/s</b>."
    if (wind := wording.wind(trial)) is None:
        return "No wind was known."
    kind = "simulated " * (trial.truth is not None)
    return "The {}wind was <b>{:.1f} m/s</b> on average, mostly from {:.0f}°.".format(kind, *wind)


def _leak_table(name: str, columns: list[str], rows: list[list[str]], kinds: list[str]) -> str:
    """Return a table of leaks, with each rank in the colour of its kind."""
    shown = [
        [f'<span class="rank {kind}">{rank}</span>', *map(escape, row)]
        for kind, (rank, *row) in zip(kinds[:MAX_SOURCES], rows, strict=False)
    ]
    for row in shown if "equipment" in columns else ():
        row[columns.index("equipment")] = f"<bdi>{row[columns.index('equipment')]}</bdi>"
    return _table(name, columns, shown, len(rows))


def _facts(result: Result) -> str:
    trial = result.trials[0]
    span = wording.counted(trial.steps, "step"), f"of {result.step_period:g} s each"
    facts = [
        (wording.counted(len(trial.robots), "robot"), wording.which_trial(result)),
        span if trial.is_simulated else (length(trial.steps * result.step_period), "of readings"),
        (_area(trial), f"in cells of {trial.grid.resolution:.4g} m"),
    ]
    if result.regret_ratio is not None and not result.is_survey:
        facts.append((f"{result.regret_ratio:.3f}", "mean " * (len(result.trials) > 1) + "regret ratio"))
    return "".join(f"<li><b>{figure}</b> {words}</li>" for figure, words in facts)


def _list_items(lines: list[str], kind: str) -> str:
    shown = [_shortened(line, MAX_NOTE_CHARS) for line in lines[:MAX_NOTES]]
    if len(lines) > MAX_NOTES:
        shown.append(f"{len(lines) - MAX_NOTES} more {kind} are in summary.json.")
    return "".join(f"<li>{escape(line)}</li>" for line in shown)


def _sources(trial: Trial, datum: Point | None) -> str:
    if not trial.sources:
        return f"<p>{wording.NO_SOURCES}</p>"
    sources = trial.sources[:MAX_SOURCES]
    ends = np.array([(peak.value - 2 * peak.std, peak.value + 2 * peak.std) for peak in sources])
    low, high = style.value_range([np.append(ends, 0.0)], np.array(True))
    rows = []
    for peak, (start, end), words in zip(sources, ends, wording.source_rows(trial, datum), strict=False):
        rank, x, y, value, std = words
        bar = (
            f'<span class="bar" style="--value:{(peak.value - low) / (high - low):.2%};'
            f'--start:{(start - low) / (high - low):.2%};--end:{(end - low) / (high - low):.2%}"></span>'
        )
        row = [f'<span class="rank">{rank}</span>', x, y, f"<b>{value}</b> ± {std}"]
        if trial.truth is not None:
            row.append(wording.amount(trial.truth.flat[trial.grid.cell_at((peak.x, peak.y))]))
        rows.append([*row, bar])
    truth_column = [] if trial.truth is None else ["final truth"]
    columns = ["#", *wording.position_columns(datum), "estimate ± std", *truth_column, ""]
    return _table("source-table", columns, rows, len(trial.sources)) + (
        '<p class="hint">Peaks of the final estimate that stand out from its uncertainty, the surest '
        "first. The whiskers reach two std to each side.</p>"
    )


def _robots(trial: Trial, period: float) -> str:
    rows = [
        [_robot_name(index, name), *figures]
        for index, (name, *figures) in enumerate(wording.robot_rows(trial, period))
    ]
    return _table("robot-table", wording.robot_columns(trial), rows, len(rows))


def _trials(result: Result) -> str:
    if len(result.trials) < 2:
        return ""
    rows = []
    for number, trial in enumerate(result.trials[:MAX_TRIALS]):
        ratio = "–" if trial.regret_ratio is None else f"{trial.regret_ratio:.3f}"
        first = ", ".join(wording.source_rows(trial)[0][1:3]) if trial.sources else "–"
        rows.append([str(number), str(trial.seed), f"{trial.steps:,}", ratio, str(len(trial.sources)), first])
    columns = ("trial", "seed", "steps", "regret ratio", "sources", "the first at [m]")
    return f"<section><h2>Trials</h2>{_table('trial-table', columns, rows, len(result.trials))}</section>"


def _table(name: str, columns: Sequence[str], rows: list[list[str]], total: int) -> str:
    """Return an HTML table of cells that are HTML already, with a hint if `total` exceeds its rows."""
    head = "".join(f'<th scope="col">{escape(column)}</th>' for column in columns)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    rest = f'<p class="hint">{total - len(rows):,} more are in summary.json.</p>' if total > len(rows) else ""
    table = f'<table id="{name}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    return f'<div class="scroll">{table}</div>{rest}'


def _shortened(text: str, limit: int) -> str:
    return text if len(text) <= limit else f"{text[:limit]} … (shortened)"
