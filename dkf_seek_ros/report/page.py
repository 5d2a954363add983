"""Renders report.html, one self-contained page. Its templates and scripts are in page_files/."""

import base64
import hashlib
import json
from collections.abc import Sequence
from html import escape
from pathlib import Path
from string import Template

import numpy as np

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.report import style, verdict, wording
from dkf_seek_ros.report.data import to_json
from dkf_seek_ros.report.page_data import MAX_SOURCES, page_data
from dkf_seek_ros.report.results import Result, Trial

MAX_TRIALS = 200
MAX_NOTES = 30
MAX_NOTE_CHARS = 500
MAX_SCENARIO_CHARS = 100_000
SCRIPTS = ("plot.js", "maps.js", "leaks.js", "page.js")


def render_page(result: Result) -> str:
    """Return the HTML of the report, with its style, script and data inline."""
    script = "\n".join(_read_file(name) for name in SCRIPTS) if result.trials else ""
    data = json.dumps(to_json(page_data(result) if result.trials else None), separators=(",", ":"))
    return Template(_read_file("page.html")).substitute(
        name=escape(result.name),
        headline=verdict.headline(result.trials[0]) if result.trials else "No trial finished",
        warnings=_list_items(verdict.warnings(result), "warnings"),
        notes=_list_items(wording.notes(result), "notes"),
        findings=_findings(result) if result.trials else "",
        scenario=escape(_shortened(result.scenario, MAX_SCENARIO_CHARS), quote=False),
        style=_read_file("page.css"),
        data=data.replace("<", "\\u003c"),  # so that no name can end the element
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _read_file(name: str) -> str:
    return (Path(__file__).with_name("page_files") / name).read_text(encoding="utf-8")


def _findings(result: Result) -> str:
    trial = result.trials[0]
    return Template(_read_file("findings.html")).substitute(
        leaks=_leaks(result) if verdict.is_about_leaks(trial) else "",
        sources=_sources(trial, result.datum),
        unit=escape(wording.bracketed(result.unit)),
        facts=_facts(result),
        regret_ratio=wording.regret_ratio(result) or "",
        robots=_robots(trial),
        trials=_trials(result),
    )


def _leaks(result: Result) -> str:
    trial, unit = result.trials[0], escape(result.rate_unit)
    present = wording.leak_table(trial.leaks, trial.grid, unit, result.datum)
    leaks = _leak_table("leak-table", *present, [leak.status for leak in trial.leaks])
    stopped = wording.ended_table(trial.ended, trial.grid, unit, result.datum)
    ended = _leak_table("ended-table", *stopped, [style.ENDED] * len(trial.ended))
    true_rows = wording.true_leak_rows(trial)
    truths = _table("true-table", wording.true_leak_columns(unit), true_rows[:MAX_SOURCES], len(true_rows))
    limit_caption = (
        f"Detection limit: the smallest leak that would have been seen [{unit}]. The palest is not cleared"
    )
    return Template(_read_file("leaks.html")).substitute(
        caption=_estimate_caption(trial) if trial.smallest_seen is None else limit_caption,
        coverage=verdict.coverage(trial, trial.grid, unit, result.leak_heights),
        leaks=leaks if trial.leaks else f"<p>{verdict.leak_headline(trial)}.</p>",
        remarks="".join(
            f"<li>{line}</li>" for line in verdict.remarks(trial, trial.grid, unit)[:MAX_SOURCES]
        ),
        ended=f"<h3>{wording.ENDED_HEADING}</h3>{ended}" if trial.ended else "",
        true_leaks=truths if true_rows else "",
        wind=_wind(trial),
    )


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
        [f'<span class="rank {kind}">{rank}</span>', *row]
        for kind, (rank, *row) in zip(kinds[:MAX_SOURCES], rows, strict=False)
    ]
    if "latitude" in columns:  # one below the other, or the rates would be pushed out of sight
        at = columns.index("latitude")
        shown = [[*row[:at], "<br>".join(row[at : at + 2]), *row[at + 2 :]] for row in shown]
        columns = [*columns[:at], "lat., lon.", *columns[at + 2 :]]
    return _table(name, columns, shown, len(rows))


def _facts(result: Result) -> str:
    trial = result.trials[0]
    left, right, bottom, top = trial.grid.extent
    metres, unit = (1000, "km") if right - left >= 10_000 else (1, "m")
    area = f"{(right - left) / metres:.4g} × {(top - bottom) / metres:.4g} {unit}"
    facts = [
        (wording.counted(len(trial.robots), "robot"), wording.which_trial(result)),
        (wording.counted(trial.steps, "step"), f"of {result.step_period:g} s each"),
        (area, f"in cells of {trial.grid.resolution:.4g} m"),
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


def _robots(trial: Trial) -> str:
    rows = [
        [f'<span class="dot" style="background:{style.robot_colour(index)}"></span>{escape(name)}', *figures]
        for index, (name, *figures) in enumerate(wording.robot_rows(trial))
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
    head = "".join(f'<th scope="col">{column}</th>' for column in columns)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    rest = f'<p class="hint">{total - len(rows):,} more are in summary.json.</p>' if total > len(rows) else ""
    table = f'<table id="{name}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    return f'<div class="scroll">{table}</div>{rest}'


def _shortened(text: str, limit: int) -> str:
    return text if len(text) <= limit else f"{text[:limit]} … (shortened)"
