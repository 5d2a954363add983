"""What a robot may be called. Its name is its ROS namespace."""

import re

from dkf_seek_ros.common.limits import MAX_NAME_LENGTH

ROBOT_NAME = re.compile(rf"[A-Za-z]\w{{0,{MAX_NAME_LENGTH - 1}}}", re.ASCII)
RESERVED_NAMES = ("fleet", "field")
