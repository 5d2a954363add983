"""A robot's base and sensor for the hosts benchmark. It prints its seeker's estimate of every round."""

import json
import sys
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from std_msgs.msg import Float64

from dkf_seek_ros.msg import Maps, Sources
from dkf_seek_ros.ros.spin import run_node
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.simulation.assembly import make_world


def body() -> Node:
    """Return the node, for the robot's name and the scenario on the command line."""
    name, site = sys.argv[1], load_site(load_scenario(sys.argv[2]))
    node, world = Node("body", namespace=name), make_world(site, 0)
    goals, sources = [world.positions[name]], [[]]
    poses = node.create_publisher(PoseStamped, "pose", 10)
    readings = node.create_publisher(Float64, "concentration", 10)

    def step() -> None:
        world.drive(name, goals[0])
        world.advance()
        pose = PoseStamped()
        pose.header.frame_id, pose.header.stamp = "map", node.get_clock().now().to_msg()
        pose.pose.position.x, pose.pose.position.y = world.positions[name]
        poses.publish(pose)
        readings.publish(Float64(data=float(world.read(name).values[0])))

    def on_goal(goal: Any) -> None:
        goals[0] = goal.pose.position.x, goal.pose.position.y

    def on_sources(found: Any) -> None:
        sources[0] = list(zip(found.x, found.y, strict=True))

    def on_maps(maps: Any) -> None:
        line = {"round": maps.round, "mean": np.round(maps.mean, 4).tolist()}
        print(json.dumps(line | {"sources": sources[0]}), flush=True)

    node.create_subscription(PoseStamped, "goal_pose", on_goal, 10)
    node.create_subscription(Sources, "sources", on_sources, 10)
    node.create_subscription(Maps, "maps", on_maps, 10)
    node.create_timer(site.scenario.step_period, step)
    return node


if __name__ == "__main__":
    sys.exit(run_node(body))
