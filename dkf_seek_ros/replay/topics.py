"""Which topics of a bag are each robot's poses, readings and goals."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.limits import MAX_ROBOTS
from dkf_seek_ros.common.names import as_robot_name
from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.formats.bags.bag import Bag
from dkf_seek_ros.formats.bags.topic_rows import (
    ANEMOMETER,
    FIX,
    GAS_ARRAY,
    GAS_SENSOR,
    ODOMETRY,
    POSE_KINDS,
    SENSOR_KINDS,
    TF,
    TopicRows,
)
from dkf_seek_ros.replay.settings import ReplaySettings
from dkf_seek_ros.sensing.compass import likeliest_imu
from dkf_seek_ros.sensing.messages import GOAL_NAMES

WIND_NAMES = re.compile(r"wind(?!ow)|anemo", re.IGNORECASE)
GAS_NAMES = re.compile(
    r"gas|conc|pp[mb]|methan|ethanol|voc|smell|nose|olfact|tgs|mics"
    r"|(?<![a-z])(ch4|co2?|h2s?|nh3|no2|so2|pid|mox|mq_?\d+)(?![a-z])",
    re.IGNORECASE,
)
MAX_LISTED = 12

Namespace = tuple[str, ...]


@dataclass(frozen=True)
class RobotTopics:
    """One robot's topics in a bag."""

    pose: TopicRows | None  # None only where the readings carry their own places
    sensor: TopicRows
    goal: TopicRows | None
    wind: TopicRows | None
    imu: TopicRows | None
    fixes: TopicRows | None  # beside a pose of another kind


def find_topics(
    bag: Bag,
    sources: dict[str, TopicRows],
    settings: ReplaySettings,
    names: list[str],
    frame: str,
    notes: list[str],
) -> dict[str, RobotTopics]:
    """Return each robot's topics. A robot is the innermost namespace that holds a pose and a sensor."""
    sensors = _candidates(bag, sources, settings, "sensor")
    poses = _candidates(bag, sources, settings, "pose")
    winds = _candidates(bag, sources, settings, "wind")
    groups: dict[Namespace, tuple[list[TopicRows], list[TopicRows]]] = {}
    homes = {source: _shared(place, sensors.values()) for source, place in poses.items()}
    # A namespace with robots inside is a fleet's: it must not pair one robot's pose with another's sensor.
    fleets = {home[:depth] for home in homes.values() for depth in range(len(home))}
    for source, home in homes.items():
        if home not in fleets or poses[source] == home:
            groups.setdefault(home, ([], []))[0].append(source)
    posed = set(groups)
    for source, place in sensors.items():
        if (namespace := _shared(place, poses.values())) in posed:
            groups[namespace][1].append(source)
        elif source.kind == schemas.READINGS:
            groups.setdefault(place, ([], []))[1].append(source)
        elif _is_surely_gas(source):
            notes.append(f"{source.topic} is left out: no pose topic shares its namespace")

    robots: dict[str, RobotTopics] = {}
    for namespace, (own_poses, own_sensors) in groups.items():
        if not own_sensors:
            continue
        name = _robot_name(namespace, names)
        if name in robots:
            raise InputError(
                f"{bag.path}: two namespaces give the robot name '{name}'; name the topics with --set"
            )
        goals = (source for source in sources.values() if _parts(source.topic) == (*namespace, "goal_pose"))
        pose = _choose_pose(bag, own_poses, frame, settings.of(name, "pose.offset")) if own_poses else None
        home = namespace if sum(bool(sensors) for _, sensors in groups.values()) > 1 else ()
        own = [source for source in sources.values() if _parts(source.topic)[: len(home)] == home]
        fixes = [source for source in own if source.kind == FIX and pose and pose.kind != FIX]
        robots[name] = RobotTopics(
            pose,
            _choose_sensor(bag, own_sensors, settings.of(name, "sensor.topic") is not None),
            next((source for source in goals if source.role == "pose"), None),
            _wind_of(bag, winds, namespace, set(groups)),
            _imu_of(bag, sources, own, settings.of(name, "pose.imu")),
            min(fixes, key=lambda source: (len(source.topic), source.topic), default=None),
        )
    if not robots:
        missing, kinds = ("poses", POSE_KINDS) if sensors else ("readings", SENSOR_KINDS)
        types = ", ".join(kind.rpartition("/")[2] for kind in kinds if "Int" not in kind)
        types += ", or TF of pose.base_frame" if sensors else ", or integers"
        raise InputError(f"{bag.path}: has no {missing} ({types}). {_contents(bag)}")
    if len(robots) > MAX_ROBOTS:
        raise InputError(f"{bag.path}: has {len(robots)} robots, and the limit is {MAX_ROBOTS}")
    if unknown := [name for name in settings.robots if name not in robots]:
        raise InputError(f"{bag.path}: --set names the robot '{unknown[0]}', but it has {_listed(robots)}")
    order = {name: index for index, name in enumerate(names)}
    return dict(sorted(robots.items(), key=lambda robot: (order.get(robot[0], len(order)), robot[0])))


def _candidates(
    bag: Bag, sources: dict[str, TopicRows], settings: ReplaySettings, role: str
) -> dict[TopicRows, Namespace]:
    """Return the topics that may play this role, each with its namespace."""
    key = f"{role}.topic"
    fitting = [source for source in sources.values() if source.role == role]

    def matching(written: str, topic: str) -> list[TopicRows]:
        start = 0 if topic.startswith("/") else -len(_parts(topic))
        if found := [source for source in fitting if _parts(source.topic)[start:] == _parts(topic)]:
            return found
        raise InputError(
            f"{bag.path}: --set {written}: it has no {role} messages on {topic}. {_contents(bag)}"
        )

    if key in settings.given:
        chosen = matching(key, settings.given[key])
    elif role == "pose":
        chosen = [source for source in fitting if not GOAL_NAMES.search(_parts(source.topic)[-1])]
    elif role == "wind":  # any other vector might be a magnetometer's
        chosen = [
            source for source in fitting if source.kind == ANEMOMETER or WIND_NAMES.search(source.topic)
        ]
    else:  # any other number might be a battery's voltage
        chosen = list(filter(_is_surely_gas, fitting)) or fitting
    places = {source: _parts(source.topic)[:-1] for source in chosen}
    for robot in settings.robots:
        if topic := settings.given.get(f"{robot}:{key}"):
            # Wherever it really is, it counts as the only one in this robot's namespace.
            places = {source: place for source, place in places.items() if place[:1] != (robot,)}
            absolute = topic if topic[0] == "/" else f"/{robot}/{topic}"
            places[matching(f"{robot}:{key}", absolute)[0]] = (robot,)
    return places


def _choose_pose(bag: Bag, poses: list[TopicRows], frame: str, offset: object) -> TopicRows:
    def has_the_frame(source: TopicRows) -> bool:
        return source.kind == ODOMETRY if offset else frame.lstrip("/") in source.frames

    def is_placed(source: TopicRows) -> bool:
        return has_the_frame(source) or (source.kind == FIX and not offset)

    def is_a_pose(source: TopicRows) -> bool:
        return source.kind not in (FIX, TF)

    is_fused = _is_named("global", "filtered", "filtered_map")  # robot_localization's names
    return _choose(bag, "pose", poses, [is_placed, is_a_pose, has_the_frame, _is_named("pose"), is_fused])


def _imu_of(
    bag: Bag, sources: dict[str, TopicRows], own: list[TopicRows], given: str | None
) -> TopicRows | None:
    """Return the Imu topic that is `given`, or else the likeliest among the robot's `own` topics."""
    imus = {source.topic: source for source in own if source.role == "imu"}
    if given is None:
        return imus.get(likeliest_imu(imus) or "")
    found = next(
        (imus[topic] for topic in sorted(imus, key=len) if topic.endswith(f"/{given}")), sources.get(given)
    )
    if found is None or found.role != "imu":
        raise InputError(f"{bag.path}: --set pose.imu: it has no Imu messages on {given}. {_contents(bag)}")
    return found


def _choose_sensor(bag: Bag, sensors: list[TopicRows], is_given: bool) -> TopicRows:
    sensor = _choose(bag, "sensor", sensors, [_is_named("readings", "concentration")])
    if not (is_given or _is_surely_gas(sensor) or GAS_NAMES.search(sensor.topic)):
        raise InputError(
            f"{bag.path}: its only number is {sensor.topic}, whose name says nothing of gas; "
            f"if that is the sensor, say so with --set sensor.topic={sensor.topic}"
        )
    return sensor


def _wind_of(
    bag: Bag, winds: dict[TopicRows, Namespace], robot: Namespace, robots: set[Namespace]
) -> TopicRows | None:
    """Return the robot's own anemometer or, failing that, one that belongs to no robot."""
    own = [source for source, place in winds.items() if place[: len(robot)] == robot]
    free = [
        source for source, place in winds.items() if not any(place[: len(name)] == name for name in robots)
    ]
    return _choose(bag, "wind", own or free, [_is_named("wind")]) if own or free else None


def _choose(
    bag: Bag, role: str, sources: list[TopicRows], preferences: list[Callable[[TopicRows], bool]]
) -> TopicRows:
    for prefers in preferences:
        sources = list(filter(prefers, sources)) or sources
    if len(sources) > 1:
        raise InputError(
            f"{bag.path}: the {role} could be any of {_listed(source.topic for source in sources)}; "
            f"choose with --set {role}.topic=TOPIC, or NAME:{role}.topic=TOPIC for each robot"
        )
    return sources[0]


def _is_named(*names: str) -> Callable[[TopicRows], bool]:
    return lambda source: _parts(source.topic)[-1] in names


def _is_surely_gas(source: TopicRows) -> bool:
    return source.kind in (schemas.READINGS, GAS_SENSOR, GAS_ARRAY) or _is_named("concentration")(source)


def _parts(topic: str) -> Namespace:
    return tuple(topic.strip("/").split("/"))


def _shared(place: Namespace, others: Iterable[Namespace]) -> Namespace:
    """Return the longest start that this namespace has in common with one of the others."""
    starts = (other[:depth] for other in others for depth in range(len(other) + 1))
    return max((start for start in starts if place[: len(start)] == start), key=len, default=())


def _robot_name(namespace: Namespace, names: list[str]) -> str:
    if not namespace:
        return names[0] if len(names) == 1 else "robot"
    if namespace[-1] in names:
        return namespace[-1]
    return as_robot_name("_".join(namespace))


def _contents(bag: Bag) -> str:
    topics = _listed(f"{topic} ({kind})" for topic, kind in bag.topics.items())
    return " ".join([f"Its topics: {topics or 'none'}.", *(f"{damage}." for damage in bag.damage)])


def _listed(names: Iterable[str]) -> str:
    ordered = sorted(names)
    return ", ".join(ordered[:MAX_LISTED] + ["…"] * (len(ordered) > MAX_LISTED))
