"""Converts the sheets of an .xlsx workbook to the texts of CSV files."""

from __future__ import annotations

import csv
import io
import warnings
from typing import Any

from dkf_seek_ros.common import limits
from dkf_seek_ros.common.errors import InputError


def sheets_as_csv(name: str, data: bytes) -> dict[str, str]:
    """Return each sheet that is not empty by its title. A formula gives the value that it was saved with."""
    from openpyxl import load_workbook  # slow to import

    sheets, entries, characters = {}, 0, 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and charts
            for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                text = io.StringIO()
                writer = csv.writer(text, lineterminator="\n")
                for row in sheet.iter_rows(values_only=True):
                    entries, characters = (
                        entries + max(len(row), 1),
                        characters + writer.writerow(map(_text, row)),
                    )
                    if entries > limits.MAX_CSV_ENTRIES or characters > limits.MAX_CSV_BYTES:
                        most = f"{limits.MAX_CSV_ENTRIES:,} entries or {limits.MAX_CSV_BYTES:,} bytes"
                        raise InputError(f"{name}: the workbook passes the limit of {most}")
                if text.getvalue().strip(',"\n'):
                    sheets[sheet.title] = text.getvalue()
    except InputError:
        raise
    except Exception:  # the reader fails in many ways on damaged bytes
        raise InputError(f"{name}: is damaged, or no .xlsx workbook") from None
    if not sheets:
        raise InputError(f"{name}: the workbook holds no data")
    return sheets


def _text(value: Any) -> str:
    if hasattr(value, "total_seconds"):
        value = value.total_seconds()
    return "" if value is None else " ".join(str(value).split())
