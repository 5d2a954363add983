"""config/fleet.rviz, aimed at one scenario."""

import yaml

from dkf_seek_ros.common.resources import share_path
from dkf_seek_ros.scenario.site import Site

# The part of the window, in pixels, that the area fills: clear of the side panel, with room for labels.
PICTURE_WIDTH, PICTURE_HEIGHT = 800, 660


def rviz_config(site: Site) -> str:
    config = yaml.safe_load(share_path("config/fleet.rviz").read_text(encoding="utf-8"))
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = site.scenario.frame
    left, right, bottom, top = map(float, site.grid.extent)
    manager["Views"]["Current"].update(
        Scale=min(PICTURE_WIDTH / (right - left), PICTURE_HEIGHT / (top - bottom)),
        X=(left + right) / 2,
        Y=(bottom + top) / 2,
    )
    return yaml.safe_dump(config, sort_keys=False)
