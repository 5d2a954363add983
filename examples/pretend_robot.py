"""Stands in for a robot named alpha: it publishes a pose and a gas reading, and obeys cmd_vel.

Your own drivers need no more than this. Only this file knows where the gas is.
"""

import math
import random
from contextlib import suppress

import rclpy
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from std_msgs.msg import Float32

PERIOD = 0.1  # seconds
SOURCE = (4.4, 2.9)  # metres
COMMAND_TICKS = 5  # like a real base, it stops when the commands do


class PretendRobot(Node):
    """A differential drive in a room with one source of gas."""

    def __init__(self) -> None:
        super().__init__("base", namespace="alpha")
        self.x, self.y, self.yaw = 1.0, 1.0, 0.0
        self.command, self.ticks_left = Twist(), 0
        self.poses = self.create_publisher(PoseStamped, "pose", 10)
        self.readings = self.create_publisher(Float32, "gas", 10)
        self.create_subscription(Twist, "cmd_vel", self.on_command, 10)
        self.create_timer(PERIOD, self.tick)

    def on_command(self, command: Twist) -> None:
        self.command, self.ticks_left = command, COMMAND_TICKS

    def tick(self) -> None:
        if self.ticks_left:
            self.ticks_left -= 1
            self.yaw += self.command.angular.z * PERIOD
            self.x += self.command.linear.x * PERIOD * math.cos(self.yaw)
            self.y += self.command.linear.x * PERIOD * math.sin(self.yaw)
        message = PoseStamped()
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), "map"
        position, orientation = message.pose.position, message.pose.orientation
        position.x, position.y = self.x, self.y
        orientation.z, orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        self.poses.publish(message)
        gas = 25 * math.exp(-(math.dist((self.x, self.y), SOURCE) ** 2) / 2)
        self.readings.publish(Float32(data=random.gauss(2 + gas, 0.3)))


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(PretendRobot())
