"""Readings keep their times and heights, and poses their z."""

import math
from types import SimpleNamespace as Message

import numpy as np

from dkf_seek_ros.health.baseline import Baseline
from dkf_seek_ros.health.spikes import SpikeFilter
from dkf_seek_ros.replay.replay import Replay
from dkf_seek_ros.sensing.messages import stated_pose
from dkf_seek_ros.sensing.poses import Pose
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.sensor_input import PoseTransformer, SensorInput
from dkf_seek_ros.sensing.settings import SETTINGS


def test_a_live_reading_keeps_its_own_time():
    sensor = SensorInput("map", lambda key: SETTINGS[key].default, carries_positions=False)
    for time in (10.0, 11.0):
        sensor.add_pose(time, Pose(time, 0))
        sensor.add_reading(time - 0.25, 5.0)
    readings = sensor.take()
    assert (readings.times.tolist(), readings.points.tolist()) == ([10.75], [[10.75, 0]])
    assert readings.heights_in(np.array([3]), np.array([3]), default=1.5) == 1.5


def test_each_cell_of_a_round_has_the_mean_height_of_its_own_readings():
    readings = Readings(np.zeros((4, 2)), np.zeros(4), heights=np.array([2, 4, np.nan, 9]))
    assert readings.heights_in(np.array([5, 5, 2, -1]), np.array([2, 5]), default=1.5).tolist() == [1.5, 3]


def test_a_reading_that_is_held_back_as_a_spike_keeps_its_time_and_height():
    spikes = SpikeFilter(prior_std=1, baseline=Baseline(0.0, span=8))
    screened = [
        spikes.screen(Readings(np.zeros((1, 2)), np.array([value]), times=time, heights=2 * time), 1, False)
        for time, value in enumerate([0.0, 100.0, 10.0])
    ]
    assert [readings.times.tolist() for readings in screened] == [[0], [], [1, 2]]
    assert screened[-1].heights.tolist() == [2, 4]


def test_each_row_of_a_log_keeps_its_time_and_height(tmp_path):
    rows = [f"{time},{time},0,{2 + time % 3},{1 + time / 4}" for time in range(30)]
    (tmp_path / "log.csv").write_text("\n".join(["time,x,y,concentration,z", *rows]))
    (log,) = Replay(tmp_path / "log.csv")._logs.values()
    assert log.readings.times.tolist() == list(range(30))
    assert log.readings.heights.tolist() == [1 + time / 4 for time in range(30)]


def test_a_poses_z_survives_the_odometrys_offset():
    pose = Message(position=Message(x=1.0, y=0.0, z=4.0), orientation=Message(x=0.0, y=0.0, z=0.0, w=1.0))
    transformer = PoseTransformer("map", (10, 20, math.pi), is_odometry=True)
    np.testing.assert_allclose(
        transformer.in_world(stated_pose(Message(pose=pose)), "odom"), [9, 20, math.pi, 4]
    )
