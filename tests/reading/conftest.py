import io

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
