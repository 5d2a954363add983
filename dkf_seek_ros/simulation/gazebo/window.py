"""The layout of Gazebo's window, with a camera that has the whole area in view."""

import math

from dkf_seek_ros.area.grid import Grid

PITCH = 1.1  # radians below the horizon
SCENE = "3D View"  # the title to which Ionic's own plugins are anchored
_HIDDEN = {"state": "floating", "width": 5, "height": 5}
_KINDS = {str: "string", int: "double", bool: "bool"}


def gui(grid: Grid) -> str:
    """Return a world's <gui>. Harmonic then loads no other plugins, so this lists all that are needed."""
    left, right, bottom, top = grid.extent
    distance = max(0.7 * (right - left), 0.8 * (top - bottom))
    x, y = (left + right) / 2, (bottom + top) / 2 - distance * (math.cos(PITCH) + 0.08)
    scene = f"""
        <engine>ogre2</engine>
        <scene>scene</scene>
        <ambient_light>0.5 0.5 0.5</ambient_light>
        <background_color>0.8 0.8 0.8</background_color>
        <camera_pose>{x} {y} {distance * math.sin(PITCH)} 0 {PITCH} {math.pi / 2}</camera_pose>
        <camera_clip><near>{distance / 500}</near><far>{distance * 100}</far></camera_clip>"""
    helpers = ("GzSceneManager", "InteractiveViewControl", "CameraTracking", "EntityContextMenuPlugin")
    plugins = [
        _plugin("MinimalScene", {"state": "docked"}, scene),
        *(_plugin(name, _HIDDEN) for name in helpers),
        _bar("WorldControl", "left", 175, 72, ("play_pause", "step", "use_event")),
        _bar("WorldStats", "right", 290, 110, ("sim_time", "real_time", "real_time_factor")),
    ]
    return f"<gui>{''.join(plugins)}</gui>"


def _bar(name: str, side: str, width: int, height: int, parts: tuple[str, ...]) -> str:
    """Return a plugin that floats in a lower corner of the scene."""
    lines = "".join(f'<line own="{edge}" target="{edge}"/>' for edge in (side, "bottom"))
    layout = {"state": "floating", "width": width, "height": height, "z": 1, "resizable": False}
    settings = "".join(f"<{part}>true</{part}>" for part in parts)
    return _plugin(name, layout, settings, f'<anchors target="{SCENE}">{lines}</anchors>')


def _plugin(name: str, layout: dict[str, object], settings: str = "", anchors: str = "") -> str:
    properties = "".join(
        f'<property key="{key}" type="{_KINDS[type(value)]}">{str(value).lower()}</property>'
        for key, value in (layout | {"showTitleBar": False}).items()
    )
    title = SCENE if name == "MinimalScene" else name
    frame = f"<gz-gui><title>{title}</title>{properties}{anchors}</gz-gui>"
    return f'<plugin filename="{name}" name="{title}">{frame}{settings}</plugin>'
