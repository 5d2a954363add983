"""report.html, in a real browser."""

import os
import re
from dataclasses import replace
from datetime import datetime
from itertools import combinations

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from support.browser import Browser, find_chromium
from support.results import FAR_LEAK, ODD_RESULTS, eventful, sample_result, sample_trial, without_truth

from dkf_seek_ros.area.zones import Zones
from dkf_seek_ros.common import limits
from dkf_seek_ros.leaks.findings import ResultWarning
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.report import folder, style
from dkf_seek_ros.report.page import render_page
from dkf_seek_ros.report.results import Frame

# Where a point of the world is on a canvas, by a map of the same size that is drawn beside it.
LOCATE = """((id, point) => {
  const canvas = document.getElementById(id), clone = canvas.cloneNode();
  canvas.after(clone);
  const final = id === "final";
  const plot = new MapPlot(clone, new MapSeries(final ? data.final : data.player, data), final ? 440 : 400);
  plot.draw(0, "mean");
  clone.remove();
  return [canvas, ...plot.pixel(point)];
})"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not find_chromium():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on PATH")
    browser = Browser(tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.close()


@pytest.fixture
def show(browser, tmp_path):
    def show(result, width=1280):
        path = tmp_path / "report.html"
        path.write_text(render_page(result), encoding="utf-8")
        browser.open(path, width)
        return browser

    yield show
    assert browser.problems() == []
    requests = [event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")]
    assert [url for url in requests if not url.startswith("data:")] == [(tmp_path / "report.html").as_uri()]


def text(page, selector):
    return page.value(f"document.querySelector({selector!r}).innerText")


def colour_at(page, canvas, point):
    read = "(([canvas, x, y]) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data])"
    return np.array(page.value(f"{read}({LOCATE}({canvas!r}, {list(point)}))")[:3]) / 255


def point_at(page, canvas, point):
    scroll = """(([canvas, x, y]) => {
      canvas.scrollIntoView();
      const box = canvas.getBoundingClientRect();
      return {x: box.x + x, y: box.y + y};
    })"""
    pixel = page.value(f"{scroll}({LOCATE}({canvas!r}, {list(point)}))")
    page.call("Input.dispatchMouseEvent", type="mouseMoved", **pixel)


def slide_to(page, frame):
    page.value(f"time.value = {frame}; time.dispatchEvent(new Event('input', {{bubbles: true}}))")


def field_colour(share):
    return pytest.approx(colormaps[style.FIELD_COLOURS](share)[:3], abs=0.02)


PEAK = (-0.25, 14.75)


def test_it_opens_on_the_answer(show):
    page = show(sample_result(sample_trial()))
    assert text(page, "h1") == "1 source found"
    assert text(page, "#source-table tbody").split() == ["1", "-0.25", "14.75", "36.0", "±", "2.00", "40.0"]
    assert page.value("final.getBoundingClientRect().bottom < innerHeight")
    assert colour_at(page, "final", PEAK) == field_colour(0.9)
    assert colour_at(page, "final", (5.25, 11.25)) == field_colour(0.0)
    assert colour_at(page, "final", (-2.75, 10.25)) == pytest.approx(to_rgb(style.OBSTACLE_COLOUR))
    point_at(page, "final", PEAK)
    assert text(page, "#final-readout") == "x -0.25 m, y 14.75 m: estimate 36 ± 2, truth 40"
    page.value("document.querySelector('[value=truth]').click()")
    assert colour_at(page, "final", PEAK) == field_colour(1.0)
    page.value("document.querySelector('[value=mean]').click(); window['final-boosted'].click()")
    assert colour_at(page, "final", PEAK) == field_colour(0.9**0.4)


def test_leaks_come_before_peaks_with_the_detection_limit_and_the_wind(show):
    page = show(ODD_RESULTS["a survey"]())
    assert text(page, "h1") == "1 leak confirmed and 1 suspected" and text(page, "h2") == "Leaks"
    row = text(page, "#leak-table tbody tr").split()
    assert row == ["1", "confirmed", "-1.00", "12.00", "0.50", "1.2", "0.6", "to", "2.4", "0:14"]
    assert text(page, "#true-table tbody tr").split()[-3:] == ["confirmed", "0.20", "1.2"]
    assert "2.0 m/s on average, mostly from 270°" in text(page, ".wind")
    assert "Nothing can be ruled out on the other 51 %" in text(page, "#coverage")
    assert not page.value("document.querySelector('#source-table')")
    styles = (
        "[...document.querySelectorAll('#leak-table tbody tr')].map((row) => getComputedStyle(row).fontStyle)"
    )
    assert page.value(styles) == ["normal", "italic"]


def test_warnings_stand_above_the_headline_and_ended_leaks_apart(show):
    page = show(eventful())
    assert text(page, "header").split("\n\n")[2].startswith("warning unexplained_gas: Gas near x 6 m")
    assert text(page, "h1") == "2 leaks confirmed, 1 suspected, 1 ended and unexplained gas found"
    row = " ".join(text(page, "#leak-table tbody tr:nth-child(2)").split())
    assert row == "2 confirmed 1.00 14.50 1.00 3.5 0.5* 0.2 to 1.1 0:18"
    assert " ".join(text(page, "#ended-table tbody").split()) == "E1 3.00 11.00 0.80 2 1.1 to 3.9 0:04 0:12"
    assert "Total now: 32 kg/h (90 % interval 6 to 200)" in text(page, "header")
    assert text(page, "figcaption").startswith("Detection limit")


def test_a_real_survey_has_its_date_its_equipment_as_text_and_no_word_of_a_simulator(show, tmp_path):
    name, trial = "=1+<img src=x onerror=alert(1)>$\\frac$", without_truth(eventful().trials[0])
    square = {"type": "Polygon", "coordinates": [[[0, 11], [2, 11], [2, 13], [0, 13]]]}
    trial = replace(
        trial, true_leaks=[], started=datetime(2025, 5, 14, 9, 30),
        readings=np.arange(20.0).reshape(10, 2) ** 3, leaks=[replace(trial.leaks[0], equipment=name)],
        zones=Zones.from_geojson({"type": "Feature", "properties": {"name": name}, "geometry": square}),
    )  # fmt: skip
    page = show(result := sample_result(trial))
    assert text(page, ".about").startswith("14 May 2025, 09:30")
    assert text(page, "#leak-table tbody td:nth-child(3)") == name and not page.value(
        "document.images.length"
    )
    assert text(page, "#leak-table tbody td:last-child") == "09:30:14"
    assert "The readings along the way" in (
        words := page.value("document.body.textContent").split('{"extent')[0]
    )
    assert not re.findall(r"(?i)\b(?:simulat|truth|true|regret|seed|trial|steps?\b)", words)
    folder.write_data(result, tmp_path)
    assert f"'{name}" in (tmp_path / "leaks.csv").read_text() and not folder.write_pictures(result, tmp_path)


@pytest.mark.parametrize("position", [(157, 40), (-60, -140)])
def test_the_map_reaches_a_leak_far_outside_the_area(show, position):
    (x, y), page = (
        position,
        show(eventful(replace(FAR_LEAK, x=position[0], y=position[1], status="confirmed"))),
    )
    ends = [[x - 100, y], [x + 100, y], [x, y - 100], [x, y + 100]]
    colours = page.value(f"""(() => {{
      const clone = cleared.cloneNode();
      cleared.after(clone);
      const plot = new LeakPlot(clone, new MapSeries(data.survey.map, data), 440, data.survey.view);
      plot.draw(0, "smallest");
      clone.remove();
      return {ends}.map((end) => [...cleared.getContext("2d").getImageData(...plot.pixel(end), 1, 1).data]);
    }})()""")
    assert all(green > 150 and green > 2 * red for red, green, *_ in colours), colours
    page.value("zoomed.click()")
    assert page.value("zoomed.checkVisibility() && cleared.height / cleared.width") < 0.7
    page.value("zoomed.click()")
    assert page.value("cleared.height / cleared.width") > 0.7


def test_the_slider_moves_the_maps_the_robots_and_their_links(show):
    west, east = (2.25, 11.25), (6.25, 11.25)
    positions = np.tile([west, east, (6.25, 15.25)], (10, 1, 1))
    positions[5:, 0] = np.nan
    trial = sample_trial(names=("alpha", "bravo", "charlie"), positions=positions, goals=positions)
    trial.frames[9].links[:] = [("charlie", "bravo")]
    page = show(sample_result(trial))
    assert text(page, "#clock") == "step 9 · 18 s"
    assert colour_at(page, "mean", PEAK) == field_colour(0.9)
    assert page.value("new FleetTracks(data.robots, data.player).links(9)") == [[1, 2]]
    page.value("trails.click()")
    assert colour_at(page, "truth", west) == field_colour(0.0)
    slide_to(page, 4)
    assert text(page, "#clock") == "step 4 · 8 s"
    assert colour_at(page, "mean", PEAK) == field_colour(0.45)
    assert colour_at(page, "truth", west) == pytest.approx(to_rgb(style.robot_colour(0)))
    point_at(page, "std", east)
    assert text(page, "#player-readout").endswith("bravo")


def test_play_runs_from_the_start_to_the_end(show):
    page = show(sample_result(sample_trial(steps=4)))
    assert page.value("play.click(); [time.value, play.textContent]") == ["0", "Pause"]
    page.value("new Promise((done) => new MutationObserver(done).observe(play, {childList: true}))")
    assert (text(page, "#play"), text(page, "#clock")) == ("Play", "step 3 · 6 s")


def test_the_regret_curve_is_the_mean_of_the_trials(show):
    trials = [sample_trial(steps=3000, frames=2, regret=np.full(3000, regret)) for regret in (2.0, 4.0)]
    regret = show(sample_result(*trials)).value("data.regret")
    assert regret["cumulative"]["mean"] == pytest.approx(3.0 * (np.array(regret["steps"]) + 1))
    assert regret["steps"][-1] == 2999
    assert set(regret["share"]["mean"]) == {0.3}


def test_names_stay_text(show):
    name = "</script></pre></title><i id=made>$name & <!--"
    trial = sample_trial(names=(name, "b"), notes=[name], warnings=[ResultWarning("poor_fit", name)])
    page = show(sample_result(trial, name=name, scenario=name))
    assert page.value("document.getElementById('made')") is None
    assert page.value("data.robots[0].name") == name
    assert text(page, ".warnings") == f"warning poor_fit: {name}"
    for selector in (".name", ".notes", "#robot-table td", "#scenario"):
        assert text(page, selector) == name


@pytest.mark.parametrize("case", ODD_RESULTS)
def test_any_result_fits_a_phone(show, case):
    result = ODD_RESULTS[case]()
    page = show(result, width=360)
    assert page.value("document.documentElement.scrollWidth") <= 360
    assert not {"nan", "undefined", "none", "null"} & set(text(page, "body").lower().split())
    assert ("Cumulative regret" in text(page, "body")) == (
        result.regret_ratio is not None and not result.is_survey
    )


def test_a_narrow_peak_on_a_large_grid_stays_in_sight(show):
    trial = sample_trial(shape=(500, 500), steps=2)
    trial.truth[:] = 0
    trial.truth[101, 302] = 77
    page = show(sample_result(trial))
    highest = page.value("[data.final, data.player].map((series) => series.frames[0].truth.high)")
    assert highest == [77, 77]


@pytest.mark.parametrize("side", [50, 353])
def test_it_stays_under_ten_megabytes(side):
    random = np.random.default_rng(0)
    names = [f"robot{number:027}" for number in range(limits.MAX_ROBOTS)]
    noise, pairs = random.normal(size=(side, side)), list(combinations(names, 2))
    frames = [Frame(5 * n, noise, noise, noise, pairs[n : n + 1]) for n in range(200)]
    trial = sample_trial((side, side), 1000, names, frames=0, sources=[Source(0, 11, 1, 1)] * 5000)
    trial.frames.extend(frames)
    trial.notes.extend(f"{n}" + "'" * 1000 for n in range(100))
    page = render_page(sample_result(*[trial] * 20, scenario="&" * 1_000_000))
    assert len(page.encode()) < 10_000_000
