"""Gets a data set into its folder, whole and checked, or not at all."""

from __future__ import annotations

import hashlib
import shutil
import tempfile
import urllib.request
from http.client import HTTPException
from pathlib import Path, PurePosixPath

from benchmarks.data.sources import Source
from dkf_seek_ros.common.errors import InputError, RunError

DATA = Path(__file__).resolve().parents[2] / "data"
SERVER = "https://raw.githubusercontent.com"
CREDIT = "CREDIT.txt"
TIMEOUT_SECONDS = 30


def is_there(name: str) -> bool:
    return (DATA / name / CREDIT).is_file()


def fetch(source: Source, folder: Path, copy: Path | None = None, server: str = SERVER) -> None:
    """Download a data set, check its hashes, and convert it into `folder`.

    `copy` replaces the download. It holds the authors' files, loose or as in their repository,
    or else the converted ones.
    """
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as temporary:
        scratch = Path(temporary)
        if copy is not None and copy.is_dir() and digest(copy) == source.converted:
            for path in _data_files(copy):
                shutil.copyfile(path, scratch / path.name)
        else:
            files = {PurePosixPath(path).name: _checked(source, path, copy, server) for path in source.files}
            source.convert(files, scratch)
        origin = f"https://github.com/{source.repository}/tree/{source.commit}"
        (scratch / CREDIT).write_text(f"{source.credit}.\nThe data and their licence: {origin}\n")
        folder.mkdir(exist_ok=True)
        # The credit comes last, since it marks the set as whole.
        for path in [*_data_files(scratch), scratch / CREDIT]:
            path.replace(folder / path.name)


def digest(folder: Path) -> str:
    """Return the SHA-256 of the data files' names and contents."""
    hasher = hashlib.sha256()
    for path in _data_files(folder):
        hasher.update(path.name.encode() + path.read_bytes())
    return hasher.hexdigest()


def _data_files(folder: Path) -> list[Path]:
    return sorted(
        path for path in folder.iterdir() if path.suffix in (".csv", ".npy", ".nc", ".pgm", ".yaml")
    )


def _checked(source: Source, path: str, copy: Path | None, server: str) -> bytes:
    """Return a file's bytes from the copy or the server, if they have the known hash."""
    if copy is None:
        origin = f"{server}/{source.repository}/{source.commit}/{path}"
        content = _download(origin)
    else:
        origin = str(_local(path, copy, len(source.files) == 1))
        content = Path(origin).read_bytes()
    if (found := hashlib.sha256(content).hexdigest()) != source.files[path]:
        raise InputError(
            f"{origin} is not the file of {source.repository} at {source.commit[:7]}: "
            f"its SHA-256 is {found}, not {source.files[path]}"
        )
    return content


def _local(path: str, copy: Path, is_only_file: bool) -> Path:
    name = PurePosixPath(path).name
    for candidate in (copy / path, copy / name, *([copy] if is_only_file else [])):
        if candidate.is_file():
            return candidate
    raise InputError(f"{copy} holds neither {path} nor an unchanged copy of the converted files")


def _download(address: str) -> bytes:
    try:
        with urllib.request.urlopen(address, timeout=TIMEOUT_SECONDS) as response:
            return response.read()
    except (OSError, HTTPException) as error:
        raise RunError(f"cannot download {address}: {error}. With a copy of it, use --from") from None
