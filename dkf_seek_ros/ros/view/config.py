"""config/fleet.rviz, aimed at one scenario."""

from dkf_seek_ros.common.resources import share_path
from dkf_seek_ros.formats.yaml_file import as_yaml, read_yaml
from dkf_seek_ros.ros.view.layout import ViewLayout
from dkf_seek_ros.scenario.site import Site

ANCHOR_FRAME = "dkf_seek_view"
PICTURE_WIDTH, PICTURE_HEIGHT = 910, 750  # pixels, beside the side panel


def rviz_config(site: Site) -> str:
    config, _ = read_yaml(share_path("config/fleet.rviz"))
    manager, sheet = config["Visualization Manager"], ViewLayout(site.grid)
    manager["Global Options"]["Fixed Frame"] = ANCHOR_FRAME if any(sheet.anchor) else site.scenario.frame
    whole = sheet.whole
    manager["Views"]["Current"].update(
        Scale=min(PICTURE_WIDTH / (whole.right - whole.left), PICTURE_HEIGHT / (whole.top - whole.bottom)),
        X=whole.centre[0] - sheet.anchor[0],
        Y=whole.centre[1] - sheet.anchor[1],
    )
    if site.scenario.planner.policy == "survey":  # a plume's peaks would only crowd the leaks
        sources = next(display for display in manager["Displays"] if display["Name"] == "Sources")
        sources.update(Enabled=False, Value=False)
    return as_yaml(config)


def anchor_arguments(site: Site) -> list[str]:
    """For static_transform_publisher. RViz knows a frame only once a transform names it."""
    x, y = ViewLayout(site.grid).anchor
    return ["--x", str(x), "--y", str(y), "--frame-id", site.scenario.frame, "--child-frame-id", ANCHOR_FRAME]
