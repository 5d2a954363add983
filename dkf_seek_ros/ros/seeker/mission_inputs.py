"""A physical robot's battery and live map."""

from __future__ import annotations

from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import BatteryState

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common import values
from dkf_seek_ros.planning.occupancy import occupied_cells
from dkf_seek_ros.ros import qos
from dkf_seek_ros.ros.parameters import declare, topic_name
from dkf_seek_ros.ros.seeker.goal_frame import GoalFrame
from dkf_seek_ros.ros.timers import POLL_SECONDS, steady_timer
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.sensing.battery import BatteryGauge
from dkf_seek_ros.sensing.poses import Pose, same_frame


class MissionInputs:
    """Declares the node's `battery.*` and `map.*` parameters, and subscribes. Raises InputError."""

    def __init__(self, node: Node, grid: Grid, frame: GoalFrame) -> None:
        self._node, self._grid, self._frame = node, grid, frame
        topic = declare(node, "battery.topic", "battery_state", topic_name, "The topic of its BatteryState")
        about = "The share of charge below which the robot goes home; 0 is never"
        self._low, self._gauge = declare(node, "battery.low", 0.2, _share, about), BatteryGauge()
        node.create_subscription(BatteryState, topic, self._on_battery, qos.SENSED)
        about = "An OccupancyGrid topic, whose obstacles the routes avoid"
        topic = declare(node, "map.topic", None, topic_name, about)
        self._map_topic = topic and node.resolve_topic_name(topic)
        self._new_map: Any = None
        self._obstacles = np.zeros(grid.shape, dtype=bool)
        self.problem: str | None = topic and f"waiting for {self._map_topic}"
        if topic:
            self._poll = steady_timer(node, POLL_SECONDS, self._subscribe_to_map)

    def apply(self, seeker: Seeker) -> None:
        """Give the seeker what has come."""
        if self._gauge.charge is not None:
            seeker.mission.report_battery(self._gauge.charge, self._low)
        if self._new_map is not None and (world := self._frame.world) is not None:
            self._read_map(self._new_map, world.inverse())
            self._new_map = None
        if self._map_topic:
            seeker.map.set_obstacles(self._obstacles)

    def _on_battery(self, message: Any) -> None:
        self._gauge.add(message.percentage, message.charge, message.capacity)

    def _subscribe_to_map(self) -> None:
        """Subscribe as the publisher offers it: a map server latches its one map, and others do not."""
        if publishers := self._node.get_publishers_info_by_topic(self._map_topic):
            offered = publishers[0].qos_profile
            is_latched = offered.durability == DurabilityPolicy.TRANSIENT_LOCAL
            durability = DurabilityPolicy.TRANSIENT_LOCAL if is_latched else DurabilityPolicy.VOLATILE
            profile = QoSProfile(depth=1, reliability=offered.reliability, durability=durability)
            self._node.create_subscription(OccupancyGrid, self._map_topic, self._on_map, profile)
            self._poll.cancel()

    def _on_map(self, message: Any) -> None:
        self._new_map = message

    def _read_map(self, message: Any, navigator: Pose) -> None:
        info, frame = message.info, message.header.frame_id
        try:
            if not same_frame(frame, self._frame.name):
                raise ValueError(f"it is in the frame '{frame}', and not in '{self._frame.name}'")
            if len(message.data) != info.height * info.width:
                raise ValueError(f"it has {len(message.data)} cells, and not {info.width} × {info.height}")
            chances = np.asarray(message.data, dtype=np.int8).reshape(info.height, info.width)
            origin = navigator.then(Pose.of(info.origin.position, info.origin.orientation))
            self._obstacles, self.problem = occupied_cells(chances, info.resolution, origin, self._grid), None
        except ValueError as error:
            self.problem = f"{self._map_topic} is not used: {error}"


def _share(value: Any) -> float:
    if not 0 <= (share := values.number(value)) < 1:
        raise ValueError(f"must be a share from 0 to below 1, such as 0.2, not {values.shown(value)}")
    return share
