"""What a result claims in words: warnings first, and never a false all-clear."""

from dataclasses import replace

import numpy as np
import pytest
from support.results import ENDED, eventful, eventful_findings, sample_result, sample_trial, surveyed

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.leaks.findings import Findings, ResultWarning, Total
from dkf_seek_ros.report import verdict, wording
from dkf_seek_ros.report.page import render_page
from dkf_seek_ros.report.results import TrueLeak
from dkf_seek_ros.report.terminal import print_result


@pytest.fixture
def printed(tmp_path, capsys, monkeypatch):
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("COLUMNS", "80")

    def printed(result):
        print_result(result, tmp_path)
        return " ".join(capsys.readouterr().out.split())

    return printed


def without_leaks(**changes):
    cleared = np.full((12, 20), 0.02)
    return sample_result(sample_trial(sources=[], smallest_seen=cleared, total=Total(0, 0, 0.1), **changes))


def test_the_terminal_begins_with_the_warnings_and_keeps_every_number_whole(printed):
    words = printed(eventful(datum=(-33.9, 151.2)))
    assert words.startswith("warning unexplained_gas: Gas near x 6 m")
    assert "2 confirmed -33.899869 151.200011 1.00 3.5 0.5* 0.2 to 1.1 0:18" in words
    assert "Total now: 32 kg/h (90 % interval 6 to 200), which may leave out the unexplained gas." in words
    assert "* Leak 2 is intermittent" in words and "Leak 3 lies 150 m outside the area" in words
    assert "E1 -33.899901 151.200032 0.80 2 1.1 to 3.9 0:04 0:12" in words.split("Leaks that have ended")[1]
    assert "at a height of 0 to 8 m" in words


def test_a_suspect_is_not_said_to_be_intermittent_for_sure():
    suspect = replace(eventful_findings().leaks[1], status="suspected")
    (remark,) = verdict.remarks(Findings([suspect]), sample_trial().grid)
    assert "may be intermittent" in remark


@pytest.mark.parametrize("ended", [[], [ENDED]])
@pytest.mark.parametrize("code", ["unexplained_gas", "poor_fit"])
def test_gas_that_is_not_explained_is_never_an_all_clear(printed, code, ended):
    clear, doubtful = without_leaks(), without_leaks(warnings=[ResultWarning(code, "Look.")], ended=ended)
    for output in (printed, render_page):
        for claim in ("No leak", "No source found", "Total now: 0"):
            assert claim in output(clear) and claim not in output(doubtful)
        assert "explained gas found" in output(doubtful) and "The site is not cleared" in output(doubtful)


def test_with_only_ended_leaks_it_says_that_none_is_there_now(printed):
    result = without_leaks(ended=[ENDED], true_leaks=[TrueLeak(3, 11.5, 2, 2, 6)])
    for words in (printed(result), render_page(result)):
        assert "No leak is seen now, but 1 has ended" in words and "No leak found" not in words
    assert wording.true_leak_rows(result.trials[0])[0][2:] == ["E1, ended", "0.50", "2"]


def test_a_warning_of_a_later_trial_is_shown_too():
    result = sample_result(
        surveyed(sample_trial()), sample_trial(warnings=[ResultWarning("poor_fit", "Look.")])
    )
    assert verdict.warnings(result) == ["Trial 1: warning poor_fit: Look."]


@pytest.mark.parametrize(
    ("known", "limits", "rest"),
    [
        (1000, "50 kg/h on 50 %, 90 kg/h on 90 %, 100 kg/h on 100 %", ""),
        (
            999,
            "50 kg/h on 50 %, 90 kg/h on 90 %, 100 kg/h on 99 %",
            " Nothing can be ruled out on the other 1 %.",
        ),
        (200, "20 kg/h on 20 %", " Nothing can be ruled out on the other 80 %."),
        (3, "0.3 kg/h on less than 1 %", " Nothing can be ruled out on the rest."),
    ],
)
def test_the_detection_limit_is_claimed_only_for_the_ground_that_has_one(known, limits, rest):
    rates = np.where(np.arange(1000) < known, np.arange(1, 1001) / 10, np.nan)
    assert verdict.coverage(Findings(smallest_seen=rates), Grid.open(10, 100, 1.0), "kg/h", (1.5, 1.5)) == (
        f"No leak but those listed is likely to exceed {limits} of the ground. "
        f"That covers steady leaks at a height of 1.5 m.{rest}"
    )


def test_with_no_detection_limit_anywhere_nothing_is_ruled_out(printed):
    result = sample_result(sample_trial(smallest_seen=np.full((12, 20), np.nan)))
    for words in (printed(result), render_page(result)):
        assert "Nothing can be ruled out:" in words and "likely to exceed" not in words


def test_the_topics_notes_begin_with_what_its_fields_cannot_hold():
    found = eventful_findings()
    assert verdict.topic_notes(replace(found, warnings=found.warnings[1:]), sample_trial().grid, "kg/h") == [
        "warning outside_area: Leak 3 lies outside the area, where no robot can confirm it.",
        "ended leak at x 3.00 m, y 11.00 m: it emitted 2 kg/h from round 2 to 6",
        "intermittent leak at x 1.00 m, y 14.50 m: it comes and goes, and its rate is that while it is open",
        "total now: 32 kg/h (90 % interval 6 to 200)",
        "slow radio",
    ]
