"""The package's ROS messages, built on first import.

A colcon install has a generated msg/ folder beside this file, which Python prefers to it.
Anywhere else, importing this file puts the generated package in its place.
"""

from typing import TYPE_CHECKING, Any

from dkf_seek_ros.message_build import load_messages

load_messages()

if TYPE_CHECKING:

    def __getattr__(name: str) -> Any: ...
