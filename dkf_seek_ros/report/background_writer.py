"""Rewrites the output folder in the background while the search goes on."""

from __future__ import annotations

import itertools
import math
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.common.worker import Worker
from dkf_seek_ros.report.folder import prepare_folder, result_paths, write_data, write_pictures
from dkf_seek_ros.report.results import Result

MAX_STEPS = 2000  # in the trajectory, until the end: it is written too often for more, on an SD card


class BackgroundWriter:
    """Writes in a thread, so that no round waits for the disk. Raises InputError for an unusable folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = prepare_folder(folder, "", overwrite=True)
        self.problem: str | None = None
        self._worker = Worker(has_thread=True)
        self._writing: Future[None] | None = None
        self._has_archived = False
        self.earlier: Path | None = None  # where the results that were in the folder were moved to

    @property
    def is_busy(self) -> bool:
        return self._writing is not None and not self._writing.done()

    def submit(self, result: Result) -> None:
        """Queue the result for writing. A failure shows in `problem`."""
        self._writing = self._worker.submit(partial(self._write, result))

    def close(self) -> None:
        """Wait for the queued writes to finish."""
        self._worker.finish()

    def _write(self, result: Result) -> None:
        try:
            if not self._has_archived:
                self._archive_earlier()
                self._has_archived = True
            write_data(result, self.folder, math.inf if result.complete else MAX_STEPS)
        except Exception as error:  # whatever it is, the search goes on and the next try may succeed
            cause = error if isinstance(error, RunError) else f"{self.folder}: {error}"
            self.problem = f"the results are not being kept: {cause}"
        else:
            self.problem = next(iter(write_pictures(result, self.folder)), None)

    def _archive_earlier(self) -> None:
        """Move earlier results to a subfolder: a restarted robot must neither refuse to run nor lose them."""
        paths = result_paths(self.folder)
        for scratch in [file for path in paths for file in self.folder.glob(f".[0-9]*.{path.name}")]:
            scratch.unlink()
        if earlier := [path for path in paths if path.exists()]:
            folders = (self.folder / f"earlier{number}" for number in itertools.count(1))
            (archive := next(folder for folder in folders if not folder.exists())).mkdir()
            for path in earlier:
                path.rename(archive / path.name)
            self.earlier = archive
