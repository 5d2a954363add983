"""A robot as a user would connect it: nothing but rclpy and standard messages."""

import math
import time

from geometry_msgs.msg import PoseStamped, Twist
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64

PERIOD = 0.04


class OutsideRobot:
    """Publishes `pose`, and `concentration` if it has a `gas` to read. It does not move by itself."""

    def __init__(self, node, name, start, gas=None, yaw=0.0):
        self.node, self.name, self.gas = node, name, gas
        (self.x, self.y), self.yaw = map(float, start), yaw
        self.localised, self.frame = True, "map"
        self._poses = node.create_publisher(PoseStamped, f"/{name}/pose", qos_profile_sensor_data)
        self._readings = node.create_publisher(Float64, f"/{name}/concentration", qos_profile_sensor_data)
        self._moved_at = time.monotonic()
        node.create_timer(PERIOD, self._tick)

    @property
    def position(self):
        return self.x, self.y

    def move(self, seconds):
        pass

    def _tick(self):
        now = time.monotonic()
        # When this process is kept waiting, the robot waits too: it cannot jump past its own poses.
        self.move(min(now - self._moved_at, 2 * PERIOD))
        self._moved_at = now
        pose = PoseStamped()
        pose.header.stamp, pose.header.frame_id = self.node.get_clock().now().to_msg(), self.frame
        pose.pose.position.x, pose.pose.position.y = self.position
        pose.pose.orientation.z, pose.pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        if self.localised:
            self._poses.publish(pose)
        if self.gas:
            self._readings.publish(Float64(data=self.gas(self.position)))


class NavigatingRobot(OutsideRobot):
    """Goes straight to each `goal_pose`, to which it subscribes as Nav2 does."""

    def __init__(self, node, name, start, gas, speed):
        super().__init__(node, name, start, gas)
        self.speed, self.goals = speed, []
        node.create_subscription(PoseStamped, f"/{name}/goal_pose", self.goals.append, 10)

    def move(self, seconds):
        if self.goals:
            goal = self.goals[-1].pose.position
            share = min(1, self.speed * seconds / (math.dist(self.position, (goal.x, goal.y)) or 1))
            self.x, self.y = self.x + share * (goal.x - self.x), self.y + share * (goal.y - self.y)


class WheeledRobot(OutsideRobot):
    """A differential drive that keeps its last `cmd_vel` for ever."""

    def __init__(self, node, name, start, gas=None, yaw=0.0, kind=Twist):
        super().__init__(node, name, start, gas, yaw)
        self.messages = []
        node.create_subscription(kind, f"/{name}/cmd_vel", self.messages.append, 100)

    @property
    def commands(self):
        return [_speeds(message) for message in self.messages]

    @property
    def command(self):
        return _speeds(self.messages[-1]) if self.messages else (0.0, 0.0)

    def move(self, seconds):
        speed, turn_rate = self.command
        self.yaw += turn_rate * seconds
        self.x += speed * seconds * math.cos(self.yaw)
        self.y += speed * seconds * math.sin(self.yaw)


def _speeds(message):
    twist = getattr(message, "twist", message)
    return twist.linear.x, twist.angular.z
