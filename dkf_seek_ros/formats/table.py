"""Splits the text of a CSV file into rows and columns."""

from __future__ import annotations

import csv
import itertools
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dkf_seek_ros.common import limits
from dkf_seek_ros.common.arrays import Bools, Floats, Ints
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.numerals import NumberError, is_number, parse_numbers
from dkf_seek_ros.formats.options import ReaderOptions

EMPTY = 0  # the code of an empty cell
MAX_NAMED_COLUMNS = 1000  # a wider table can only be a matrix
MAX_TITLE_ROWS = 500  # the header is looked for in this many rows
_DELIMITERS = "\t;,| "  # a space stands for any run of blanks
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SEP_LINE = re.compile(r'\A\s*"?sep=(.)"?.*', re.IGNORECASE)
# `#N/A` and its kin are a spreadsheet's errors, not comments.
_COMMENT = re.compile(r"\s*(#(?!N/A|NV|[A-Z/0]+[!?]|\s*[,;\t])|%|//|```)[#%\s]*")
_SAMPLE_CHARACTERS = 50_000


@dataclass(frozen=True, eq=False)
class TextTable:
    """A dictionary-encoded table: each distinct text is kept once, since coordinates and times repeat."""

    texts: list[str]
    codes: Ints  # [row, column] into `texts`; short rows are padded with EMPTY
    lengths: Ints  # of each row before padding
    lines: Ints
    comments: Bools
    delimiter: str
    open_line: int  # the last line, if no line end follows it; else 0

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self, which: Any) -> TextTable:
        """Return a table of the rows that a slice, a mask or an array of indices selects."""
        parts = {name: getattr(self, name)[which] for name in ("codes", "lengths", "lines", "comments")}
        return replace(self, **parts)

    def row(self, row: int) -> list[str]:
        return [self.texts[code] for code in self.codes[row, : self.lengths[row]]]

    def column(self, index: int) -> list[str]:
        return [self.texts[code] for code in self.codes[:, index].tolist()]

    def has_number(self, codes: Ints) -> bool:
        """Return whether any of these codes stands for a number."""
        return any(is_number(self.texts[code]) for code in np.unique(codes))

    def error(self, row: int, cause: object) -> InputError:
        """Return an error that names the row's line in the file."""
        return InputError(f"line {self.lines[row]}: {cause}")

    def numbers(self, columns: list[int], options: ReaderOptions) -> Floats:
        """Parse these columns into [row, column], with NaN for missing values."""
        codes = self.codes[:, columns]
        used = np.flatnonzero(np.bincount(codes.ravel()))
        values = np.empty(len(self.texts))
        try:
            values[used] = parse_numbers([self.texts[code] for code in used], options.decimal, self.delimiter)
        except NumberError as error:
            row, column = np.argwhere(codes == used[error.index])[0]
            raise InputError(f"line {self.lines[row]}, column {columns[column] + 1}: {error}") from None
        return values[codes]

    def check_lengths(self, least: int, most: int) -> None:
        """Refuse a row with fewer than `least` entries, or with any text beyond the first `most`."""
        if (long := self.codes[:, most:].any(axis=1)).any():
            row = int(long.argmax())
            raise self.error(
                row,
                f"{self.lengths[row]} entries where {most} are expected; "
                "check field.delimiter, and put numbers with a comma in quotes",
            )
        if (short := self.lengths < least).any():
            row = int(short.argmax())
            cause = "the file is cut off" if row == len(self) - 1 else "write NaN where there is no value"
            raise self.error(row, f"{self.lengths[row]} of {least} entries; {cause}")

    def check_last_number(self, column: int) -> None:
        """Refuse a file cut off inside its last number, which lacks a line end and some usual digits."""
        if self.lines[-1] != self.open_line or len(self) < 10 or column != self.lengths[-1] - 1:
            return
        *others, last = (self.texts[code] for code in self.codes[-200:, column])
        tails = {_tail(text) for text in others if not text or is_number(text)}
        is_regular = len(tails) == 1 or min(tails, default=0) > 8
        is_cut = not last or last == "-" or (is_number(last) and is_regular)
        if tails and is_cut and _tail(last) < min(tails):
            cause = f"the file seems cut off in its last number, {last!r}; if it is whole, end the line"
            raise self.error(-1, cause)


def _tail(text: str) -> int:
    """Return how many characters run from the decimal mark on, or -1 if there are no digits at all."""
    return -1 if text in ("", "-") else len(re.sub(r"^[^.,]*", "", text))


def split_table(text: str, options: ReaderOptions, lines_before: int = 0) -> TextTable:
    """Split CSV text into a table, guessing the delimiter unless the options or a `sep=` line give it.

    Line numbers count on from `lines_before`.
    """
    declared = _SEP_LINE.match(text)
    delimiter = options.delimiter or (declared[1] if declared else _likeliest_delimiter(text))
    delimiter = _DELIMITER_NAMES.get(delimiter.lower(), delimiter)
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(f"field.delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    check_size(text, delimiter)
    code_of: defaultdict[str, int] = defaultdict(itertools.count(EMPTY + 1).__next__, {"": EMPTY})
    flat, lengths, lines, comments = array("i"), array("i"), array("i"), array("b")
    for line, is_comment, cells in _rows(text, delimiter):
        if not (declared and not lines and cells[0].lower().startswith("sep=")):
            flat.extend(map(code_of.__getitem__, map(str.strip, cells)))
            lengths.append(len(cells))
            lines.append(lines_before + line)
            comments.append(is_comment)
            check_entries(len(flat))
    if not lines:
        raise InputError("the file holds no data")
    check_entries(len(lines) * max(lengths))
    codes = np.full((len(lines), max(lengths)), EMPTY, dtype=np.int32)
    codes[np.arange(codes.shape[1]) < np.array(lengths)[:, None]] = flat
    open_line = 0 if text.endswith("\n") else lines_before + text.count("\n") + 1
    texts, is_commented = list(code_of), np.array(comments, bool)
    return TextTable(texts, codes, np.array(lengths), np.array(lines), is_commented, delimiter, open_line)


def check_size(text: str, delimiter: str) -> None:
    """Refuse a table that is too large by counting separators, which takes no memory."""
    rows = text.count("\n") + 1
    gaps = text.count(delimiter) if delimiter != " " else text.count(" ") - 2 * text.count("  ")
    if gaps > max(limits.MAX_CELLS, rows * MAX_NAMED_COLUMNS):
        raise InputError(f"the matrix has over {gaps:,} cells; the limit is {limits.MAX_CELLS:,}")
    check_entries(gaps + rows - text.endswith("\n"))


def check_entries(count: int) -> None:
    """Refuse so many entries if that is beyond the limit."""
    if count > limits.MAX_CSV_ENTRIES:
        raise InputError(f"the table has more entries than the limit of {limits.MAX_CSV_ENTRIES:,}")


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, bool, list[str]]]:
    """Yield each line that is not blank as its number, whether it is a comment, and its cells."""
    lines = enumerate((found[1] for found in re.finditer(r"(.*)\n?", text)), start=1)
    for number, line in lines:
        if comment := _COMMENT.match(line):
            line = line[comment.end() :]
        if not line.strip(" "):
            continue
        if comment or '"' not in line:
            cells = _split(line, delimiter)
        else:
            # A quoted cell may run on over further lines.
            try:
                cells = _split_quoted(itertools.chain([line], (more for _, more in lines)), delimiter)
            except csv.Error:
                raise InputError(f"line {number}: a quote is never closed; the file may be cut off") from None
        if len(cells) > 1 or (cells and cells[0].strip()):
            yield number, bool(comment), cells


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        return line.split(delimiter)
    # A unit in brackets belongs to the name before it.
    return re.findall(r"[^ \t]+(?: [\[(][^\])]{0,40}[\])])?", line)


def _split_quoted(lines: Iterable[str], delimiter: str) -> list[str]:
    """Return the cells of one row that may span lines. Raise csv.Error if a quote is never closed."""

    def then_fail() -> Iterator[str]:
        yield from (line.strip(" ") + "\n" for line in lines)
        raise csv.Error

    return next(csv.reader(then_fail(), delimiter=delimiter, skipinitialspace=True))


def _likeliest_delimiter(text: str) -> str:
    """Return the delimiter that leaves the most digits inside numbers, in rows that have at least two."""
    sample = text[-_SAMPLE_CHARACTERS:].split("\n")[-300:]

    def digits(delimiter: str) -> int:
        total = 0
        for line in sample:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            cells = line.split() if delimiter == " " and '"' not in line and line.isascii() else cells
            numbers = [cell for cell in cells if is_number(cell)]
            if len(numbers) > 1 and not _COMMENT.match(line):
                total += sum(letter.isdigit() for number in numbers for letter in number)
        return total

    head = text[:_SAMPLE_CHARACTERS]
    return max(_DELIMITERS, key=lambda mark: (digits(mark), mark != " " and mark in head))
