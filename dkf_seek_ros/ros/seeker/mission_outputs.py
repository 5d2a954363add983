"""What a seeker tells its own robot of the mission: where it may drive, and the gas alarm."""

from __future__ import annotations

import math
from array import array
from contextlib import suppress

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Bool

from dkf_seek_ros import msg
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools
from dkf_seek_ros.planning.occupancy import mask_costs, mask_in_frame
from dkf_seek_ros.ros import conversions, qos
from dkf_seek_ros.ros.seeker.goal_frame import SAME, GoalFrame
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.sensing.poses import Pose

KEEP_OUT_FILTER = 0  # in Nav2's CostmapFilterInfo
MASK_SHIFT_CELLS = 0.25  # by which the navigator's frame must move for a new mask


class MissionOutputs:
    """Latches each message, and renews it when it changes. The mask begins with the `closed` cells."""

    def __init__(self, node: Node, grid: Grid, frame: GoalFrame, closed: Bools) -> None:
        self._node, self._grid, self._frame = node, grid, frame
        self._masks = node.create_publisher(OccupancyGrid, "keepout_mask", qos.LATCHED)
        self._drivable = node.create_publisher(msg.Drivable, "drivable", qos.LATCHED)
        self._alarms = node.create_publisher(Bool, "alarm", qos.LATCHED)
        self._world: Pose | None = None  # in the navigator's frame, as the last mask has it
        self._sent: dict[object, object] = {}  # by publisher
        with suppress(ImportError):  # only Nav2 reads it
            from nav2_msgs.msg import CostmapFilterInfo

            info = CostmapFilterInfo(
                header=conversions.header(node, frame.name), type=KEEP_OUT_FILTER,
                filter_mask_topic=self._masks.topic_name, base=0.0, multiplier=1.0,
            )  # fmt: skip
            node.create_publisher(CostmapFilterInfo, "costmap_filter_info", qos.LATCHED).publish(info)
        self._publish_mask(closed)

    def publish(self, seeker: Seeker) -> None:
        mission, map = seeker.mission, seeker.map
        if self._is_news(
            self._alarms, is_raised := mission.plan.alarm.is_raised(mission.state, mission.round)
        ):
            self._alarms.publish(Bool(data=is_raised))
        if seeker.arbiter.goal is None:  # the map has no zones before the first goal
            return
        self._publish_mask(map.barred)
        free = np.packbits(map.mapped.grid.free.ravel() & ~map.barred).tobytes()
        if self._is_news(self._drivable, (seeker.arbiter.is_halted, free)):
            self._drivable.publish(msg.Drivable(is_held=seeker.arbiter.is_halted, free=array("B", free)))

    def _publish_mask(self, closed: Bools) -> None:
        """Publish the mask in the navigator's frame, once that is known."""
        if (world := self._frame.world) is None:
            return
        grid, corners = self._grid, [Pose(x, y) for x in self._grid.extent[:2] for y in self._grid.extent[2:]]
        if self._world is None or any(
            math.dist(world.then(corner)[:2], self._world.then(corner)[:2])
            > MASK_SHIFT_CELLS * grid.resolution
            for corner in corners
        ):
            self._world = world
        if not self._is_news(self._masks, (closed.tobytes(), self._world)):
            return
        if self._world is not SAME:
            grid, closed = mask_in_frame(grid, closed, self._world)
        data = array("b", mask_costs(grid, closed).tobytes())
        mask = OccupancyGrid(header=conversions.header(self._node, self._frame.name), data=data)
        info = mask.info
        (info.height, info.width), info.resolution = grid.shape, float(grid.resolution)
        info.origin.position.x, info.origin.position.y = map(float, grid.origin)
        info.origin.orientation.w = 1.0
        self._masks.publish(mask)

    def _is_news(self, publisher: object, content: object) -> bool:
        is_news, self._sent[publisher] = self._sent.get(publisher) != content, content
        return is_news
