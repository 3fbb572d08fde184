import io
import re
import shlex

import pytest

import gemcmc as gm


@pytest.fixture(scope="session")
def read():
    def read_content(content, **options):
        stream = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)
        return gm.read_lifetimes(stream, **options)

    return read_content


@pytest.fixture(scope="session")
def workbook():
    def workbook_bytes(**sheets):
        from openpyxl import Workbook

        book, saved = Workbook(), io.BytesIO()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(saved)
        return saved.getvalue()

    return workbook_bytes


@pytest.fixture(scope="session")
def follow(read):
    def follow_advice(content, case, **options):
        """Read again with the flags that the refusal prints just before the words `case`."""
        with pytest.raises(gm.DataError) as caught:
            read(content, **options)
        ways = caught.value.flag.removeprefix("Give ").split("; or ")
        (way,) = [each for each in ways if case in each]
        flags = re.findall(r"--([a-z-]+) ('[^']*'|\S+?)(?= |\.?$)", way)
        advised = {name.replace("-", "_"): shlex.split(value)[0] for name, value in flags}
        assert all(f"{name}=" in caught.value.fix for name in advised)
        return read(content, **options | advised)

    return follow_advice
