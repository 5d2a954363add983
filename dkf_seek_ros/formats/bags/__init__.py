"""ROS 2 bags, read and written with no ROS."""

from importlib.util import find_spec

from dkf_seek_ros.common.errors import RunError

# pip brings these, but rosdep does not.
if _missing := [name for name in ("mcap", "rosbags", "zstandard") if find_spec(name) is None]:
    raise RunError(
        f"bags and recordings need {', '.join(_missing)}. Ubuntu lets pip install into a virtual "
        "environment only:\n  python3 -m venv --system-site-packages ~/dkf-venv\n"
        f"  ~/dkf-venv/bin/pip install {' '.join(_missing)}\n"
        "Then run `~/dkf-venv/bin/python -m dkf_seek_ros` in the place of `dkf-seek`"
    )
