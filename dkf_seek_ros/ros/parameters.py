"""Declaring a ROS parameter that is described, checked, and read once at the start."""

from contextlib import suppress
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.yaml_file import parse_yaml


def declare(node: Node, name: str, default: Any, check: values.Check, description: str) -> Any:
    """Declare a read-only parameter, and return its checked value, or None if it has no value."""
    # Any type is let in, so that `1` serves for `1.0`, and so that a refusal is in our words.
    descriptor = ParameterDescriptor(description=description, dynamic_typing=True, read_only=True)
    value = node.declare_parameter(name, default, descriptor).value
    try:
        return None if value is None else check(value if isinstance(default, str) else _numbers(value))
    except ValueError as error:
        raise InputError(f"parameter {name}: {error}") from None


def _numbers(value: Any) -> Any:
    """Parse numbers that arrive as text.

    `1e-05` may arrive so, and a list that mixes `1` with `2.5` must, since ROS refuses it otherwise.
    """
    if isinstance(value, str):
        with suppress(ValueError):
            return float(value)
        with suppress(InputError):
            if isinstance(parsed := parse_yaml(value, ""), list):
                return _numbers(parsed)
    elif hasattr(value, "__len__"):
        return [_numbers(item) for item in value]
    return value


def topic_name(value: Any) -> str:
    """Return the value if it is a valid topic name, or raise ValueError."""
    try:
        validate_topic_name(values.text(value))
    except InvalidTopicNameException:
        raise ValueError(f"{values.shown(value)} is not a valid topic name") from None
    return str(value)
