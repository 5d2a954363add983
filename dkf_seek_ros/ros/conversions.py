"""Converts between our own types and ROS messages: `x_message` one way, and `x_of` the other."""

from __future__ import annotations

import math
from array import array
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from numpy.typing import ArrayLike
from rclpy.node import Node
from std_msgs.msg import Header

from dkf_seek_ros import msg
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.consensus.messages import Evidence, OrderPart, Packet, RepairRequest, SessionState, Status
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.seeker.checkpoint import LABELS
from dkf_seek_ros.seeker.session import Decision
from dkf_seek_ros.sensing.poses import Pose
from dkf_seek_ros.sensing.readings import Readings

_PACKET_LABELS = ("sender", "session", "round", "site", "format", "stamp", "exchange", "remaining")


class MalformedPacket(ValueError):
    """A message that ROS could decode, but that is no packet."""


def doubles(values: ArrayLike) -> array[float]:
    return array("d", np.asarray(values, dtype=float).tobytes())


def floats(values: Any) -> Floats:
    return np.array(values, dtype=float)


def packet_message(packet: Packet) -> Any:
    return msg.Packet(
        evidence=[_evidence_message(evidence) for evidence in packet.evidence],
        status=[_status_message(status) for status in packet.status],
        orders=[msg.OrderPart(**vars(part) | {"data": array("B", part.data)}) for part in packet.orders],
        **{name: getattr(packet, name) for name in _PACKET_LABELS},
    )


def packet_of(message: Any) -> Packet:
    """Convert a packet's message. Raises MalformedPacket."""
    return Packet(
        evidence=[_evidence_of(evidence) for evidence in message.evidence],
        status=[_status_of(status) for status in message.status],
        orders=[OrderPart(part.tag, part.part, part.parts, bytes(part.data)) for part in message.orders],
        **{name: getattr(message, name) for name in _PACKET_LABELS},
    )


def _evidence_message(evidence: Evidence) -> Any:
    return msg.Evidence(
        keys=array("I", evidence.keys.astype(np.uint32).tobytes()),
        values=doubles(evidence.values),
        weights=doubles(evidence.weights),
        **{name: kind(getattr(evidence, name)) for name, kind in LABELS.items()},
    )


def _evidence_of(message: Any) -> Evidence:
    return Evidence(
        keys=np.array(message.keys, dtype=np.int64),
        values=floats(message.values),
        weights=floats(message.weights),
        **{name: getattr(message, name) for name in LABELS},
    )


def _status_message(status: Status) -> Any:
    sessions, heads, complete, direct = zip(*status.rows, strict=True) if status.rows else ((),) * 4
    return msg.Status(
        digest=status.digest,
        orders=status.orders,
        x=float(status.x),
        y=float(status.y),
        sessions=array("Q", sessions),
        heads=array("I", heads),
        complete=array("I", complete),
        direct=array("B", direct),
        wants=array("Q", [number for want in status.wants for number in want]),
    )


def _status_of(message: Any) -> Status:
    columns, wants = (message.sessions, message.heads, message.complete, message.direct), message.wants
    if len({len(column) for column in columns}) > 1 or len(wants) % 5:
        raise MalformedPacket("lengths that disagree")
    return Status(
        message.digest,
        message.x,
        message.y,
        tuple(SessionState(*row) for row in zip(*columns, strict=True)),
        tuple(RepairRequest(*wants[at : at + 5]) for at in range(0, len(wants), 5)),
        message.orders,
    )


def header(node: Node, frame: str) -> Any:
    """Return a header with the node's present time."""
    return Header(stamp=node.get_clock().now().to_msg(), frame_id=frame)


def pose_message(pose: Pose, header: Any, height: float = 0.0) -> Any:
    """Return a PoseStamped that is level, at a `height` in metres."""
    message = PoseStamped(header=header)
    message.pose.position.z = float(height)
    message.pose.position.x, message.pose.position.y = float(pose.x), float(pose.y)
    message.pose.orientation.z, message.pose.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
    return message


def readings_message(readings: Readings, header: Any) -> Any:
    x, y = readings.points.T
    return msg.Readings(header=header, x=doubles(x), y=doubles(y), values=doubles(readings.values))


def readings_of(message: Any, wind: Any, time: float) -> Readings:
    """Return the readings of a lockstep round at `time` seconds. `wind` is [x, y] in m/s, or empty."""
    points = np.column_stack([floats(message.x), floats(message.y)])
    return Readings(points, floats(message.values), times=time, wind=tuple(wind) or None)


def maps_of(message: Any) -> tuple[Floats, Floats]:
    return floats(message.mean), floats(message.std)


def sources_message(sources: list[Source], **labels: Any) -> Any:
    columns = {name: [getattr(source, name) for source in sources] for name in ("x", "y", "value", "std")}
    return msg.Sources(**labels, **columns)


def sources_of(message: Any) -> list[Source]:
    return [Source(*row) for row in zip(message.x, message.y, message.value, message.std, strict=False)]


def area_message(grid: Grid) -> Any:
    (rows, columns), (x, y) = grid.shape, grid.origin
    return msg.Area(
        rows=rows, columns=columns, resolution=float(grid.resolution), origin_x=float(x), origin_y=float(y)
    )


def report_message(name: str, round: int, decision: Decision, header: Any) -> Any:
    (x, y), (goal_x, goal_y) = map(float, decision.position), map(float, decision.goal)
    return msg.Report(
        header=header, name=name, round=round, x=x, y=y, goal_x=goal_x, goal_y=goal_y,
        step_ms=decision.step_ms, evidence=decision.information, bytes_sent=decision.bytes_sent,
        neighbours=decision.neighbours,
    )  # fmt: skip


def decision_of(report: Any) -> Decision:
    position, goal = (report.x, report.y), (report.goal_x, report.goal_y)
    return Decision(
        position, goal, report.step_ms, report.evidence, report.bytes_sent, list(report.neighbours)
    )
