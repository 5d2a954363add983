"""The orders that reach a seeker from ROS: its `order` service, and RViz's Publish Point."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PointStamped
from rclpy.node import Node

from dkf_seek_ros import srv
from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.zones_file import parse_zones
from dkf_seek_ros.mission.orders import KINDS, LOOK, ZONES, Order
from dkf_seek_ros.ros import qos
from dkf_seek_ros.ros.view.layout import ANCHOR_FRAME, ViewLayout
from dkf_seek_ros.scenario.site import Site, check_member
from dkf_seek_ros.seeker.session import Session
from dkf_seek_ros.sensing.poses import same_frame

CLICKED_TOPIC = "/clicked_point"


class OrderInputs:
    """Hands each order to the present `session`, whose robot passes it on to the fleet."""

    def __init__(self, node: Node, site: Site, session: Callable[[], Session]) -> None:
        self._node, self._site, self._session = node, site, session
        node.create_service(srv.Order, "order", self._on_request)
        node.create_subscription(PointStamped, CLICKED_TOPIC, self._on_click, qos.QUEUED)

    def _on_request(self, request: Any, response: Any) -> Any:
        site = self._site
        try:
            if (kind := request.order) not in KINDS:
                raise ValueError(f"{values.shown(kind)} is no order; {values.suggestion(kind, KINDS)}")
            if request.robot:
                check_member(site, request.robot)
            zones = (
                parse_zones(request.zones, site.grid, site.scenario.field.datum) if kind == ZONES else None
            )
            remarks = self._give(
                Order(kind, request.robot, (request.x, request.y) if kind == LOOK else None, zones)
            )
        except (InputError, ValueError) as error:
            response.success, response.message = False, str(error)
        else:
            taken = f"{self._session().seeker.name} has the order, and passes it on"
            response.success, response.message = True, ". ".join([taken, *remarks])
        return response

    def _on_click(self, message: Any) -> None:
        site, frame = self._site, message.header.frame_id
        x, y = ViewLayout(site.grid).anchor if frame == ANCHOR_FRAME else (0.0, 0.0)
        try:
            if frame != ANCHOR_FRAME and not same_frame(frame, site.scenario.frame):
                raise ValueError(f"it is in the frame '{frame}', and not in '{site.scenario.frame}'")
            self._give(Order(LOOK, at=(x + message.point.x, y + message.point.y)))
        except ValueError as error:
            self._node.get_logger().error(f"{CLICKED_TOPIC}: {error}")

    def _give(self, order: Order) -> list[str]:
        """Give and save the order, and return remarks on it. Raises ValueError."""
        session = self._session()
        mission = session.seeker.mission
        if mission.round < 0:
            raise ValueError("the seeker has not begun its first round")
        mission.give(order)
        session.save_orders()
        return mission.remarks_on(order, [order.robot] if order.robot else list(mission.states()))
