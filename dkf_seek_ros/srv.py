"""The package's ROS services, built on first import, as msg.py builds the messages."""

from typing import TYPE_CHECKING, Any

from dkf_seek_ros.message_build import load_messages

load_messages("srv")

if TYPE_CHECKING:

    def __getattr__(name: str) -> Any: ...
