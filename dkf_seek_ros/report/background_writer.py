"""An output folder that is written again and again while the search goes on."""

from __future__ import annotations

import itertools
import math
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.report.folder import (
    RESULT_FILES,
    SIGNED_FILES,
    path_of,
    prepare_folder,
    write_data,
    write_pictures,
)
from dkf_seek_ros.report.results import Result

MAX_STEPS = 2000  # in the trajectory, until the end: it is written too often for more, on an SD card


class BackgroundWriter:
    """Writes in a thread, so that no round waits for the disk. Raises InputError for an unusable folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = prepare_folder(folder, "", overwrite=True)
        self.problem: str | None = None
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._has_made_room = False
        self.earlier: Path | None = None  # where the results that were in the folder now lie

    @property
    def is_busy(self) -> bool:
        return self._writing is not None and not self._writing.done()

    def keep(self, result: Result) -> None:
        self._writing = self._thread.submit(self._write, result)

    def close(self) -> None:
        self._thread.shutdown()

    def _write(self, result: Result) -> None:
        try:
            if not self._has_made_room:
                self._set_earlier_aside()
                self._has_made_room = True
            write_data(result, self.folder, math.inf if result.complete else MAX_STEPS)
        except Exception as error:  # whatever it is, the search goes on and the next try may succeed
            cause = error if isinstance(error, RunError) else f"{self.folder}: {error}"
            self.problem = f"the results are not being kept: {cause}"
        else:
            self.problem = next(iter(write_pictures(result, self.folder)), None)

    def _set_earlier_aside(self) -> None:
        """A robot that restarts must neither refuse to run nor wipe out what it found before."""
        paths = [path_of(self.folder, name) for name in RESULT_FILES + SIGNED_FILES]
        for scratch in [one for path in paths for one in self.folder.glob(f".[0-9]*.{path.name}")]:
            scratch.unlink()
        if earlier := [path for path in paths if path.exists()]:
            places = (self.folder / f"earlier{number}" for number in itertools.count(1))
            (place := next(one for one in places if not one.exists())).mkdir()
            for path in earlier:
                path.rename(place / path.name)
            self.earlier = place
