"""config/fleet.rviz, aimed at one scenario."""

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.resources import share_path
from dkf_seek_ros.formats.yaml_file import as_yaml, read_yaml

# The part of the window, in pixels, that the area fills: clear of the side panel, with room for labels.
PICTURE_WIDTH, PICTURE_HEIGHT = 800, 660


def rviz_config(grid: Grid, frame: str) -> str:
    config, _ = read_yaml(share_path("config/fleet.rviz"))
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = frame
    left, right, bottom, top = map(float, grid.extent)
    manager["Views"]["Current"].update(
        Scale=min(PICTURE_WIDTH / (right - left), PICTURE_HEIGHT / (top - bottom)),
        X=(left + right) / 2,
        Y=(bottom + top) / 2,
    )
    return as_yaml(config)
