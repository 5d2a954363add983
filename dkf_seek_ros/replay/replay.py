"""The filter run again over a bag, as by one robot that heard all the others."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.limits import MAX_STEPS
from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.formats.bags.bag import Bag
from dkf_seek_ros.formats.bags.tracks import read_tracks
from dkf_seek_ros.replay.logs import Log, make_log
from dkf_seek_ros.replay.recorded_site import check_format, recorded_site
from dkf_seek_ros.replay.settings import Settings
from dkf_seek_ros.replay.topics import Topics, find_topics
from dkf_seek_ros.report.results import Frame, Result, RobotFigures, Trial, frame_stride
from dkf_seek_ros.report.wording import counted
from dkf_seek_ros.scenario.assembly import make_belief, make_source_finder
from dkf_seek_ros.scenario.loading import Overrides, load_scenario, load_site, parse_overrides
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.sensing.readings import Readings


class Replay:
    """A bag with its scenario, ready to run."""

    def __init__(self, path: Path, scenario: str | Path | None = None, overrides: Overrides = ()) -> None:
        """Read and check everything. Raises InputError."""
        self._settings = settings = Settings(parse_overrides(overrides))
        # The scenario first, as its mistakes are the quicker to find.
        site = load_site(load_scenario(scenario, settings.scenario_overrides)) if scenario else None
        self._bag = bag = Bag(path)
        tracks = read_tracks(bag)
        check_format(bag)
        if bag.damage and not tracks:
            raise InputError(f"{path}: no pose or reading could be saved: {bag.damage[0]}")
        self.site = site or recorded_site(bag, settings.scenario_overrides)
        self.name = f"{bag.metadata.get('name', path.resolve().stem)}-replay"
        self._notes = [f"{damage}; what came before that is used" for damage in bag.damage]
        robots = find_topics(bag, tracks, settings, self.site.names, self.site.scenario.frame, self._notes)
        self._logs = {name: self._log(name, topics) for name, topics in robots.items()}
        self._start, self.steps = self._span()

    def run(self, watcher: Callable[[int], bool] = lambda steps: True) -> Result:
        """`watcher` is told of each step, and stops the replay by returning False."""
        site = self.site
        belief = make_belief(site, next(iter(self._logs)), site.scenario.seed)
        stride = frame_stride(self.steps, site.grid.size)
        bounds = {name: self._bounds(log.readings) for name, log in self._logs.items()}
        frames: list[Frame] = []
        unusable: Counter[str] = Counter()
        for step in range(self.steps):
            evidence = []
            for session, (name, log) in enumerate(self._logs.items()):
                rows = log.readings[bounds[name][step] : bounds[name][step + 1]]
                readings = Readings(rows[:, 1:3], rows[:, 3], rows[:, 4])
                (cells, sums), refused = belief.channel.weigh(readings, site.robot(name).noise_variance)
                evidence.append(Evidence(name, session, step, cells, *sums.T))
                unusable[name] += refused
            is_last = not watcher(1) or step == self.steps - 1
            if step % stride and not is_last:
                belief.absorb(step, evidence)
                continue
            belief.update(step, evidence)
            frames.append(Frame(step, None, site.grid.as_map(belief.mean), site.grid.as_map(belief.std), []))
            if is_last:
                break
        notes = [
            f"{name}: {counted(count, 'reading')} not used: it is far too large for filter.prior_std"
            for name, count in (+unusable).items()
        ]
        return self._result(belief, frames, self._notes + notes)

    def _result(self, belief: Belief, frames: list[Frame], notes: list[str]) -> Result:
        site, last, logs = self.site, frames[-1], self._logs
        steps = last.step + 1
        positions = np.stack([self._places(log.poses, steps, hold=False) for log in logs.values()], axis=1)
        goals = np.stack([self._places(log.goals, steps, hold=True) for log in logs.values()], axis=1)
        robots = {}
        for name, path in zip(logs, positions.swapaxes(0, 1), strict=True):
            seen = path[np.isfinite(path[:, 0])]
            robots[name] = RobotFigures(
                len(seen), float(np.hypot(*np.diff(seen, axis=0).T).sum()), 0, math.nan
            )
        sources = make_source_finder(site)(belief.mean, belief.std)
        trial = Trial(
            site.scenario.seed,
            site.grid,
            robots,
            positions,
            goals,
            None,
            None,
            None,
            last.mean,
            last.std,
            sources,
            frames,
            notes,
        )
        origin = f"# A replay of {json.dumps(str(self._bag.path))}"
        origin += "".join(
            f"\n#   --set {key}={json.dumps(value)}" for key, value in self._settings.given.items()
        )
        scenario = f"{origin}\n{site.scenario.origin.as_yaml()}"
        radii = {name: site.robot(name).sensor_radius * log.has_disk for name, log in logs.items()}
        return Result(self.name, scenario, site.scenario.step_period, radii, [trial], steps == self.steps)

    def _log(self, name: str, topics: Topics) -> Log:
        try:
            log = make_log(topics, partial(self._settings.of, name), self.site.grid, self.site.scenario.frame)
        except InputError as error:
            raise InputError(f"{self._bag.path}: {error}") from None
        used = [track for track in (topics.sensor, topics.pose) if track]
        if not self._bag.metadata:  # the topics were a guess, which the user should see
            where = " at ".join(track.topic for track in used)
            self._notes.append(f"{name}: {counted(len(log.readings), 'reading')} from {where}")
        self._notes += [
            f"{name}: {counted(n, 'reading')} not used: {cause}" for cause, n in log.dropped.items()
        ]
        self._notes += [
            f"{track.topic}: its stamps were shifted by {track.stamps.offset:.1f} s, to the bag's clock"
            for track in used
            if track.stamps.clock_is_off
        ]
        if topics.pose and topics.pose.unreadable:
            self._notes.append(
                f"{topics.pose.topic}: {counted(topics.pose.unreadable, 'message')} cannot be decoded"
            )
        return log

    def _span(self) -> tuple[float, int]:
        """The moment of step 0, and the number of steps."""
        moments = np.concatenate([log.readings[:, 0] for log in self._logs.values()])
        if not len(moments):
            causes = sum((log.dropped for log in self._logs.values()), Counter[str]()).most_common(1)
            raise InputError(
                f"{self._bag.path}: no reading can be used: {causes[0][0] if causes else 'all are empty'}"
            )
        start = 0.0 if self._bag.metadata else float(moments.min())
        seconds, scenario = moments.max() - start, self.site.scenario
        steps = math.floor(self._in_steps(seconds)) + 1
        if "steps" in scenario.origin.overrides:
            steps = min(steps, scenario.steps)
        if steps > MAX_STEPS:
            raise InputError(
                f"{self._bag.path}: its readings span {seconds:,.0f} s, more than {MAX_STEPS:,} steps "
                f"of step_period {scenario.step_period:g}. Did its clock jump?"
            )
        return start, steps

    def _in_steps(self, seconds: Floats) -> Floats:
        # A moment on the border between two steps belongs to the later, however it was rounded.
        return (seconds + 1 / schemas.SECOND) / self.site.scenario.step_period + 1e-6

    def _bounds(self, rows: Floats) -> Ints:
        """The rows of step k are those from bounds[k] up to bounds[k + 1]."""
        return np.searchsorted(self._in_steps(rows[:, 0] - self._start), np.arange(self.steps + 1))

    def _places(self, rows: Floats, steps: int, hold: bool) -> Floats:
        """The last place of each step. In a step with none it is NaN, or with `hold` the one before."""
        bounds = self._bounds(rows)[: steps + 1]
        known = bounds[1:] > (0 if hold else bounds[:-1])
        places = np.full((steps, 2), np.nan)
        places[known] = rows[bounds[1:][known] - 1, 1:]
        return places
