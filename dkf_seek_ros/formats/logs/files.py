"""Opens logs of every kind, also in folders and archives, and gives each as the text of a CSV file."""

from __future__ import annotations

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import NamedTuple

from dkf_seek_ros.common import limits
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.logs.gpx import gpx_as_csv
from dkf_seek_ros.formats.logs.icartt import icartt_as_csv, is_icartt
from dkf_seek_ros.formats.logs.workbook import sheets_as_csv
from dkf_seek_ros.formats.text import check_file, decode_text

BAG_FILE = re.compile(r"[^.].*\.(mcap|db3)(\.zstd)?")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", ".data", ".tab", ".ict")
SUFFIXES = (*TEXT_SUFFIXES, ".gpx", ".xlsx", ".xlsm", ".gz", ".zip")
_OTHER_SHEETS = (".xls", ".ods", ".numbers")
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class LogText(NamedTuple):
    """One table. One that `is_found` lay in a folder, an archive or a workbook, and may be no log at all."""

    name: str
    text: str
    is_found: bool


def is_log(path: Path) -> bool:
    """Return whether the path is a log or a folder of logs, and no bag."""
    if not path.is_dir():
        return path.suffix.lower() in SUFFIXES + _OTHER_SHEETS
    names = [file.name for file in path.iterdir()]
    return any(map(_is_log_name, names)) and not any(map(BAG_FILE.fullmatch, names))


def log_texts(paths: Sequence[Path], encoding: str | None) -> Iterator[LogText]:
    """Yield the tables in these files and folders. All of them together must keep to the limits."""
    opener = _Opener(encoding)
    for path in paths:
        found = sorted(file for file in path.iterdir() if _is_log_name(file.name)) if path.is_dir() else []
        for file in found or [path]:
            check_file(file, limits.MAX_CSV_BYTES)
            yield from opener.tables(str(file), file.read_bytes(), bool(found))


def _is_log_name(name: str) -> bool:
    """Leave out hidden files, those of macOS in an archive, and the lock of an open workbook."""
    path = PurePath(name)
    return path.suffix.lower() in SUFFIXES and not any(
        part.startswith((".", "~$", "__MACOSX")) for part in path.parts
    )


class _Opener:
    def __init__(self, encoding: str | None) -> None:
        self._encoding, self._room, self._files = encoding, limits.MAX_CSV_BYTES, 0

    def tables(self, name: str, data: bytes, is_found: bool, depth: int = 0) -> Iterator[LogText]:
        self._files += 1
        if self._files > limits.MAX_LOG_FILES:
            raise InputError(f"{name}: there are more files than the limit of {limits.MAX_LOG_FILES:,}")
        suffix = PurePath(name).suffix.lower()
        if suffix in _OTHER_SHEETS:
            raise InputError(f"{name}: this kind of spreadsheet is not read; save it as .xlsx or .csv")
        if suffix in (".gz", ".zip") and depth > 1:
            raise InputError(f"{name}: is packed too many times; unpack it first")
        if suffix == ".gz":
            yield from self.tables(name[:-3], self._gunzipped(name, data), is_found, depth + 1)
        elif suffix == ".zip":
            for member, unpacked in self._members(name, data):
                yield from self.tables(f"{name}/{member}", unpacked, True, depth + 1)
        elif suffix in (".xlsx", ".xlsm"):
            self._use(name, sum(member.file_size for member in _archive(name, data).infolist()))
            sheets = sheets_as_csv(name, data)
            for sheet, text in sheets.items():
                yield (
                    LogText(f"{name}/{sheet}", text, True)
                    if len(sheets) > 1
                    else LogText(name, text, is_found)
                )
        elif BAG_FILE.fullmatch(PurePath(name).name) or suffix == ".tar":
            raise InputError(f"{name}: only logs are read while they are packed; unpack it first")
        else:
            self._use(name, len(data))
            yield LogText(name, self._text(name, data, suffix), is_found)

    def _text(self, name: str, data: bytes, suffix: str) -> str:
        text = decode_text(name, data, self._encoding)
        try:
            return gpx_as_csv(text) if suffix == ".gpx" else icartt_as_csv(text) if is_icartt(text) else text
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def _gunzipped(self, name: str, data: bytes) -> bytes:
        if not data.startswith(b"\x1f\x8b"):
            return data  # a browser unpacks what it downloads, and keeps the name
        try:
            unpacked = gzip.open(io.BytesIO(data)).read(self._room + 1)  # noqa: SIM115
        except _DAMAGE:
            raise InputError(f"{name}: the file is cut off or damaged") from None
        self._check(name, len(unpacked))
        return unpacked

    def _members(self, name: str, data: bytes) -> Iterator[tuple[str, bytes]]:
        archive = _archive(name, data)
        if any(BAG_FILE.fullmatch(PurePath(member).name) for member in archive.namelist()):
            raise InputError(f"{name}: holds a bag; unpack it first")
        members = [member for member in archive.infolist() if _is_log_name(member.filename)]
        if not members:
            raise InputError(f"{name}: holds no log, whose name ends in {', '.join(SUFFIXES)}")
        self._check(name, sum(member.file_size for member in members))
        for member in sorted(members, key=lambda member: member.filename):
            try:
                with archive.open(member) as stream:
                    unpacked = stream.read(member.file_size + 1)
            except (*_DAMAGE, RuntimeError) as error:
                raise InputError(f"{name}: {member.filename} cannot be unpacked: {error}") from None
            yield member.filename, unpacked

    def _check(self, name: str, size: int) -> None:
        if size > self._room:
            raise InputError(
                f"{name}: the logs, once unpacked, pass the limit of {limits.MAX_CSV_BYTES:,} bytes"
            )

    def _use(self, name: str, size: int) -> None:
        self._check(name, size)
        self._room -= size


def _archive(name: str, data: bytes) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(data))
    except (*_DAMAGE, NotImplementedError):
        raise InputError(f"{name}: the file is cut off, damaged or locked with a password") from None
