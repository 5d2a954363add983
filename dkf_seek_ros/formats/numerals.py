"""Parses numbers as spreadsheets and loggers write them, with a decimal point or a decimal comma."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.options import quoted

_MISSING = {"", "-", "--", "—", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "null", "none"}
_MISSING |= {"no data", "nodata", "no_data", "missing"}
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([{group} '])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[ed][-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_AS_PYTHON = {".": str.maketrans("d", "e", ", '"), ",": str.maketrans("d,", "e.", ". '")}


class NumberError(InputError):
    """A number cannot be read. `index` is its index among the texts given."""

    def __init__(self, texts: Sequence[str], index: int, cause: str) -> None:
        self.index = index
        super().__init__(f"{quoted(texts[index].strip())} {cause}")


def _normalise(text: str) -> str:
    if not text.isascii() and not any(unicodedata.category(letter) == "No" for letter in text):  # as in 10²
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return text.strip().lower()


def is_missing(text: str) -> bool:
    """Return whether the text is empty, or a word for a missing value such as NaN or n/a."""
    return _normalise(text) in _MISSING


def is_number(text: str) -> bool:
    """Return whether the text is a number with either decimal mark."""
    normal = _normalise(text)
    return not normal.endswith(",") and any(form.fullmatch(normal) for form in _FORMS.values())


def _value(text: str, mark: str) -> float | None:
    """Return the number with this decimal mark: NaN if it is missing, and None if it is no number."""
    normal = _normalise(text)
    if _FORMS[mark].fullmatch(normal):
        return float(normal.translate(_AS_PYTHON[mark]))
    return math.nan if normal in _MISSING else None


def _read(texts: Sequence[str], mark: str) -> list[float]:
    """Return the values up to the first text that is no finite number with this decimal mark."""
    values = []
    for text in texts:
        if (value := _value(text, mark)) is None or math.isinf(value):
            break
        values.append(value)
    return values


def _plain(texts: Sequence[str]) -> Floats | None:
    """Parse with `float` alone, the fast path for a file that a program wrote, or return None."""
    joined = "".join(texts)
    if not joined.isascii() or "_" in joined:
        return None
    try:
        values = np.array([float(text or "nan") for text in texts])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def parse_numbers(texts: Sequence[str], decimal: str | None, delimiter: str) -> Floats:
    """Parse all of a file's numbers together, since they share one decimal mark. A missing one is NaN."""
    if decimal != "," and delimiter != ";" and (plain := _plain(texts)) is not None:
        return plain
    readings = {mark: _read(texts, mark) for mark in decimal or ".,"}
    whole = {mark: np.array(values) for mark, values in readings.items() if len(values) == len(texts)}
    if not whole:
        mark = max(readings, key=lambda mark: len(readings[mark]))
        raise NumberError(texts, len(readings[mark]), _fault(texts[len(readings[mark])], mark))
    if len(whole) == 1 or np.array_equal(whole["."], whole[","], equal_nan=True):
        return next(iter(whole.values()))
    # Every mark has three digits after it. Thousands would be marked beside smaller, bare numbers.
    index = int(np.argmax(np.abs(whole["."] - whole[","]) > 0))
    marks = {mark for mark in ".," if any(mark in text for text in texts)}
    all_marked = all("." in text or "," in text or is_missing(text) for text in texts)
    if marks == {"."} and (delimiter != ";" or all_marked):
        return whole["."]
    if marks == {","} and delimiter == ";" and all_marked:
        return whole[","]
    cause = f"may be {whole['.'][index]:g} or {whole[','][index]:g}; set field.decimal to '.' or ','"
    raise NumberError(texts, index, cause)


def _fault(text: str, mark: str) -> str:
    """Return why the text cannot be read as a number, and what to do about it."""
    value = _value(text, mark)
    if value is not None or _normalise(text).lstrip("+-") in ("inf", "infinity", "∞"):
        return "is infinite; write NaN where there is no value"
    if is_number(text):
        return f"is not a number with the decimal mark {mark!r}, which field.decimal or the lines above set"
    if len([part for part in re.split(r"[,;|\t ]", text) if is_number(part)]) > 1:
        return "is several numbers; set field.delimiter to what separates them"
    return "is not a number; write NaN where there is no value"
