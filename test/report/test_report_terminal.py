"""The closing words, the progress display and the figures in them."""

import io
import sys

import numpy as np
import pytest
from scipy import stats
from support.results import ODD_RESULTS, sample_result, sample_trial

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.report import wording
from dkf_seek_ros.report.statistics import mean_interval
from dkf_seek_ros.report.terminal import print_result, progress


@pytest.fixture(autouse=True)
def plain_output(monkeypatch):
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("COLUMNS", "100")


def test_the_interval_is_students():
    samples = np.random.default_rng(0).normal(size=(3, 7))
    mean, half_width = mean_interval(samples, axis=1)
    expected = stats.ttest_1samp(samples, 0, axis=1).confidence_interval(0.95)
    np.testing.assert_allclose([mean - half_width, mean + half_width], expected)
    np.testing.assert_equal(mean_interval([4.0]), (4.0, np.nan))


@pytest.mark.parametrize(
    ("value", "words"),
    [(0.5, "0.500"), (99.97, "100"), (12345.6, "12,346"), (3e-7, "3.00e-07"), (np.nan, "–")],
)
def test_amounts_have_three_digits_in_any_unit(value, words):
    assert wording.amount(value) == words


def test_coordinates_tell_cells_apart_far_from_the_origin():
    assert wording.coordinate(5_412_345.125, Grid.open(1, 1, 0.05)) == "5412345.125"
    assert wording.coordinate(1250.0, Grid.open(1, 1, 500.0)) == "1250"


def test_the_table_says_which_trial_it_shows(tmp_path, capsys):
    trials = [
        sample_trial(seed=7 + n, regret=np.full(10, regret), notes=["slow radio", *["[red]x died"] * n])
        for n, regret in enumerate((2.0, 3.0))
    ]
    print_result(sample_result(*trials, complete=False), tmp_path)
    words = " ".join(capsys.readouterr().out.split())
    assert "1 source found in 10 steps (trial 0 of 2, seed 7)" in words
    assert "1 -0.25 14.75 36.0 2.00" in words
    assert "alpha 10 12.5 34.6 kB 1.25" in words
    assert "0.250 ± 0.635 (mean and 95 % interval of 2 trials)" in words
    assert "stopped early" in words and "Trial 1: [red]x died" in words and words.count("slow radio") == 1
    assert str(tmp_path) in words


@pytest.mark.parametrize("case", ODD_RESULTS)
def test_any_result_prints_on_an_ascii_terminal(tmp_path, monkeypatch, case):
    screen = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", screen)
    print_result(ODD_RESULTS[case](), tmp_path / "größe")
    shown = screen.buffer.getvalue().decode()
    assert "gr??e" in shown and "nan" not in shown.split()


def test_a_log_gets_a_few_plain_lines(capsys):
    with progress(1000, "demo") as advance:
        for _ in range(500):
            advance(2)
    out, err = capsys.readouterr()
    assert out == ""
    assert [line.split()[1] for line in err.splitlines()] == [f"{n}/1000" for n in range(200, 1001, 200)]


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress(10, "[demo]") as advance:
        advance(7)
    out, err = capsys.readouterr()
    assert out == "" and "[demo]" in err and "7/10" in err and "━" in err
