"""RViz's configuration: config/fleet.rviz, adapted to one scenario."""

from dkf_seek_ros.common.resources import share_path
from dkf_seek_ros.formats.yaml_file import as_yaml, read_yaml
from dkf_seek_ros.ros.view.layout import ANCHOR_FRAME, ViewLayout
from dkf_seek_ros.scenario.site import Site

PICTURE_WIDTH, PICTURE_HEIGHT = 910, 750  # pixels, beside the side panel


def rviz_config(site: Site) -> str:
    """Return the RViz configuration as YAML, with the camera framing the site."""
    config, _ = read_yaml(share_path("config/fleet.rviz"))
    manager, layout = config["Visualization Manager"], ViewLayout(site.grid)
    manager["Global Options"]["Fixed Frame"] = ANCHOR_FRAME if any(layout.anchor) else site.scenario.frame
    box = layout.bounds
    manager["Views"]["Current"].update(
        Scale=min(PICTURE_WIDTH / (box.right - box.left), PICTURE_HEIGHT / (box.top - box.bottom)),
        X=box.centre[0] - layout.anchor[0],
        Y=box.centre[1] - layout.anchor[1],
    )
    if site.scenario.planner.policy == "survey":  # a plume's peaks would only crowd the leaks
        sources = next(display for display in manager["Displays"] if display["Name"] == "Sources")
        sources.update(Enabled=False, Value=False)
    return as_yaml(config)


def anchor_arguments(site: Site) -> list[str]:
    """Return static_transform_publisher's arguments. RViz knows a frame only once a transform names it."""
    x, y = ViewLayout(site.grid).anchor
    return ["--x", str(x), "--y", str(y), "--frame-id", site.scenario.frame, "--child-frame-id", ANCHOR_FRAME]
