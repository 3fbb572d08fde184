"""Past a limit the reader refuses before it builds anything large."""

import io
import os
import subprocess
import sys
import zipfile

import pytest

from gemcmc import LimitError
from gemcmc.numerics import limits

SHEET = "xl/worksheets/sheet1.xml"


def test_too_many_rows_or_columns(read):
    with pytest.raises(LimitError, match="rows"):
        read("1\n" * (limits.ROWS.most + 2))
    with pytest.raises(LimitError, match="rows"):
        read("11," * (limits.ROWS.most + 1))
    with pytest.raises(LimitError, match="columns"):
        read(("1," * limits.COLUMNS.most + "1\n") * 2)


def test_a_workbooks_unpacked_size(read):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.getinfo("xl/workbook.xml").file_size = limits.WORKBOOK_BYTES.most + 1
    with pytest.raises(LimitError, match="unpacked"):
        read(packed.getvalue())


@pytest.mark.parametrize(
    ("part", "before", "piece", "times", "message"),
    [
        (SHEET, b"</sheetData>", b"<row/>", limits.ROWS.most, "rows"),
        (SHEET, b"</row>", b"<c><v>5</v></c>", 300_000, "columns"),
        (SHEET, b"<sheetData>", b"<col/>", 600_000, "format"),
        ("xl/styles.xml", b"</cellXfs>", b"<xf/>", 600_000, "format"),
    ],
)
def test_a_small_workbook_that_swells(read, workbook, part, before, piece, times, message):
    swollen = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(A=[["time"], [4]]))) as old,
        zipfile.ZipFile(swollen, "w") as new,
    ):
        for name in old.namelist():
            added = piece * times if name == part else b""
            new.writestr(name, old.read(name).replace(before, added + before, 1))
    with pytest.raises(LimitError, match=message):
        read(swollen.getvalue())


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory, and sparse files")
@pytest.mark.parametrize("source", ["huge.csv", "-"])
def test_a_file_larger_than_the_memory_allowed(tmp_path, source):
    capped = (
        "import resource, sys; from gemcmc.cli import main\n"
        "resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2); sys.exit(main())"
    )
    with (tmp_path / "huge.csv").open("wb+") as file:
        file.truncate(3 * 10**9)
        done = subprocess.run(
            [sys.executable, "-c", capped, "fit", source],
            stdin=file,
            cwd=tmp_path,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread reserves memory
            capture_output=True,
            text=True,
        )
    assert done.returncode == 2
    assert "the limit is 100,000,000. Drop unused columns" in done.stderr
