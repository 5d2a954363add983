"""The rules for a robot's name, which is also its ROS namespace."""

import re
import unicodedata

from dkf_seek_ros.common.limits import MAX_NAME_LENGTH

ROBOT_NAME = re.compile(rf"[A-Za-z]\w{{0,{MAX_NAME_LENGTH - 1}}}", re.ASCII)
RESERVED_NAMES = ("fleet", "field")
OPERATOR = "fleet_operator_"  # begins the name of an operator's computer among the robots


def is_operator(name: str) -> bool:
    """Return whether a packet's sender is `dkf-seek watch` or `command`, and no robot."""
    return name.startswith(OPERATOR)


def as_robot_name(text: str) -> str:
    """Turn any text into a robot's name for a replay, which needs no namespace and keeps every script."""
    name = "".join(letter if unicodedata.category(letter)[0] in "LMN" else "_" for letter in text)
    return (name if name[:1].isalpha() and name not in RESERVED_NAMES else f"robot_{name}")[:MAX_NAME_LENGTH]
