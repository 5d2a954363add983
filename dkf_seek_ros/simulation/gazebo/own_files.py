"""Reads a user's own world and robot files, and adapts the robot for a fleet."""

from __future__ import annotations

import copy
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.text import read_text
from dkf_seek_ros.simulation.gazebo.bridge import command_topic
from dkf_seek_ros.simulation.gazebo.robot import pose_publisher

MAX_BYTES = 100_000_000
DEFAULT_STEP_SECONDS = 0.001  # SDF's default
NEEDED_SYSTEMS = ("Physics", "UserCommands")
DRIVES = ("DiffDrive", "MecanumDrive", "TrackedVehicle", "VelocityControl")  # those that turn on the spot


@dataclass(frozen=True)
class OwnWorld:
    """What a launch must know of a world file. Gazebo runs the file itself as it is."""

    name: str
    step: float  # seconds
    missing_systems: list[str]


def read_world(path: Path) -> OwnWorld:
    """Read a world file's name, physics step and missing systems, or raise InputError."""
    world = _parsed(path).find("world")
    if world is None or not world.get("name"):
        raise InputError(f"{path}: there is no <world> with a name in it")
    step = _numbers(path, world, "physics/max_step_size") or [DEFAULT_STEP_SECONDS]
    systems = [_system(plugin) for plugin in world.findall("plugin")]
    missing = [name for name in NEEDED_SYSTEMS if systems and name not in systems]  # none gives the defaults
    return OwnWorld(world.attrib["name"], step[0], missing)


class OwnRobot:
    """An SDF model or a URDF robot, of which each robot in the fleet gets a copy. Raises InputError."""

    def __init__(self, path: Path) -> None:
        self._root = root = _parsed(path)
        self.suffix = ".urdf" if root.tag == "robot" else ".sdf"
        if any(element.tag.startswith("xacro:") for element in root.iter()):
            raise InputError(f"{path}: this is a xacro file; give the output of `xacro {path.name}`")
        if root.tag != "robot" and root.find("model") is None:
            raise InputError(f"{path}: there is no SDF <model> or URDF <robot> in it")
        if not any(_system(plugin) in DRIVES for plugin in root.iter("plugin")):
            raise InputError(f"{path}: the robot needs one of these Gazebo systems: {', '.join(DRIVES)}")
        pose = _numbers(path, root, "model/pose")
        self.height = pose[2] if len(pose) > 2 else 0.0  # of its origin; spawning replaces the model's pose
        _resolve_files(root, path.resolve().parent)

    def text(self, name: str) -> str:
        """Return the XML of a copy that takes this robot's commands, and publishes its true pose."""
        root = copy.deepcopy(self._root)
        for parent in list(root.iter()):
            for plugin in parent.findall("plugin"):
                if _system(plugin) == "PosePublisher":  # its links' poses would share our topic
                    parent.remove(plugin)
                elif _system(plugin) in DRIVES:
                    plugin[:] = [setting for setting in plugin if setting.tag != "topic"]
                    ElementTree.SubElement(plugin, "topic").text = command_topic(name)
        holder = ElementTree.SubElement(root, "gazebo") if root.tag == "robot" else root.findall("model")[0]
        holder.append(ElementTree.fromstring(pose_publisher()))
        return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _parsed(path: Path) -> ElementTree.Element:
    """Parse XML as leniently as Gazebo, which allows `--` in a comment and undeclared prefixes."""
    text = read_text(path, MAX_BYTES)
    text = re.sub(r"<!--.*?-->|<\?xml.*?\?>", lambda match: "\n" * match[0].count("\n"), text, flags=re.S)
    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"{path}, line {error.lineno}: not XML: {expat.ErrorString(error.code)}") from None
    return builder.close()


def _system(plugin: ElementTree.Element) -> str:
    """Return a plugin's class name, without its namespace."""
    return plugin.get("name", "").rpartition("::")[2]


def _numbers(path: Path, parent: ElementTree.Element, child: str) -> list[float]:
    """Return the finite numbers in a child element, or [] if there is none."""
    written = parent.findtext(child, "")
    try:
        numbers = [float(word) for word in written.split()]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{path}: <{child}> must hold numbers, not '{written.strip():.60}'")
    return numbers


def _resolve_files(root: ElementTree.Element, folder: Path) -> None:
    """Give full paths to the meshes and textures beside the original, since its copies lie elsewhere."""
    for element in root.iter():
        if element.tag == "uri" or element.tag.endswith("_map"):
            element.text = _resolved((element.text or "").strip(), folder)
        elif element.tag in ("mesh", "texture") and "filename" in element.attrib:
            element.set("filename", _resolved(element.attrib["filename"], folder))


def _resolved(written: str, folder: Path) -> str:
    return str(folder / written) if written and os.path.exists(folder / written) else written
