"""ROS 2 bags, read and written with no ROS."""

from importlib.util import find_spec

from dkf_seek_ros.common.errors import RunError

# pip brings these, but rosdep does not.
if _missing := [name for name in ("mcap", "rosbags", "zstandard") if find_spec(name) is None]:
    raise RunError(f"recording and replay need more libraries: pip install {' '.join(_missing)}")
