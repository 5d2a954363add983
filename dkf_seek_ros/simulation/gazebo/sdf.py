"""Pieces of SDF that the world and the robot share."""

from xml.etree import ElementTree


def document(body: str) -> str:
    """Return an indented SDF document with this body."""
    root = ElementTree.fromstring(f'<sdf version="1.9">{body}</sdf>')
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def plugin(system: str, **settings: object) -> str:
    """Return the <plugin> of a Gazebo system, such as "diff-drive", as Harmonic and Ionic name it."""
    name = system.title().replace("-", "")
    body = "".join(f"<{key}>{value}</{key}>" for key, value in settings.items())
    return f'<plugin filename="gz-sim-{system}-system" name="gz::sim::systems::{name}">{body}</plugin>'


def box(x: float, y: float, z: float) -> str:
    return f"<geometry><box><size>{x} {y} {z}</size></box></geometry>"


def sphere(radius: float) -> str:
    return f"<geometry><sphere><radius>{radius}</radius></sphere></geometry>"


def cylinder(radius: float, length: float) -> str:
    return f"<geometry><cylinder><radius>{radius}</radius><length>{length}</length></cylinder></geometry>"


def material(colour: str) -> str:
    """Return the <material> of a colour written as #rrggbb."""
    shade = " ".join(f"{part / 255:.3f}" for part in bytes.fromhex(colour[1:])) + " 1"
    return f"<material><ambient>{shade}</ambient><diffuse>{shade}</diffuse></material>"
