"""A round differential-drive robot, made of plain shapes so that nothing is downloaded."""

import math

from dkf_seek_ros.simulation.gazebo.sdf import box, cylinder, document, material, plugin, sphere

POSE_RATE = 20  # Hz
BODY_MASS = 2.0
WHEEL_MASS = 0.2


def robot_sdf(radius: float, colour: str, mark: float = 0.0) -> str:
    """Return the SDF of a robot of `radius` metres, with its origin on the ground under its centre.

    Its topics follow the name that it is spawned with. If it is narrower than `mark` metres, a ball of that
    radius floats above it, so that it can be seen from afar.
    """
    wheel, track, height = 0.35 * radius, 1.2 * radius, 0.7 * radius
    body = f"<pose>0 0 {0.2 * radius + height / 2} 0 0 0</pose>"
    nose = f"<pose>{0.6 * radius} 0 {0.2 * radius + height} 0 0 0</pose>"
    ball = f"<pose>0 0 {3 * mark} 0 0 0</pose>{sphere(mark)}{material(colour)}"
    beacon = f'<visual name="beacon">{ball}</visual>' * (mark > 2 * radius)
    # It stands on its wheels and the back caster. On both casters, the wheels could lose their grip.
    casters = _caster("back", -0.75 * radius, 0.2 * radius, clearance=0)
    casters += _caster("front", 0.75 * radius, 0.2 * radius, clearance=0.06 * radius)
    drive = plugin(
        "diff-drive",
        left_joint="left_axle",
        right_joint="right_axle",
        wheel_separation=track,
        wheel_radius=wheel,
        odom_publish_frequency=1,
    )
    return document(f"""
        <model name="seeker">
          <link name="base_link">
            {_inertial(BODY_MASS, radius, -0.15 * radius)}
            <collision name="body">{body}{cylinder(radius, height)}{_FRICTIONLESS}</collision>
            <visual name="shell">{body}{cylinder(radius, height)}{material(colour)}</visual>
            <visual name="nose">
              {nose}{box(0.6 * radius, 0.2 * radius, 0.1 * radius)}{material("#202020")}
            </visual>
            {beacon}
            {casters}
          </link>
          {_wheel("left", track / 2, wheel)}{_wheel("right", -track / 2, wheel)}
          {drive}{pose_publisher()}
        </model>""")


def pose_publisher() -> str:
    """Return the plugin for the true pose; DiffDrive's odometry starts at the spawn point and drifts."""
    return plugin(
        "pose-publisher",
        publish_model_pose="true",
        publish_nested_model_pose="true",  # early Harmonic publishes no model pose without it
        publish_link_pose="false",
        use_pose_vector_msg="false",
        update_frequency=POSE_RATE,
    )


_FRICTIONLESS = "<surface><friction><ode><mu>0</mu><mu2>0</mu2></ode></friction></surface>"


def _inertial(mass: float, radius: float, x: float = 0.0) -> str:
    """Return the <inertial> element of a solid ball, `x` metres ahead of the link's origin."""
    inertia = 0.4 * mass * radius**2
    return f"""
        <inertial>
          <pose>{x} 0 0 0 0 0</pose>
          <mass>{mass}</mass>
          <inertia><ixx>{inertia}</ixx><iyy>{inertia}</iyy><izz>{inertia}</izz></inertia>
        </inertial>"""


def _caster(name: str, x: float, radius: float, clearance: float) -> str:
    shape = f"<pose>{x} 0 {radius + clearance} 0 0 0</pose>{sphere(radius)}"
    return f'<collision name="{name}_caster">{shape}{_FRICTIONLESS}</collision>'


def _wheel(side: str, y: float, radius: float) -> str:
    # A ball touches the ground at one point, so the robot turns exactly as it is told.
    return f"""
        <link name="{side}_wheel">
          <pose>0 {y} {radius} 0 0 0</pose>
          {_inertial(WHEEL_MASS, radius)}
          <collision name="tyre">{sphere(radius)}</collision>
          <visual name="wheel">
            <pose>0 0 0 {math.pi / 2} 0 0</pose>{cylinder(radius, radius / 2)}{material("#202020")}
          </visual>
        </link>
        <joint name="{side}_axle" type="revolute">
          <parent>base_link</parent>
          <child>{side}_wheel</child>
          <axis><xyz>0 1 0</xyz></axis>
        </joint>"""
