"""A small site in a wind, and a log of it that this file works out itself."""

import json
import math
from pathlib import Path

import numpy as np

LEAKS = [{"at": [11, 23], "rate": 0.8}, {"at": [27, 9], "rate": 0.3}]
YARD = {
    "steps": 240,
    "field": {
        "size": [48, 32],
        "resolution": 2,
        "background": 2,
        "wind": [2, 0.3],
        "wander": 0.4,
        "releases": LEAKS,
    },
    "fleet": {"robots": 2, "noise_variance": 0.01, "wind_noise": 0.2, "max_speed": 1},
    "filter": {"wind": "measured", "prior_mean": 2, "prior_std": 30},
    "plume": {"gas": "methane"},
    "planner": {"policy": "survey"},
}
PPM_M3_A_SECOND = 409.5  # in 1 kg/h of methane at 15 °C and 101,325 Pa


def yard_file(folder, **sections):
    path = Path(folder, "yard.yaml")
    path.write_text(json.dumps(YARD | sections))
    return path


def confirmed(leaks):
    return [leak for leak in leaks if leak.status == "confirmed"]


def assert_finds(leaks, true_leaks=LEAKS, within=4):
    """Each is confirmed, at about its rate, and no other is."""
    assert len(confirmed(leaks)) == len(true_leaks), leaks
    for true in true_leaks:
        leak = min(confirmed(leaks), key=lambda found: math.dist((found.x, found.y), true["at"]))
        assert math.dist((leak.x, leak.y), true["at"]) <= within, leaks
        assert 0.5 < leak.rate / true["rate"] < 2 and leak.rate_low < true["rate"] < leak.rate_high, leaks


def textbook_plume(place, leak, rate, wind, height=1.0, leak_height=1.0):
    """ppm of methane, with spreads that are not quite those of the fit."""
    speed, (east, north) = math.hypot(*wind), np.subtract(place, leak)
    along, across = (east * wind[0] + north * wind[1]) / speed, (north * wind[0] - east * wind[1]) / speed
    wide, deep = (math.hypot(0.7, slope * max(along, 0)) for slope in (0.2, 0.08))
    vertical = sum(math.exp(-0.5 * ((height + sign * leak_height) / deep) ** 2) for sign in (1, -1))
    sideways = math.exp(-0.5 * (across**2 + min(along, 0) ** 2) / wide**2)
    return PPM_M3_A_SECOND * rate * sideways * vertical / (math.tau * speed * wide * deep)


def fence_log(leak=(21, 13), rate=1.0, minutes=120, height=1.0):
    """Rows of six fixed sensors, each with a background of its own, while the wind goes once round."""
    random, rows = np.random.default_rng(0), []
    for minute in range(minutes):
        angle = math.tau * minute / minutes
        wind = 3 * math.cos(angle), 3 * math.sin(angle)
        for number, place in enumerate([(1, 1), (23, 1), (47, 1), (47, 31), (23, 31), (1, 31)]):
            gas = textbook_plume(place, leak, rate, wind, height) * random.gamma(4, 1 / 4)
            value = 1.5 + 0.4 * number + gas + random.normal(0, 0.1)
            row = (60 * minute, f"s{number}", *place, value, *wind)
            rows.append(
                dict(zip(("time", "robot", "x", "y", "concentration", "wind_x", "wind_y"), row, strict=True))
            )
    return rows
