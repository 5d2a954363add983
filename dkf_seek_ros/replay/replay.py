"""The filter and the leak fit run over a bag or a log, as by one robot that heard all the others."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.limits import MAX_STEPS
from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.leaks.encoder import PAIRING_SECONDS
from dkf_seek_ros.leaks.findings import CONFIRMED, Findings
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.leaks.wind import carrying
from dkf_seek_ros.replay import tables
from dkf_seek_ros.replay.bags import read_bag
from dkf_seek_ros.replay.logs import RobotLog
from dkf_seek_ros.replay.settings import ReplaySettings
from dkf_seek_ros.replay.survey_map import SurveyMap
from dkf_seek_ros.report.results import Frame, Result, RobotFigures, Trial, frame_stride
from dkf_seek_ros.report.wording import counted
from dkf_seek_ros.scenario.assembly import make_belief, make_casebook, make_channel, make_mapper, make_senses
from dkf_seek_ros.scenario.loading import Overrides, load_scenario, load_site, parse_overrides
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.leak_evidence import WINDS
from dkf_seek_ros.seeker.sensor_pipeline import SensorPipeline
from dkf_seek_ros.sensing.readings import Readings, mean_wind

FILTER_KEYS = ("method", "gamma", "disturbance")


class Replay:
    """A bag or a log with its scenario, given or derived, ready to run."""

    def __init__(self, path: Path, scenario: str | Path | None = None, overrides: Overrides = ()) -> None:
        """Read and check everything. Raises InputError."""
        self._settings = settings = ReplaySettings(parse_overrides(overrides))
        # The scenario first, as its mistakes are the quicker to find.
        site = load_site(load_scenario(scenario, settings.scenario_overrides)) if scenario else None
        self._forgotten = settings.forgotten(site.scenario.origin.path) if site else []
        is_table = path.suffix.lower() in tables.SUFFIXES and not path.is_dir()
        self._path, self._book = path, (tables.read_table if is_table else read_bag)(path, site, settings)
        self.site, self._logs, self.name = self._book.site, self._book.logs, f"{self._book.name}-replay"
        is_asked = any(self.site.scenario.origin.is_written("filter", key) for key in FILTER_KEYS)
        self._is_survey = not self._book.is_ours and not is_asked
        self._start, self.steps = self._span()

    def run(self, watcher: Callable[[int], bool] = lambda steps: True, all_frames: bool = True) -> Result:
        """`watcher` is told of each step, and stops the replay by returning False.

        Without `all_frames`, only the first and the last map are solved.
        """
        bad: list[tuple[str, int, int]] = []
        result = self._play(watcher, bad, [], all_frames)
        # What a sensor gave before its fault was found is in that estimate, so it is made again without.
        return self._play(lambda _: watcher(0), [], bad, all_frames) if bad and result.complete else result

    def _play(
        self,
        watcher: Callable[[int], bool],
        found: list[tuple[str, int, int]],
        bad: list[tuple[str, int, int]],
        all_frames: bool,
    ) -> Result:
        """`found` gets each bad sensor with its first and last bad step. Those in `bad` are left out."""
        site, grid, belief, casebook = self.site, self.site.grid, self._belief(), make_casebook(self.site)
        senses = {
            name: make_senses(site, name, belief.channel, not self._book.is_ours) for name in self._logs
        }
        steps = self._busy_steps()
        rounds = zip(*(self._rounds(log, steps) for log in self._logs.values()), strict=True)
        stride, frames, done = frame_stride(len(steps), grid.size) if all_frames else len(steps), [], 0
        winds = np.full((self.steps, 2), np.nan)
        for index, (step, readings) in enumerate(zip(steps.tolist(), rounds, strict=True)):
            evidence = [
                Evidence(name, session, step, keys, columns[:, :-1].ravel(), columns[:, -1], channel)
                for session, (name, read) in enumerate(zip(senses, readings, strict=True))
                for channel, (keys, columns) in enumerate(senses[name].tables(step, read, belief))
                if len(keys)
            ]
            for name, one in senses.items():
                one.hear(evidence)
                if one.bad_since is not None:
                    found.append((name, one.bad_since, step))
                    for other in senses.values():
                        other.forget_others()
            left_out = {name for name, first, last in bad if first <= step <= last}
            evidence = [one for one in evidence if one.origin not in left_out or one.channel == WINDS]
            casebook.add(step, evidence)
            felt = mean_wind(np.reshape([read.wind for read in readings if read.wind], (-1, 2)))
            winds[step] = felt or site.told_wind(step) or math.nan
            is_last, done = not watcher(step + 1 - done) or step == self.steps - 1, step + 1
            if index % stride and not is_last:
                belief.absorb(step, evidence)
                continue
            belief.update(step, evidence)
            frames.append(Frame(step, None, grid.as_map(belief.mean), grid.as_map(belief.std), []))
            if is_last:
                break
        findings = casebook.findings()
        findings = replace(
            findings,
            notes=[*self._notes(senses), *findings.notes, *_doubts(findings, grid, self._logs.values())],
        )
        wind = next(filter(None, (carrying(one.wind.wind) for one in senses.values())), None)
        if isinstance(belief, SurveyMap) and np.isfinite(winds).any():
            wind = carrying(mean_wind(winds))
        return self._result(belief.sources(site.correlation_length, wind), findings, frames, winds[:done])

    def _belief(self) -> Belief:
        """A recording of ours gives what its run gave. Any other is a survey, unless a key says not."""
        site = self.site
        if self._is_survey:
            return SurveyMap(make_mapper(site), make_channel(site))
        return make_belief(site, next(iter(self._logs)), site.scenario.seed)

    def _busy_steps(self) -> Ints:
        """A survey skips its long gaps."""
        is_busy = np.full(self.steps, not self._is_survey)
        for log in self._logs.values():
            for rows in (log.readings, log.winds):
                is_busy |= np.diff(self._bounds(rows)) > 0
        is_busy[-1] = True
        after = 2 + math.ceil(PAIRING_SECONDS[1] / self.site.scenario.step_period)  # contrasts come that late
        steps = np.arange(self.steps)
        return steps[steps - np.maximum.accumulate(np.where(is_busy, steps, 0)) <= after]

    def _rounds(self, log: RobotLog, steps: Ints) -> Iterator[Readings]:
        read, blown = self._bounds(log.readings), self._bounds(log.winds)
        for step in steps:
            rows, wind = (
                log.readings[read[step] : read[step + 1]],
                log.winds[blown[step] : blown[step + 1], 1:],
            )
            elevation = float(rows[:, 5].mean()) if rows[:, 5:].size else None
            yield Readings(rows[:, 1:3], rows[:, 3], rows[:, 4], mean_wind(wind), elevation)

    def _notes(self, senses: dict[str, SensorPipeline]) -> list[str]:
        notes = [*self._forgotten, *self._book.notes]
        for name, one in senses.items():
            notes += [trouble.words(name) for trouble in one.troubles() if trouble.times]
            too_large = Counter({"it is far too large for filter.prior_std": one.unusable_readings})
            for cause, count in (self._logs[name].dropped + too_large).items():
                notes.append(f"{name}: {counted(count, 'reading')} not used: {cause}")
        return notes + max(senses.values(), key=lambda one: one.wind.problems.total()).wind.notes()

    def _result(
        self, sources: list[Source], findings: Findings, frames: list[Frame], winds: Floats
    ) -> Result:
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
        trial = Trial(
            seed=site.scenario.seed, grid=site.grid, robots=robots, positions=positions, goals=goals,
            best=None, regret=None, truth=None, mean=last.mean, std=last.std, sources=sources, frames=frames,
            notes=findings.notes, leaks=findings.leaks, wind=winds,
            smallest_seen=findings.cleared(site.grid),
        )  # fmt: skip
        origin = f"# A replay of {json.dumps(str(self._path))}{self._settings.as_comments()}"
        scenario = f"{origin}\n{site.scenario.origin.as_yaml()}"
        radii = {name: site.robot(name).sensor_radius * log.has_disk for name, log in logs.items()}
        return Result(
            self.name,
            scenario,
            site.scenario.step_period,
            radii,
            [trial],
            steps == self.steps,
            site.rate_unit,
            site.scenario.field.datum,
            unit=site.unit,
        )

    def _span(self) -> tuple[float, int]:
        """The moment of step 0, and the number of steps."""
        moments = np.concatenate([log.readings[:, 0] for log in self._logs.values()])
        if not len(moments):
            causes = sum((log.dropped for log in self._logs.values()), Counter[str]()).most_common(1)
            raise InputError(
                f"{self._path}: no reading can be used: {causes[0][0] if causes else 'all are empty'}"
            )
        start = 0.0 if self._book.is_ours else float(moments.min())
        seconds, scenario = moments.max() - start, self.site.scenario
        steps = math.floor(self._in_steps(seconds)) + 1
        if "steps" in scenario.origin.overrides:
            steps = min(steps, scenario.steps)
        if steps > MAX_STEPS:
            raise InputError(
                f"{self._path}: its readings span {seconds:,.0f} s, more than {MAX_STEPS:,} steps "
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


def _doubts(findings: Findings, grid: Grid, logs: Iterable[RobotLog]) -> Iterator[str]:
    places = np.vstack([log.readings[:, 1:3] for log in logs])
    has_rates = any(leak.rate for leak in findings.leaks) and len(places) > 2
    if has_rates and np.linalg.eigvalsh(np.cov(places.T))[0] < grid.resolution**2:
        yield "the readings lie on one line, which says little of a leak's distance, or of how many there are"
    left, right, bottom, top = grid.extent
    for rank, leak in enumerate(findings.leaks, 1):
        room = min(leak.x - left, right - leak.x, leak.y - bottom, top - leak.y)
        if leak.rate is not None and leak.status != CONFIRMED and room < 2 * grid.resolution:
            yield f"leak {rank} is at the edge of the area, so it may lie beyond, and be larger"
