import openpyxl
import pytest

import repairshop as rs
from repairshop.fitting.logs.reading import read_log


@pytest.fixture
def read(tmp_path):
    """Read a text, bytes or a workbook as a log."""

    def read(content, **options):
        path = tmp_path / "log.csv"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_log(rs.Log(path, **options))

    return read
