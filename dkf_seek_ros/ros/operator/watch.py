"""A node that observes the fleet, and keeps its output folder."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node

from dkf_seek_ros.report.fleet_table import FleetView, RobotRow
from dkf_seek_ros.ros.operator.link import OperatorLink
from dkf_seek_ros.ros.seeker.run_recorder import RunRecorder
from dkf_seek_ros.ros.timers import steady_timer
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.seeker.recent_findings import RecentFindings

SHOW_SECONDS = 1.0


class WatchNode(Node):
    """Gives `show` the fleet's state once a second, or else why there is none."""

    def __init__(self, site: Site, recorder: RunRecorder, show: Callable[[FleetView | str], None]) -> None:
        super().__init__("watch", start_parameter_services=False)
        self._site, self._recorder, self._show = site, recorder, show
        self._link = OperatorLink(self, site, lambda seeker: recorder.record(seeker, None))
        recorder.listen_to(self._link.seeker)
        self._findings = RecentFindings(min_rounds=0)
        self._rows: dict[str, RobotRow] = {}
        steady_timer(self, SHOW_SECONDS, lambda: show(self.view()))

    def close(self) -> None:
        """Write the folder a last time."""
        self._link.conclude()
        self._recorder.close(self._link.seeker)

    def view(self) -> FleetView | str:
        seeker, grid = self._link.seeker, self._site.grid
        mission, is_heard = seeker.mission, bool(self._link.audible())
        if self._link.round is None:
            return self._link.silence()
        places = {peer.name: grid.centre(peer.cell) for peer in seeker.others() if is_heard}
        faults = [(name, fault) for name, fault in seeker.fleet_status.faults() if fault.is_present]
        for name in {*places, *mission.others, *self._link.audible()}:
            state, last = mission.others.get(name), self._rows.get(name)
            doing = "has no pose" if name in self._link.audible() else "not heard"
            if name in places:
                doing = mission.describe(name) if state else "heard"
            elif state and doing == "not heard":
                doing += f"; last {state.doing.words}"
            alerts = ["GAS ALARM"] * bool(state and mission.plan.alarm.is_raised(state, mission.round))
            alerts += [fault.cause.name.lower().replace("_", " ") for own, fault in faults if own == name]
            place = places.get(name, last and last.position)
            self._rows[name] = RobotRow(name, doing, place, state and state.battery, ", ".join(alerts))
        problems = [self._recorder.writer.problem, None if is_heard else self._link.silence()]
        robots = [self._rows[name] for name in sorted(self._rows)]
        if not seeker.consensus.is_caught_up:
            return FleetView(robots, None, [*filter(None, problems), "fetching the fleet's evidence"])
        if (found := self._findings.of(seeker)) is None:
            return FleetView(robots, None, [*filter(None, problems), "fitting the leaks"])
        return FleetView(robots, self._recorder.in_steps(found), [*filter(None, problems)])
