"""Scripts in the place of Gazebo, ros_gz and RViz, which note their calls in the working folder."""

import json
import sys

ROS_PROGRAMS = (
    "ros_gz_sim/create",
    "ros_gz_bridge/parameter_bridge",
    "rviz2/rviz2",
    "tf2_ros/static_transform_publisher",
)
SCRIPT = f"""#!{sys.executable} -S
import json, os, pathlib, signal, sys
if sys.argv[1:] == ["sim", "--versions"]:
    sys.exit(print(os.environ.get("GZ_SIM_VERSION", "8.10.0")))
name = pathlib.Path(sys.argv[0]).name
pathlib.Path(name + ".partition").write_text(os.environ.get("GZ_PARTITION", ""))
for log, call in ((name, sys.argv[1:]), ("all", [name, *sys.argv[1:], os.getpid()])):
    with open(log + ".calls", "a") as calls:
        print(json.dumps(call), file=calls)
if name == os.environ.get("FAILING"):
    sys.exit(3)
if name != "create":
    signal.signal(signal.SIGINT, lambda *_: sys.exit())
    signal.pause()
"""


def install_stand_ins(prefix):
    """Put `gz` into prefix/bin, and the others where a ROS installation has them."""
    for script in (prefix / "bin/gz", *(prefix / "lib" / program for program in ROS_PROGRAMS)):
        script.parent.mkdir(parents=True)
        script.write_text(SCRIPT)
        script.chmod(0o755)


def calls(folder, name):
    """The arguments of each call so far. In "all" they stand between the name and the process id."""
    path = folder / f"{name}.calls"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def after(words, flag):
    return words[words.index(flag) + 1]
