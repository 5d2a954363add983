"""A node that hands the fleet one order, and waits to hear which robots have taken it."""

from __future__ import annotations

import time

from rclpy.node import Node

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.names import is_operator
from dkf_seek_ros.mission.orders import Order
from dkf_seek_ros.ros.operator.link import OperatorLink
from dkf_seek_ros.ros.timers import POLL_SECONDS, steady_timer
from dkf_seek_ros.scenario.site import Site

SETTLING_SECONDS, SETTLING_ROUNDS = (
    2.0,
    3,
)  # in which robots that are heard through others make themselves known


class CommandNode(Node):
    """Gives the `order` once it knows those before it. It ends when all have it, or after `timeout` s."""

    def __init__(self, site: Site, order: Order, timeout: float) -> None:
        super().__init__("command", start_parameter_services=False)
        self._order, self._deadline = order, time.monotonic() + timeout
        self._settling = max(SETTLING_SECONDS, SETTLING_ROUNDS * site.scenario.step_period)
        self.link = OperatorLink(self, site, lambda _: None)
        self.link.seeker.consensus.asks_for_repair = False
        self.robots = set(site.names if site.lists_robots else ())  # that are known of
        self.takers: set[str] = set()
        self.is_given, self._settled_at = False, 0.0
        self._digests: set[int] = set()  # of the books that have held the order
        self.exit_status: int | None = None
        steady_timer(self, POLL_SECONDS / 2, self._poll)

    def _poll(self) -> None:
        seeker, now = self.link.seeker, time.monotonic()
        mission, consensus = seeker.mission, seeker.consensus
        digests = {name: int(state.orders) for name, state in mission.others.items()}
        digests |= {
            name: peer.orders
            for name, peer in consensus.neighbours.items()
            if peer.orders is not None and not is_operator(name)
        }
        self.robots |= {*digests, *(peer.name for peer in seeker.others())}
        is_for_all = not self._order.robot
        if self.is_given:
            self._digests.add(mission.book.digest)
            self.takers |= {name for name, digest in digests.items() if digest in self._digests}
        elif mission.book.digest in digests.values() and (is_for_all or self._order.robot in self.robots):
            try:
                mission.give(self._order)
            except ValueError as error:
                raise InputError(str(error)) from None
            self.is_given, self._settled_at = True, now + self._settling * is_for_all
        addressed = self.robots if is_for_all else {self._order.robot}
        if now > self._deadline or (self.is_given and addressed <= self.takers and now >= self._settled_at):
            self.exit_status = 0
