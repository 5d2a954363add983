"""The tutorials' commands work, and print what their pages say."""

import re

import pytest

from benchmarks.pictures.walkthrough import PAGES, follow

NUMBER = r"\d[\d,]*(?:\.\d+)?"


def shape(line):
    """Without its numbers, whose last digits differ between computers."""
    return re.sub(NUMBER, "0", " ".join(line.split()))


def missing(stated, printed):
    lines = map(shape, printed.splitlines())
    return [line for line in stated.splitlines() if shape(line) not in lines]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_tutorial(page, tmp_path, ros_env):
    steps, text = follow(page, tmp_path), page.read_text("utf-8")
    assert len(steps) == text.count("```text") >= 3
    assert set(re.findall(r"<!-- needs: (\w+)", text)) <= {"Gazebo", "hardware"}
    for step in steps:
        assert step.status == step.stated_status, step.printed
        assert missing(step.stated, step.printed) == [], step.printed
        assert "Traceback" not in step.printed
        counts = r"\d+ (?:leak|source)s? (?:confirmed|suspected|found)"
        assert set(re.findall(counts, step.stated)) <= set(re.findall(counts, step.printed))


def test_each_stated_line_needs_a_printed_one_of_its_own():
    assert missing("1 confirmed 2.5\n2 confirmed 3", "header\n 1  confirmed  2.6\n2 suspected 3") == [
        "2 confirmed 3"
    ]
