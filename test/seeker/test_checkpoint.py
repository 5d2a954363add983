"""Checkpoints, whole and damaged."""

import zipfile

import numpy as np
import pytest
from support.scenarios import advance, small_fleet, small_site

from dkf_seek_ros.seeker.checkpoint import UnusableCheckpoint, load_checkpoint, save_checkpoint


def test_no_damage_to_a_checkpoint_goes_unnoticed(tmp_path):
    fleet, path = small_fleet(tmp_path), tmp_path / "kept"
    advance(fleet, 2)
    evidence = fleet.seekers["robot1"].consensus.ledger.everything()[:1]
    save_checkpoint(path, 1, 2, evidence)
    whole, refused = path.read_bytes(), 0
    for at in range(len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x08]) + whole[at + 1 :])
        try:
            (read,) = load_checkpoint(path, 1, 2)
            assert np.array_equal(read.values, evidence[0].values) and read.session == evidence[0].session
        except UnusableCheckpoint:
            refused += 1
            (tmp_path / "kept.unusable1").unlink()
    assert refused > len(whole) / 2


@pytest.mark.parametrize("site, now, cause", [(2, 9, "another grid"), (1, 0, "9 rounds ahead")])
def test_a_checkpoint_of_another_site_or_time_is_not_used(tmp_path, site, now, cause):
    save_checkpoint(tmp_path / "kept", 1, 9, [])
    with pytest.raises(UnusableCheckpoint, match=cause):
        load_checkpoint(tmp_path / "kept", site, now)


def test_a_format_1_checkpoint_opens(tmp_path):
    entry = (
        '{"origin": "a", "session": 3, "round": 4, "kind": 0, "sequence": 0, "part": 0, "parts": 1, "tag": 0,'
        ' "cell": 7, "goal": 8, "speed": 0.5, "cells": 1, "y": 1, "information": 1}'
    )
    with zipfile.ZipFile(tmp_path / "kept", "w") as archive:
        archive.writestr("index.json", f'{{"format": 1, "site": 1, "round": 4, "evidence": [{entry}]}}')
        for name, values in {"cells": np.uint32(7), "y": np.float64(6), "information": np.float64(2)}.items():
            archive.writestr(name, values.tobytes())
    (read,) = load_checkpoint(tmp_path / "kept", 1, 4)
    assert (read.origin, read.goal, *read.keys, *read.values, *read.weights) == ("a", 8, 7, 6, 2)


def test_the_checksum_that_checkpoints_store_stays_the_same(tmp_path):
    assert small_site(tmp_path).checksum == 2375547093
