"""The scenario's area and obstacles as an SDF world."""

from collections.abc import Iterator
from xml.sax.saxutils import quoteattr

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools
from dkf_seek_ros.simulation.gazebo.sdf import box, document, material, plugin
from dkf_seek_ros.simulation.gazebo.window import gui

# Seconds. Gazebo publishes /clock at every step, and each tick costs every Python node over a millisecond.
SHORT_STEP, LONG_STEP = 0.01, 0.025
LONG_STEP_RADIUS = 0.1  # metres; a smaller robot does not keep its grip over a long step
OBSTACLE_HEIGHT = 0.5
GROUND_MARGIN = 5.0
GROUND_THICKNESS = 0.2
# No robot can have this name, since ROS allows no hyphen.
SITE_MODEL = "the-site"

Block = tuple[int, int, int, int]  # the first row, the row past the last, and the same for columns


def world_sdf(grid: Grid, frame: str, models: str = "", radius: float | None = None) -> str:
    """Return the world's SDF with these further models, for our robots of this radius, or for any.

    It is named `frame`, as Gazebo gives poses in the frame of the world's name.
    """
    left, right, bottom, top = grid.extent
    x, y, width, height = (left + right) / 2, (bottom + top) / 2, right - left, top - bottom
    ground = box(width + 2 * GROUND_MARGIN, height + 2 * GROUND_MARGIN, GROUND_THICKNESS)
    ground_pose = f"<pose>{x} {y} {-GROUND_THICKNESS / 2} 0 0 0</pose>"
    step = LONG_STEP if radius and radius >= LONG_STEP_RADIUS else SHORT_STEP
    blocks = obstacle_blocks(~grid.free)
    obstacles = "".join(_obstacle(number, block, grid) for number, block in enumerate(blocks))
    return document(f"""
        <world name={quoteattr(frame)}>
          <physics name="default" type="ignored">
            <max_step_size>{step}</max_step_size>
            <real_time_factor>1</real_time_factor>
          </physics>
          {plugin("physics")}{plugin("user-commands")}{plugin("scene-broadcaster")}{gui(grid)}
          <scene><grid>false</grid></scene>
          <light name="sun" type="directional">
            <direction>-0.3 0.2 -1</direction>
            <diffuse>0.9 0.9 0.9 1</diffuse>
            <visualize>false</visualize>
          </light>
          <model name="{SITE_MODEL}">
            <static>true</static>
            <link name="site">
              <collision name="ground">{ground_pose}{ground}</collision>
              <visual name="ground_look">{ground_pose}{ground}{material("#808080")}</visual>
              <visual name="area">
                <pose>{x} {y} 0 0 0 0</pose>{box(width, height, 0.002)}{material("#303848")}
              </visual>
              {obstacles}
            </link>
          </model>
          {models}
        </world>""")


def obstacle_blocks(blocked: Bools) -> Iterator[Block]:
    """Yield rectangles that cover each blocked cell once: a row's runs, joined with equal runs above."""
    began: dict[tuple[int, int], int] = {}
    for row, cells in enumerate(np.pad(blocked, ((0, 1), (1, 1)))):
        edges = np.flatnonzero(cells[1:] != cells[:-1]).tolist()
        runs = {run: began.pop(run, row) for run in zip(edges[::2], edges[1::2], strict=True)}
        for run, first_row in began.items():
            yield first_row, row, *run
        began = runs


def _obstacle(number: int, block: Block, grid: Grid) -> str:
    bottom, top, left, right = (edge * grid.resolution for edge in block)
    x, y = grid.origin[0] + (left + right) / 2, grid.origin[1] + (bottom + top) / 2
    shape = f"<pose>{x} {y} {OBSTACLE_HEIGHT / 2} 0 0 0</pose>"
    shape += box(right - left, top - bottom, OBSTACLE_HEIGHT)
    return f"""
        <collision name="obstacle_{number}">{shape}</collision>
        <visual name="obstacle_{number}_look">{shape}{material("#b0b6bd")}</visual>"""
