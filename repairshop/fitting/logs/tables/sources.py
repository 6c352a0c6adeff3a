"""The rows of a log, from a file or from Python."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from repairshop.errors import LogError
from repairshop.fitting.examples import EXAMPLES, example_logs
from repairshop.fitting.logs.cells import Cell, Line, Remarks
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.tables.delimited import Delimited
from repairshop.text import shorten, show

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000


class Rows(NamedTuple):
    lines: Iterator[Line]
    separator: str | None = None
    """Only a text file has one."""
    header: list[str] | None = None
    """Only a data frame has one that need not be searched for."""


def rows_of(log: Log, remarks: Remarks) -> Rows:
    if not isinstance(log.source, str | os.PathLike):
        return _from_python(log.source)
    path = Path(log.source)
    is_example = log.source in EXAMPLES and not path.is_file()
    data = example_logs()[path.name].encode() if is_example else _read(path)
    if data.startswith(b"PK\x03\x04"):
        from repairshop.fitting.logs.tables.workbook import workbook_rows

        return Rows(workbook_rows(data, log, remarks))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise LogError("This is an old xls workbook, or a locked one. Save it as xlsx or CSV.")
    if data.startswith(b"\x1f\x8b"):
        raise LogError("This file is compressed. Unpack it first.")
    if log.sheet is not None:
        raise LogError("This is no workbook, so leave out --sheet.")
    check_size(max(data.count(b"\n"), data.count(b"\r")) - 1)
    text = Delimited(data, log, remarks)
    return Rows(iter(text), text.separator)


def check_size(rows: int) -> None:
    if rows > MAX_ROWS:
        raise LogError(f"It has more than {MAX_ROWS:,} rows, the limit.")


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            fits = os.fstat(file.fileno()).st_size <= MAX_BYTES
            data = file.read(MAX_BYTES + 1) if fits else b""  # a pipe has no size
    except FileNotFoundError:
        raise LogError("There is no such file.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise LogError(f"The file cannot be read: {reason}.") from None
    if not fits or len(data) > MAX_BYTES:
        raise LogError(f"The file is larger than {MAX_BYTES:,} bytes, the limit.")
    return data


def _from_python(source: Any) -> Rows:
    try:
        if not isinstance(source, Iterable) or isinstance(source, bytes | set | io.IOBase):
            raise TypeError
        frame = pd.DataFrame(source)
    except ValueError as error:
        raise LogError(f"It makes no table: {shorten(str(error))}.") from None
    except TypeError:
        raise LogError(
            f"It is {show(source)}. Give a path, a data frame or a list of durations."
        ) from None
    check_size(len(frame))
    named = isinstance(source, Mapping) or not isinstance(frame.columns, pd.RangeIndex)
    values = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    lines = ((row, [_value(x) for x in cells]) for row, cells in enumerate(values, 1))
    return Rows(lines, header=[str(name) if named else "" for name in frame.columns])


def _value(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip()
    return str(value) if isinstance(value, Iterable) else value
