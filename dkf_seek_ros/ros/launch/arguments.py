"""The arguments of each launch file: the default (None if it is required) and the description."""

Argument = tuple[str | None, str]

_SCENARIO = "A scenario file, or a built-in scenario's name"
_OVERRIDES: Argument = ("", "Scenario keys to override, as a YAML mapping: '{filter.gamma: 0.95}'")
_PARAMS_FILE: Argument = ("", "A ROS parameter file for the robots' nodes; see config/parameters.yaml")
_SHOWN_ROBOT: Argument = ("", "Whose maps and sources RViz shows; empty is the first live robot")
_SHOWN_MAP: Argument = ("", "The large map in RViz, such as estimate; empty chooses by the policy")

_SIMULATION: dict[str, Argument] = {
    "overrides": _OVERRIDES,
    "params_file": _PARAMS_FILE,
    "seed": ("", "The random seed; empty is the scenario's"),
    "out": ("", "The output folder; empty makes a new one under runs/"),
    "overwrite": ("false", "Replace an earlier run's results in that folder"),
    "record": ("false", "Also write recording.mcap"),
    "rviz": ("false", "Show the run in RViz"),
    "robot": _SHOWN_ROBOT,
    "map": _SHOWN_MAP,
}

ARGUMENTS: dict[str, dict[str, Argument]] = {
    "sim": {
        "scenario": ("demo", _SCENARIO),
        **_SIMULATION,
        "realtime": ("", "Keep the wall clock's pace; empty is true with RViz, and false without"),
    },
    "gazebo": {
        "scenario": ("gazebo", _SCENARIO),
        **_SIMULATION,
        "headless": ("false", "Run Gazebo's server without its window"),
        "world": ("", "Your own SDF world; empty builds one from the scenario"),
        "model": ("", "Your own robot, as an SDF or URDF file; empty is a small round one"),
    },
    "robot": {
        "scenario": (None, _SCENARIO),
        "name": (None, "This robot's name, which is its ROS namespace"),
        "overrides": _OVERRIDES,
        "params_file": _PARAMS_FILE,
        "follow": ("false", "Also drive to the goals through cmd_vel; leave it false with Nav2"),
        "checkpoint": ("", "A file that keeps the evidence over a restart"),
        "out": ("", "An output folder, which is kept up to date; empty keeps none"),
        "use_sim_time": ("false", "Take the time from /clock"),
    },
    "view": {
        "scenario": (None, _SCENARIO),
        "overrides": _OVERRIDES,
        "robot": _SHOWN_ROBOT,
        "map": _SHOWN_MAP,
        "rviz": ("true", "Start RViz; false only publishes the pictures, for another viewer"),
    },
}
