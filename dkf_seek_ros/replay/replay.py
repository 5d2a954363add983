"""Drives a seeker for each robot of a bag or a log through its rounds, on a perfect network."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Ints, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.limits import MAX_STEPS
from dkf_seek_ros.formats.logs.files import is_log
from dkf_seek_ros.leaks.encoder import PAIRING_SECONDS
from dkf_seek_ros.leaks.evidence import GAS_SIGMAS
from dkf_seek_ros.leaks.findings import OVER_RANGE, Findings, ResultWarning
from dkf_seek_ros.leaks.wind import HELD_SECONDS, directional_wind
from dkf_seek_ros.replay.consensus import PerfectNetwork, ReplayConsensus, Retraction
from dkf_seek_ros.replay.hindsight import KnownSensor, learn_sensor
from dkf_seek_ros.replay.logs import FleetLog, RobotLog
from dkf_seek_ros.replay.settings import ReplaySettings
from dkf_seek_ros.replay.static_map import StaticMap
from dkf_seek_ros.replay.tables import read_tables
from dkf_seek_ros.report.results import Frame, Result, RobotFigures, Trial, frame_stride
from dkf_seek_ros.report.wording import counted
from dkf_seek_ros.scenario.assembly import make_belief, make_channel, make_learner, make_mapper, make_seeker
from dkf_seek_ros.scenario.loading import Overrides, load_scenario, load_site, parse_overrides
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.leak_evidence import WINDS
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.sensor_reports import SENSORS, over_range_warnings
from dkf_seek_ros.sensing.readings import Readings, mean_wind
from dkf_seek_ros.sensing.response import StatedResponse
from dkf_seek_ros.sensing.settings import stated_response

FILTER_KEYS = ("method", "gamma", "disturbance")


class Replay:
    """A bag or a log with its scenario, given or derived, ready to run."""

    def __init__(
        self, paths: Path | Sequence[Path], scenario: str | Path | None = None, overrides: Overrides = ()
    ) -> None:
        """Read and check everything: one bag, or one or more logs. Raises InputError."""
        self._paths = [paths] if isinstance(paths, Path) else list(dict.fromkeys(paths))
        self._path, self._settings = self._paths[0], ReplaySettings(parse_overrides(overrides))
        # The scenario first, as its mistakes are the quicker to find.
        site = load_site(load_scenario(scenario, self._settings.scenario_overrides)) if scenario else None
        if site:
            self._settings.adopt(site.scenario)
        self._fleet_log = _read(self._paths, site, self._settings)
        self.site, self._logs, self.name = (
            self._fleet_log.site,
            self._fleet_log.logs,
            f"{self._fleet_log.name}-replay",
        )
        is_asked = any(self.site.scenario.origin.is_written("filter", key) for key in FILTER_KEYS)
        self._is_static = not self._fleet_log.is_ours and not is_asked
        self._known: dict[str, KnownSensor] = {}
        if not self._fleet_log.is_ours:  # a recording of ours is learned as its robots did
            self._known = {
                name: learn_sensor(self.site, name, log, self._stated(name))
                for name, log in self._logs.items()
            }
            self._logs = {name: known.log for name, known in self._known.items()}
        self._start, self.steps = self._span()

    def run(self, watcher: Callable[[int], bool] = lambda steps: True, all_frames: bool = True) -> Result:
        """Replay all steps. `watcher` is told how many have passed, and stops it by returning False.

        Without `all_frames`, only the first and the last map are solved.
        """
        result, retractions = self._play(watcher, [], all_frames)
        if retractions and result.complete:
            # What a robot took back is still in that estimate, so it is made again without.
            result, _ = self._play(lambda _: watcher(0), retractions, all_frames)
        return result

    def _play(
        self, watcher: Callable[[int], bool], left_out: list[Retraction], all_frames: bool
    ) -> tuple[Result, list[Retraction]]:
        """Return the result without the readings that are `left_out`, and what the seekers retracted."""
        site, grid, belief, network = self.site, self.site.grid, self._belief(), PerfectNetwork()
        seekers = [self._seeker(name, session, belief, network) for session, name in enumerate(self._logs)]
        steps = self._busy_steps()
        rounds = zip(*(self._rounds(log, steps) for log in self._logs.values()), strict=True)
        stride, frames, done = frame_stride(len(steps), grid.size) if all_frames else len(steps), [], 0
        winds = np.full((self.steps, 2), np.nan)
        for index, (step, readings) in enumerate(zip(steps.tolist(), rounds, strict=True)):
            network.evidence, retracted = [], len(network.retractions)
            for seeker, own in zip(seekers, readings, strict=True):
                seeker.measure(step, grid.origin, own)  # it chooses no goal, so any position will do
            replaced = {
                taken.robot: taken.restated.get(step, [])
                for taken in left_out
                if taken.first <= step <= taken.last
            }
            bad = [
                piece
                for piece in network.evidence
                if piece.origin in replaced and piece.channel not in (WINDS, SENSORS)
            ]
            network.evidence = [piece for piece in network.evidence if piece not in bad]
            network.evidence += [piece for pieces in replaced.values() for piece in pieces]
            for seeker in seekers:
                if len(network.retractions) > retracted:
                    seeker.sensor.forget_others()
                seeker.update(seeker.gather())
                seeker.sensor.cross_check(bad)  # so that this pass finds the same faults as the first
            measured = mean_wind(np.reshape([own.wind for own in readings if own.wind], (-1, 2)))
            winds[step] = measured or site.assumed_wind(step) or math.nan
            is_last, done = not watcher(step + 1 - done) or step == self.steps - 1, step + 1
            if is_last or index % stride == 0:
                frames.append(Frame(step, None, grid.as_map(belief.mean), grid.as_map(belief.std), []))
            if is_last:
                break
        return self._result(seekers, frames, winds[:done]), network.retractions

    def _stated(self, name: str) -> StatedResponse:
        return stated_response(partial(self._settings.of, name))

    def _seeker(self, name: str, session: int, belief: Belief, network: PerfectNetwork) -> Seeker:
        known, consensus = self._known.get(name), partial(ReplayConsensus, network)
        learner = known.learner if known else make_learner(self.site, name, self._stated(name))
        seeker = make_seeker(
            self.site,
            name,
            session,
            belief=belief,
            make_consensus=consensus,
            is_log=bool(known),
            learner=learner,
        )
        if known and known.baseline:
            seeker.sensor.baseline.resume(known.baseline)
        return seeker

    def _belief(self) -> Belief:
        """Return the run's own filter for a recording of ours; else a static map, unless a key asks."""
        site = self.site
        if self._is_static:
            return StaticMap(make_mapper(site), make_channel(site))
        return make_belief(site, next(iter(self._logs)), site.scenario.seed)

    def _busy_steps(self) -> Ints:
        """Return the steps to run. A static map skips long gaps."""
        is_busy = np.full(self.steps, not self._is_static)
        for log in self._logs.values():
            for times in (log.readings.times, log.winds[:, 0]):
                is_busy |= np.diff(self._bounds(times)) > 0
        is_busy[-1] = True
        after = 2 + math.ceil(PAIRING_SECONDS[1] / self.site.scenario.step_period)  # contrasts come that late
        steps = np.arange(self.steps)
        return steps[steps - np.maximum.accumulate(np.where(is_busy, steps, 0)) <= after]

    def _rounds(self, log: RobotLog, steps: Ints) -> Iterator[Readings]:
        """Yield the readings of each step, with its mean wind."""
        read, blown = self._bounds(log.readings.times), self._bounds(log.winds[:, 0])
        for step in steps:
            readings = log.readings[read[step] : read[step + 1]]
            readings.wind = mean_wind(log.winds[blown[step] : blown[step + 1], 1:])
            if step == 0 and readings.wind is None and not self._fleet_log.is_ours:
                readings.wind = _nearest_wind(log.winds, self._start)
            yield readings

    def _notes(self, seekers: list[Seeker]) -> list[str]:
        notes = [*self._fleet_log.remarks.notes, *(said for said in self._clocks() if isinstance(said, str))]
        for name, sensor in ((seeker.name, seeker.sensor) for seeker in seekers):
            notes += [fault.describe(name) for fault in sensor.faults() if fault.times]
            too_large = Counter({"it is far too large for filter.prior_std": sensor.unusable_readings})
            for cause, count in (self._logs[name].dropped + too_large).items():
                notes.append(f"{name}: {counted(count, 'reading')} not used: {cause}")
        winds = (seeker.sensor.wind for seeker in seekers)
        notes += seekers[0].sensor_reports.notes()
        return notes + max(winds, key=lambda wind: wind.problems.total()).notes()

    def _warnings(self, seekers: list[Seeker]) -> list[ResultWarning]:
        warnings = seekers[0].sensor_reports.warnings() + self._fleet_log.remarks.warnings
        if not any(warning.code == OVER_RANGE for warning in warnings):
            warnings += over_range_warnings(
                (one.name, fault) for one in seekers for fault in one.sensor.faults()
            )
        return warnings + [said for said in self._clocks() if isinstance(said, ResultWarning)]

    def _clocks(self) -> Iterator[str | ResultWarning]:
        """Say what is known of the clocks of each sensor whose gas and track were joined."""
        for name, (log, learner) in (
            (name, (known.log, known.learner)) for name, known in self._known.items()
        ):
            if log.clocks and len(log.readings) and np.ptp(log.poses[:, 1:], axis=0).any():
                noise = math.sqrt(self.site.robot(name).noise_variance)
                has_gas = log.enhancements().max() > GAS_SIGMAS * noise
                yield log.clocks.verdict(learner.response.delay, learner.has_shown_delay, has_gas)

    def _result(self, seekers: list[Seeker], frames: list[Frame], winds: Floats) -> Result:
        site, last, logs = self.site, frames[-1], self._logs
        belief, findings = seekers[0].belief, seekers[0].leak_evidence.fit_job()()  # all hold the same
        for seeker in seekers[1:]:
            seekers[0].mission.hear(seeker.name, seeker.mission.report())
        findings = seekers[0].mission.annotated(findings)
        findings = replace(findings, warnings=findings.warnings + self._warnings(seekers))
        notes = [*self._notes(seekers), *findings.notes, *_caveats(findings, site.grid, logs.values())]
        wind = next(filter(None, (directional_wind(seeker.sensor.wind.wind) for seeker in seekers)), None)
        if self._is_static and np.isfinite(winds).any():
            wind = directional_wind(mean_wind(winds))
        sources = belief.sources(site.correlation_length, wind)
        steps = last.step + 1
        positions = np.stack([self._positions(log.poses, steps, hold=False) for log in logs.values()], axis=1)
        goals = np.stack([self._positions(log.goals, steps, hold=True) for log in logs.values()], axis=1)
        robots = {name: RobotFigures.of_path(positions[:, index]) for index, name in enumerate(logs)}
        readings = np.stack([self._highest(log.readings, steps) for log in logs.values()], axis=1)
        epoch = self._fleet_log.epoch
        trial = Trial(
            site.scenario.seed, site.grid, robots, positions, goals, last.mean, last.std, sources,
            frames=frames, notes=notes, wind=winds, readings=readings,
            started=epoch and epoch + timedelta(seconds=self._start), **findings.for_trial(site.grid),
        )  # fmt: skip
        origin = f"# A replay of {', '.join(json.dumps(str(path)) for path in self._paths)}"
        stored = self._settings.stored(site.scenario)
        changes = {"replay": stored} if stored or site.scenario.replay else None
        scenario = f"{origin}\n{site.scenario.origin.as_yaml(changes)}"
        radii = {name: site.robot(name).sensor_radius * log.has_disk for name, log in logs.items()}
        period, datum, is_complete = site.scenario.step_period, site.scenario.field.datum, steps == self.steps
        return Result(
            self.name, scenario, period, radii, [trial], is_complete, site.rate_unit, datum, unit=site.unit,
            leak_heights=site.leak_heights, gas_limit=site.scenario.mission.gas_limit,
        )  # fmt: skip

    def _span(self) -> tuple[float, int]:
        """Return the time of step 0 in seconds, and the number of steps."""
        times = np.concatenate([log.readings.times for log in self._logs.values()])
        if not len(times):
            causes = sum((log.dropped for log in self._logs.values()), Counter[str]()).most_common(1)
            raise InputError(
                f"{self._path}: no reading can be used: {causes[0][0] if causes else 'all are empty'}"
            )
        start = 0.0 if self._fleet_log.is_ours else float(times.min())
        seconds, scenario = times.max() - start, self.site.scenario
        steps = math.floor(self._in_steps(seconds)) + 1
        steps = min(steps, self._settings.steps(scenario) or steps)
        if steps > MAX_STEPS:
            raise InputError(
                f"{self._path}: its readings span {seconds:,.0f} s, more than {MAX_STEPS:,} steps "
                f"of step_period {scenario.step_period:g}. Did its clock jump?"
            )
        return start, steps

    def _in_steps(self, seconds: Floats) -> Floats:
        # A time on the border between two steps belongs to the later, however it was rounded.
        return (seconds + 1e-9) / self.site.scenario.step_period + 1e-6

    def _bounds(self, times: Floats) -> Ints:
        """Return indices such that the times of step k are those from bounds[k] up to bounds[k + 1]."""
        return np.searchsorted(self._in_steps(times - self._start), np.arange(self.steps + 1))

    def _highest(self, readings: Readings, steps: int) -> Floats:
        """Return each step's highest reading, or NaN."""
        highest, bounds = np.full(steps, np.nan), self._bounds(readings.times)[: steps + 1]
        has_some = np.diff(bounds) > 0
        highest[has_some] = np.fmax.reduceat(readings.values[: bounds[-1]], bounds[:-1][has_some])
        return highest

    def _positions(self, rows: Floats, steps: int, hold: bool) -> Floats:
        """Return each step's last position. In a step with none it is NaN, or with `hold` the one before."""
        bounds = self._bounds(rows[:, 0])[: steps + 1]
        known = bounds[1:] > (0 if hold else bounds[:-1])
        points = np.full((steps, 2), np.nan)
        points[known] = rows[bounds[1:][known] - 1, 1:]
        return points


def _read(paths: list[Path], site: Site | None, settings: ReplaySettings) -> FleetLog:
    if not (bags := [path for path in paths if not is_log(path)]):
        return read_tables(paths, site, settings)
    if len(paths) > 1:
        if not bags[0].exists():
            raise InputError(f"{bags[0]}: no such file")
        raise InputError(
            f"{bags[0]}: is no log, and only logs are joined. Replay a bag by itself; for its parts, give "
            "their folder"
        )
    from dkf_seek_ros.replay.bags import read_bag  # its libraries may be missing

    return read_bag(bags[0], site, settings)


def _nearest_wind(winds: Floats, time: float) -> Point | None:
    """Return the wind of the row that is nearest in time, if it still holds then."""
    gaps = np.where(np.isfinite(winds[:, 1]), np.abs(winds[:, 0] - time), np.inf)
    return mean_wind(winds[[gaps.argmin()], 1:]) if (gaps <= HELD_SECONDS).any() else None


def _caveats(findings: Findings, grid: Grid, logs: Iterable[RobotLog]) -> Iterator[str]:
    """Yield notes on what the layout of the readings cannot tell."""
    points = np.vstack([log.readings.points for log in logs])
    has_rates = any(leak.rate for leak in findings.leaks) and len(points) > 2
    if has_rates and np.linalg.eigvalsh(np.cov(points.T))[0] < grid.resolution**2:
        yield "the readings lie on one line, which says little of a leak's distance, or of how many there are"
