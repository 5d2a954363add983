"""A robot's evidence on disk, so that it can go on after a restart with no neighbour to ask."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import get_type_hints

import numpy as np

from dkf_seek_ros.common.files import replacing
from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.consensus.validation import FUTURE_ROUNDS

FORMAT = 3  # format 1 had no channels and no revisions, and format 2 no events of leaks
# Each array of a piece, with its name in the file and its type there.
ARRAYS = {"keys": ("cells", "<u4"), "values": ("y", "<f8"), "weights": ("information", "<f8")}
# Its other fields, with their types.
LABELS = {name: kind for name, kind in get_type_hints(Evidence).items() if name not in ARRAYS}


class UnusableCheckpoint(Exception):
    """A checkpoint cannot be restored. The message names the file and the cause."""


def save_checkpoint(path: Path, site: int, round: int, evidence: Sequence[Evidence]) -> None:
    """Write the evidence as a zip file, atomically. `site` is the checksum of the grid and settings."""
    index = {
        "format": FORMAT,
        "site": site,
        "round": round,
        "evidence": [
            {name: getattr(piece, name) for name in LABELS}
            | {stored: len(getattr(piece, name)) for name, (stored, _) in ARRAYS.items()}
            for piece in evidence
        ],
    }
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr("index.json", json.dumps(index))
        for name, (stored, kind) in ARRAYS.items():
            archive.writestr(
                stored, b"".join(getattr(piece, name).astype(kind).tobytes() for piece in evidence)
            )


def load_checkpoint(path: Path, site: int, now: int) -> list[Evidence]:
    """Read the evidence in round `now`. A file that is no use is moved aside: raises UnusableCheckpoint."""
    try:
        return _read(path, site, now)
    except UnusableCheckpoint as unusable:
        cause = str(unusable)
    except Exception as error:  # damage can surface in any of zipfile's decoders
        cause = f"is damaged ({error})"
    aside = next(name for n in count(1) if not (name := path.with_name(f"{path.name}.unusable{n}")).exists())
    try:
        path.rename(aside)
    except OSError as error:
        raise UnusableCheckpoint(f"the checkpoint {path} {cause}, and cannot be moved: {error}") from None
    raise UnusableCheckpoint(f"the checkpoint {path} {cause}; it is set aside as {aside.name}")


def _read(path: Path, site: int, now: int) -> list[Evidence]:
    with zipfile.ZipFile(path) as archive:
        index = json.loads(archive.read("index.json"))
        if index["format"] not in range(1, FORMAT + 1):
            raise UnusableCheckpoint(f"has format {index['format']}, and this release reads up to {FORMAT}")
        if index["site"] != site:
            raise UnusableCheckpoint("is of another grid or other settings")
        if index["round"] > now + FUTURE_ROUNDS:
            raise UnusableCheckpoint(f"is {index['round'] - now} rounds ahead of this robot's clock")
        rest = {name: np.frombuffer(archive.read(stored), kind) for name, (stored, kind) in ARRAYS.items()}
    evidence = []
    for written in index["evidence"]:
        entry = {"channel": 0, "revision": 0} | written
        values = {name: kind(entry[name]) for name, kind in LABELS.items()}
        for name, (stored, _) in ARRAYS.items():
            values[name], rest[name] = np.split(rest[name], [entry[stored]])
        evidence.append(Evidence(**values))
    return evidence
