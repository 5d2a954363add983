"""The scenario's filter and planner keys as ROS parameters, which a parameter file can override."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.yaml_file import parse_yaml
from dkf_seek_ros.ros.parameters import declare, topic_name
from dkf_seek_ros.ros.seeker.goal_publisher import TOPIC
from dkf_seek_ros.ros.seeker.nav2 import ACTION
from dkf_seek_ros.ros.spin import scenario_of
from dkf_seek_ros.scenario.area import load_grid
from dkf_seek_ros.scenario.loading import load_site, with_overrides
from dkf_seek_ros.scenario.site import Site

BETA = "planner.beta"
DESCRIPTIONS = {
    "filter.method": "adaptive, sparse, exact, or your own estimator",
    "filter.disturbance": "internal, external or none",
    "filter.gamma": "The weight that evidence keeps from round to round, or theory",
    "filter.budget": "The disturbance's budget B_K, in the field's unit",
    "filter.lambda_bar": "The bound of the external weights; from the budget if not set",
    "filter.ridge": "The exact filter's ridge as a multiple of I; the prior's precision if not set",
    "filter.wind": "The wind that the robot believes, [x, y] in m/s, or measured",
    "filter.diffusivity": "The diffusivity that the robot believes, in m²/s",
    "filter.prior_mean": "The background level, or auto",
    "filter.prior_std": "How far above the background readings may plausibly be",
    "filter.correlation_length": "Metres over which the field is alike; four cells if not set",
    "filter.local": "On a large grid, solve only where evidence matters; false solves it all exactly",
    "planner.policy": "ducb, survey, surge_cast, lawnmower, random, or your own planner",
    BETA: "The weight of uncertainty in the score, or theory. A number can be set while running",
    "planner.separation": "The least distance between two goals, in metres; six cells if not set",
    "planner.travel_cost": "The charge for each round of travel, in units of filter.prior_std",
    "planner.delta": "For beta: theory, the chance that the bound fails",
    "planner.initial_error": "For beta: theory, a bound on the prior mean's error",
    "planner.field_bound": "For beta: theory, a bound on the field's norm",
    "planner.alpha_min": "For beta: theory, a lower bound on PᵀP",
    "planner.alpha_max": "For beta: theory, an upper bound on PᵀP",
}


def site_with_settings(node: Node, on_beta: Callable[[float], None]) -> Site:
    """Declare the parameters, and load the site with them. `on_beta` gets each β that is set later."""
    scenario = scenario_of(node)
    changes = {}
    derived = {"filter.gamma": Site(scenario, load_grid(scenario)).gamma}
    for key, description in DESCRIPTIONS.items():
        section, name = key.split(".")
        written = getattr(getattr(scenario, section), name)
        default = None if isinstance(written, list) else written  # no parameter can hold a schedule
        default = list(default) if isinstance(default, tuple) else default
        default = derived.get(key) if default is None else default
        descriptor = ParameterDescriptor(description=description, dynamic_typing=True, read_only=key != BETA)
        value = _plain(key, node.declare_parameter(key, default, descriptor).value)
        if value != default or (key in derived and key in node._parameter_overrides):
            changes[key] = value

    def check(parameters: list[Parameter]) -> SetParametersResult:
        try:
            for beta in (parameter for parameter in parameters if parameter.name == BETA):
                on_beta(values.not_negative(_plain(BETA, beta.value)))
        except ValueError as error:
            return SetParametersResult(successful=False, reason=f"{BETA} {error}")
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(check)
    return load_site(with_overrides(scenario, changes))


def declare_goal_parameters(node: Node) -> tuple[bool, str, float]:
    """Return whether goals go to an action rather than a topic, its name, and their height in metres."""
    about = "How goals go to the base: topic for goal_pose, or action for Nav2's NavigateToPose"
    is_action = declare(node, "goal.type", "topic", values.one_of("topic", "action"), about) == "action"
    usual = ACTION if is_action else TOPIC
    topic = declare(node, "goal.topic", usual, topic_name, "The name of that topic or action")
    return is_action, topic, declare(node, "goal.height", 0.0, values.number, "The z of each goal, in metres")


def refuse_unknown_settings(node: Node, sections: tuple[str, ...]) -> None:
    """Raise InputError for an undeclared parameter in these sections, which ROS would ignore."""
    known = list(node.get_parameters_by_prefix(""))
    for name in node._parameter_overrides:
        if name.partition(".")[0] in sections and name not in known:
            raise InputError(f"parameter {name}: unknown; {values.suggestion(name, known)}")


def _plain(key: str, value: Any) -> Any:
    """Return the value as a scenario has it: ROS reads `1e-05` as text, and gives lists as arrays."""
    if isinstance(value, str):
        return value if ":" in value else parse_yaml(value, f"parameter {key}")
    return list(value) if hasattr(value, "__len__") else value
