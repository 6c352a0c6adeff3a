"""The rows of one sheet of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from itertools import islice, repeat
from typing import Any

import openpyxl

from repairshop.errors import LogError
from repairshop.fitting.logs.cells import Cell, Line, Remarks
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.tables.header import kind_of
from repairshop.fitting.logs.words import closest
from repairshop.text import listing, show

MAX_UNPACKED_BYTES = 500_000_000


def workbook_rows(data: bytes, log: Log, remarks: Remarks) -> Iterator[Line]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            yield from _rows(data, log, remarks)
    except (LogError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile or openpyxl
        raise LogError(
            f"This is not an xlsx workbook, or it is damaged ({type(error).__name__}). "
            "Save it as xlsx or CSV."
        ) from None


def _rows(data: bytes, log: Log, remarks: Remarks) -> Iterator[Line]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise LogError(f"Unpacked, it is larger than {MAX_UNPACKED_BYTES:,} bytes, the limit.")
        sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(b"<f>" in sheet or b"<f " in sheet for sheet in sheets)
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    name = _sheet(book, log, remarks)
    formulas: Iterator[Any] = repeat(())
    if has_formulas:
        formulas = _cells(openpyxl.load_workbook(io.BytesIO(data), read_only=True)[name])
    for row, (cells, written) in enumerate(zip(_cells(book[name]), formulas, strict=False), 1):
        values = [_value(cell.value) for cell in cells]
        for i, cell in enumerate(written):
            if cell.data_type == "f" and cells[i].value is None and cells[i].data_type == "n":
                values[i] = "a formula that was never calculated"
        yield row, values


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
    rows: Iterator[Any] = sheet.iter_rows()
    return rows


def _sheet(book: Any, log: Log, remarks: Remarks) -> str:
    names: list[str] = [sheet.title for sheet in book.worksheets]
    if log.sheet is not None:
        if (name := closest(str(log.sheet), names)) is not None:
            return name
        raise LogError(f"There is no sheet {show(log.sheet)}. It has {listing(map(show, names))}.")
    filled = [name for name in names if _has_values(book[name])]
    filled.sort(key=lambda name: book[name].sheet_state != "visible")
    if len(filled) > 1:
        remarks.warnings.append(
            f"Only the sheet {show(filled[0])} is read. For "
            f"{listing(map(show, filled[1:]), 'or')}, pass --sheet."
        )
    return (filled or names)[0]


def _has_values(sheet: Any) -> bool:
    """A cover sheet has only words."""
    cells = (cell.value for row in islice(_cells(sheet), 100) for cell in row)
    return any(kind_of(_value(cell)) in ("quantity", "moment") for cell in cells)


def _value(value: Any) -> Cell:
    if isinstance(value, datetime) and value.year <= 1900:  # 26:30, in the format of a clock
        return value - datetime(1899, 12, 31 if value < datetime(1900, 3, 1) else 30)
    return "" if value is None else value.strip() if isinstance(value, str) else value
