"""Bags as a robot's own recorder would leave them, written by rosbags and not by our code."""

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import get_types_from_msg

from dkf_seek_ros.formats.bags import schemas

SITE = """
field: {size: [16, 12], resolution: 1}
fleet: {robots: [{name: alpha}], noise_variance: 0.25}
filter: {prior_std: 10, gamma: 1}
"""
LEAK = (11.5, 4.5)
EPOCH = 1_750_000_000  # a wall clock's seconds
SECONDS = 96

STORE = schemas.typestore()
GAS_FIELDS = "uint8 technology, uint8 manufacturer, uint8 mpn, float64 raw, uint8 raw_units, float64 raw_air"
STORE.register(
    get_types_from_msg(
        "\n".join(["std_msgs/Header header", *GAS_FIELDS.split(", "), "float64 calib_a", "float64 calib_b"]),
        "olfaction_msgs/msg/GasSensor",
    )
)
WIND_FIELDS = "std_msgs/Header header\nstring sensor_label\nfloat32 wind_speed\nfloat32 wind_direction"
STORE.register(get_types_from_msg(WIND_FIELDS, "olfaction_msgs/msg/Anemometer"))
STORE.register(
    get_types_from_msg("std_msgs/Header header\nGasSensor[] sensors", "olfaction_msgs/msg/GasSensorArray")
)
KINDS = {name.rpartition("/")[2]: kind for name, kind in STORE.types.items()}


def new(kind, *fields):
    return KINDS[kind](*fields)


def header(time, frame):
    return new("Header", new("Time", *divmod(round((EPOCH + time) * 4) * 250_000_000, 10**9)), frame)


def place(time):
    """Back and forth along the rows at two cells a second, clear of the cells' edges at every half second."""
    lane, along = divmod(max(time, 0.0), 8.0)
    return (0.25 + 2 * along if lane % 2 == 0 else 15.75 - 2 * along), min(lane + 0.5, 11.5)


def gas(time):
    return 1 + 30 * np.exp(-np.sum(np.subtract(place(time), LEAK) ** 2) / 6)


def poses(topic="/alpha/pose", kind="PoseStamped", frame="map", where=place, late=0.0, until=SECONDS):
    for time in np.arange(0, until, 0.25):
        pose = new("Pose", new("Point", *where(time), 0.0), new("Quaternion", 0.0, 0.0, 0.0, 1.0))
        if kind != "PoseStamped":
            pose = new("PoseWithCovariance", pose, np.zeros(36))
        still = new("Vector3", 0.0, 0.0, 0.0)
        twist = new("TwistWithCovariance", new("Twist", still, still), np.zeros(36))
        fields = ("base_link", pose, twist) if kind == "Odometry" else (pose,)
        yield topic, time + late, new(kind, header(time, frame), *fields)


def readings(topic="/alpha/concentration", kind="Float64", raw=gas, units=3, lag=0.0):
    for time in np.arange(0, SECONDS, 0.5):
        if kind == "GasSensor":
            fields = (header(time + lag, "nose"), 0, 0, 0, raw(time), units, 0.0, 0.0, 0.0)
        elif kind == "Readings":
            fields = (header(time, "map"), *np.array([[*place(time), raw(time)]]).T.copy(), 0.0)
        else:
            fields = (raw(time),)
        yield topic, time + lag, new(kind, *fields)


def write_bag(folder, *streams, storage="MCAP", compression=None):
    writer = Writer(folder, version=9, storage_plugin=StoragePlugin[storage])
    if compression:
        writer.set_compression(*compression)
    with writer:
        connections = {}
        for topic, time, message in sorted(
            (entry for stream in streams for entry in stream), key=lambda entry: entry[1]
        ):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
            nanoseconds = EPOCH * 10**9 + round(time * 1e9)
            writer.write(connections[topic], nanoseconds, STORE.serialize_cdr(message, kind))
    return folder
