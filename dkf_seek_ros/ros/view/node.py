"""The node that turns the fleet's messages into standard ones for RViz, while they have subscribers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from visualization_msgs.msg import MarkerArray

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.values import Check, one_of, robot_name
from dkf_seek_ros.msg import Field, Findings, Leaks, Maps, Report, Sources
from dkf_seek_ros.ros import qos
from dkf_seek_ros.ros.findings_messages import findings_of, public_findings_of
from dkf_seek_ros.ros.spin import run_node, site_of
from dkf_seek_ros.ros.timers import steady_timer
from dkf_seek_ros.ros.view.alerts import alert_of
from dkf_seek_ros.ros.view.leak_markers import leak_markers
from dkf_seek_ros.ros.view.map_cache import MapCache
from dkf_seek_ros.ros.view.map_choice import MAPS
from dkf_seek_ros.ros.view.markers import FleetMarkers, source_markers, zone_markers

DRAW_PERIOD = 0.2  # seconds on the wall clock, however fast the simulation runs
WITHOUT_REPORTS = {"true_field", "obstacles"}  # the other pictures need to know which robots are alive
COMPOSED = {"map", "insets", "legend"}  # each of which may show any map
PARAMETERS: dict[str, tuple[str, Check]] = {
    "robot": ("Whose maps and sources to show; empty is the first live robot", robot_name),
    "map": (f"The large map: {', '.join(MAPS)}; empty chooses by the policy", one_of(*MAPS)),
}

SubscriptionSpec = tuple[type, QoSProfile, Callable[[Any], None]]


class ViewNode(Node):
    """Publishes the pictures that config/fleet.rviz shows."""

    def __init__(self) -> None:
        super().__init__("view")
        self.site = site = site_of(self)
        self._frame = site.scenario.frame
        for name, (about, _) in PARAMETERS.items():
            if problem := _problem(self.declare_parameter(name, "", ParameterDescriptor(description=about))):
                raise InputError(problem)
        self.add_on_set_parameters_callback(_check_parameters)

        self.cache, self.fleet = MapCache(site, self.get_parameter("map").value), self._new_fleet()
        self.inputs: dict[str, Any] = {}  # the open subscriptions, by topic
        self._leaks: dict[str, Leaks] = {}  # the latest, by robot
        self._findings: dict[str, Findings] = {}
        self._zones = site.zones
        self.due: dict[str, Callable[[], Any]] = {}  # how to draw each picture that is out of date
        kinds = dict.fromkeys((*MAPS, "obstacles", "map", "insets"), OccupancyGrid)
        kinds |= dict.fromkeys(("fleet", "sources", "leaks", "zones", "legend"), MarkerArray)
        self.pictures = {
            name: self.create_publisher(kind, f"view/{name}", qos.LATCHED) for name, kind in kinds.items()
        }
        self.due["obstacles"] = self.cache.painter.obstacles
        self.due["fleet"] = self.fleet.markers
        self.due["zones"] = partial(zone_markers, site.grid, self._frame, site.zones)
        self._show({})
        steady_timer(self, DRAW_PERIOD, self._draw)

    def _new_fleet(self) -> FleetMarkers:
        site = self.site
        return FleetMarkers(site.grid, self._frame, site.names, lambda name: site.robot(name).sensor_radius)

    def _draw(self) -> None:
        """Subscribe to just what the watched pictures need, and publish those that are out of date."""
        watched = {name for name, publisher in self.pictures.items() if publisher.get_subscription_count()}
        if (chosen := self.get_parameter("map").value) != self.cache.wanted:
            self.cache.wanted = chosen
            self._show({})
        wanted = self._topics_for(watched | set(MAPS) if watched & COMPOSED else watched)
        for topic in self.inputs.keys() - wanted.keys():
            self.destroy_subscription(self.inputs.pop(topic))
        for topic in wanted.keys() - self.inputs.keys():
            kind, profile, callback = wanted[topic]
            self.inputs[topic] = self.create_subscription(kind, topic, callback, profile)
        if not watched - WITHOUT_REPORTS:  # a path must not join two separate viewings by a straight line
            self.fleet = self._new_fleet()
            self.due["fleet"] = self.fleet.markers
        for name in watched & self.due.keys():
            self.pictures[name].publish(self.due.pop(name)())

    def _topics_for(self, watched: set[str]) -> dict[str, SubscriptionSpec]:
        """Return the subscriptions that these pictures need, by topic."""
        topics: dict[str, SubscriptionSpec] = {}
        if "true_field" in watched:
            topics["/field/state"] = Field, qos.NEWEST, self._on_field
        if watched & {"estimate", "uncertainty", "score"}:
            topics[f"/{self._chosen()}/maps"] = Maps, qos.NEWEST, self._on_maps
        if "sources" in watched:
            topics[f"/{self._chosen()}/sources"] = Sources, qos.NEWEST, self._on_sources
        robot = self._chosen()
        if "leaks" in watched:
            topics[f"/{robot}/leaks"] = Leaks, qos.NEWEST, partial(self._on_leaks, robot)
        if watched & {"leaks", "zones"}:
            topics[f"/{robot}/findings"] = Findings, qos.NEWEST, partial(self._on_findings, robot)
        if "smallest_leak" in watched:
            topics[f"/{self._chosen()}/smallest_leak"] = Field, qos.NEWEST, self._on_detection_limits
        if "fleet" in watched:
            topics["/diagnostics"] = DiagnosticArray, qos.SENSED, self._on_diagnostics
        if watched - WITHOUT_REPORTS:
            # Best effort: a laptop at the edge of the Wi-Fi must not make the robots send again.
            topics |= {f"/{name}/report": (Report, qos.SENSED, self._on_report) for name in self._names()}
        return topics

    def _names(self) -> list[str]:
        """Return the scenario's robots, and then any that joined the fleet under another name."""
        topics = self.get_topic_names_and_types()
        reports = (topic for topic, kinds in topics if "dkf_seek_ros/msg/Report" in kinds)
        found = {topic.split("/")[1] for topic in reports if topic.count("/") == 2}
        return [*self.site.names, *sorted(found.difference(self.site.names))]

    def _chosen(self) -> str:
        """Return the robot whose maps are shown: the parameter `robot`, or else the first live one."""
        live = self.fleet.live()
        first_live = next((name for name in self.site.names if name in live), min(live, default=""))
        return self.get_parameter("robot").value or first_live or self.site.names[0]

    def _on_report(self, report: Report) -> None:
        self.fleet.add(report)
        self.due["fleet"] = self.fleet.markers

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            name = status.hardware_id
            if status.name == f"{name}: seeker":
                self.fleet.activities[name] = next(
                    (pair.value for pair in status.values if pair.key == "activity"), ""
                )
                self.fleet.alerts.pop(name, None)
                if alert := alert_of(status):
                    self.fleet.alerts[name] = alert
                self.due["fleet"] = self.fleet.markers

    def _on_sources(self, sources: Sources) -> None:
        self.due["sources"] = partial(source_markers, self.site.grid, self._frame, sources)

    def _on_leaks(self, robot: str, leaks: Leaks) -> None:
        self._leaks[robot] = leaks
        self.due["leaks"] = partial(self._leak_markers, robot)

    def _on_findings(self, robot: str, findings: Findings) -> None:
        self._findings[robot] = findings
        if (zones := findings_of(findings).zones) is not None and zones != self._zones:
            self._zones, self.due["zones"] = zones, partial(zone_markers, self.site.grid, self._frame, zones)
        if robot in self._leaks:
            self.due["leaks"] = partial(self._leak_markers, robot)

    def _leak_markers(self, robot: str) -> MarkerArray:
        """Draw a robot's findings, or what `leaks` holds of them if a bag has only the public topics."""
        leaks, whole = self._leaks[robot], self._findings.get(robot)
        found = public_findings_of(leaks) if whole is None else findings_of(whole)
        return leak_markers(self.site.grid, self._frame, self.site.scenario.step_period, leaks, found)

    def _on_detection_limits(self, field: Field) -> None:
        if self._fits("smallest_leak", field.area, field.values):
            self._show({"smallest_leak": field.values})

    def _on_field(self, field: Field) -> None:
        if self._fits("/field/state", field.area, field.values):
            self._show({"true_field": field.values})

    def _on_maps(self, maps: Maps) -> None:
        if self._fits("maps", maps.area, maps.mean, maps.std, maps.score):
            self._show({"estimate": maps.mean, "uncertainty": maps.std, "score": maps.score})

    def _show(self, maps: dict[str, Any]) -> None:
        """Store these maps, and mark the pictures that show them as out of date."""
        for name, values in maps.items():
            self.cache.put(name, np.asarray(values))
            self.due[name] = partial(self.cache.single, name)
        self.due |= {"map": self.cache.large, "insets": self.cache.insets, "legend": self.cache.legend}

    def _fits(self, topic: str, area: Any, *layers: Any) -> bool:
        """Return whether a message's grid is the scenario's, and log an error if not."""
        grid = self.site.grid
        theirs = (area.rows, area.columns, area.resolution, area.origin_x, area.origin_y)
        ours = (*grid.shape, grid.resolution, *grid.origin)
        fits = np.allclose(theirs, ours, rtol=1e-9) and all(len(layer) == grid.size for layer in layers)
        if not fits:
            layout = "{} by {} cells of {:g} m from ({:g}, {:g})".format
            self.get_logger().error(
                f"{topic} has {layout(*theirs)}, but {self.site.scenario.origin.path} has {layout(*ours)}: "
                "give the view the fleet's scenario",
                throttle_duration_sec=10,
            )
        return fits


def _problem(parameter: Parameter) -> str:
    """Return what is wrong with a parameter's value, or an empty string."""
    try:
        if parameter.name in PARAMETERS and parameter.value != "":
            PARAMETERS[parameter.name][1](parameter.value)
    except ValueError as error:
        return f"parameter {parameter.name}: {error}"
    return ""


def _check_parameters(parameters: list[Parameter]) -> SetParametersResult:
    problem = "; ".join(filter(None, map(_problem, parameters)))
    return SetParametersResult(successful=not problem, reason=problem)


def main() -> int:
    return run_node(ViewNode)


if __name__ == "__main__":
    raise SystemExit(main())
