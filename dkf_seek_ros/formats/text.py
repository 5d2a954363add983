"""Opens users' files, and decodes text in whatever encoding it was saved."""

from __future__ import annotations

import codecs
import re
import stat
from pathlib import Path

from dkf_seek_ros.common.errors import InputError

# UTF-32's little-endian byte-order mark begins with UTF-16's, so it comes first.
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")


def check_file(path: Path, max_bytes: int | None = None) -> None:
    """Refuse anything but a readable, regular file that is neither empty nor too large."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is a pipe or a device, not a file")
        with path.open("rb") as file:
            start = file.read(64)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if not start:
        raise InputError(f"{path}: the file is empty")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: this is a Git LFS pointer, not the data; run `git lfs pull`")
    if max_bytes is not None and status.st_size > max_bytes:
        raise InputError(f"{path}: the file has {status.st_size:,} bytes; the limit is {max_bytes:,}")


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> str:
    """Return the file's text, with no byte-order mark and with `\\n` at the end of each line."""
    check_file(path, max_bytes)
    return decode_text(path, path.read_bytes(), encoding)


def decode_text(path: Path | str, data: bytes, encoding: str | None) -> str:
    """Return these bytes of a file as `read_text` would."""
    text = _INVISIBLE.sub("", _decode(path, data, encoding))
    # `\r\r\n` is what Python's csv module writes on Windows; DOS tools end a file with Ctrl-Z.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}, line {line}: binary data in what should be a text file")
    return text


def _decode(path: Path | str, data: bytes, encoding: str | None) -> str:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-16, UTF-8 or cp1252, whichever fits."""
    encoding = next((name for bom, name in _BOMS if data.startswith(bom)), encoding) or _detect_utf16(data)
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}: field.encoding: {encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{path}: cut off, or not {encoding} text: {error}") from None
    # Digits, signs and keys are the same in every code page, so a wrong guess changes no number.
    return data.decode("cp1252", errors="replace")


def _detect_utf16(data: bytes) -> str | None:
    """Detect UTF-16 with no byte-order mark by the zero beside most bytes, and return its name."""
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
