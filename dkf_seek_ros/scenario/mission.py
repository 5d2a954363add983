"""Builds a robot's mission plan from a scenario, and checks the keys of `mission` against the area."""

from __future__ import annotations

from pathlib import Path

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.zones_file import read_zones
from dkf_seek_ros.leaks.gases import EXPLOSIVE_PPM
from dkf_seek_ros.mission.gas_alarm import GasAlarm
from dkf_seek_ros.mission.mission import MissionPlan, ScheduledOrder
from dkf_seek_ros.mission.orders import Order
from dkf_seek_ros.scenario.site import Site, check_position, per_ppm


def make_plan(site: Site, name: str, is_replay: bool = False) -> MissionPlan:
    """Return what the scenario asks of the robot `name`. A replay has no orders, and no end."""
    scenario, mission = site.scenario, site.scenario.mission
    ppm, factor = EXPLOSIVE_PPM.get(scenario.plume.gas), per_ppm(scenario)
    alarm = GasAlarm(mission.gas_limit, ppm and factor and ppm * factor, site.unit, scenario.step_period)
    schedule = [
        ScheduledOrder(entry.step, _order(site, index))
        for index, entry in enumerate(() if is_replay else mission.orders)
        if name == (entry.via or entry.robot or site.names[0])
    ]
    has_end = mission.clear_to is not None or mission.finish != "watch"
    return MissionPlan(
        site.grid, scenario.step_period, site.zones, alarm, site.robot(name).home, mission.clear_to,
        mission.finish, mission.wait, schedule, has_end and not is_replay,
    )  # fmt: skip


def check_mission(site: Site) -> None:
    """Raise InputError for zones that leave no room, for a start or home in one, and for a bad order."""
    error = site.scenario.origin.error
    if not (site.grid.free.ravel() & ~site.zones.closed_cells(site.grid)).any():
        raise error("mission", f"its zones leave robots no room in the area: {site.grid.describe_extent()}")
    for index, robot in enumerate(site.robots):
        for key, position in (("start", robot.start), ("home", robot.home)):
            if position is not None:
                check_position(site, f"fleet.robots.{index}.{key}", position)
                if objection := site.zones.objection(position):
                    written = "[{:.10g}, {:.10g}]".format(*position)
                    raise error(f"fleet.robots.{index}.{key}", f"{written} is {objection}")
    for index in range(len(site.scenario.mission.orders)):
        _order(site, index)


def _order(site: Site, index: int) -> Order:
    scenario, entry = site.scenario, site.scenario.mission.orders[index]
    try:
        zones = read_zones(Path(entry.zones), site.grid, scenario.field.datum) if entry.zones else None
        order = Order(entry.order, entry.robot or "", entry.at, zones)
        order.check(site.grid)
    except (InputError, ValueError) as error:
        raise scenario.origin.error(f"mission.orders.{index}", str(error)) from None
    return order
