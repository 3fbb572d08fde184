"""Open a path, a file object or a DataFrame as a table."""

import os
from pathlib import Path
from typing import Any

from gemcmc.numerics import limits
from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import quoted
from gemcmc.reading.files.decoding import checked_text, decode
from gemcmc.reading.files.frames import frame_table, is_frame
from gemcmc.reading.files.gathering import gather
from gemcmc.reading.files.pasted import is_pasted_line, one_cell_a_row, pasted_rows
from gemcmc.reading.files.preamble import without_preamble
from gemcmc.reading.files.sheet_layout import apply_layout
from gemcmc.reading.files.sheet_xml import SheetFacts
from gemcmc.reading.files.splitting import split_rows
from gemcmc.reading.files.workbook import sheet_rows
from gemcmc.reading.options import Options
from gemcmc.reading.table import Table

_TEXT_OPTIONS = ("separator", "encoding")


def open_table(source: Any, options: Options) -> Table:
    if is_frame(source):
        _refuse_unused(options, ("sheet", "header", *_TEXT_OPTIONS), "a DataFrame")
        return frame_table(source, options)
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(os.fsdecode(source)))
        title, content = _printable(path.name), _read_path(path)
    elif hasattr(source, "read"):
        title = _title_of_stream(source)
        content = _read_stream(source, title)
    else:
        raise DataError(
            f"A {type(source).__name__} is not a path, an open file or a DataFrame.",
            "Give numbers to Lifetimes, bytes as io.BytesIO(content), and a LazyFrame collected.",
        )
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        return _workbook_table(content, title, options)
    return _text_table(content, title, options)


def _workbook_table(content: bytes, title: str, options: Options) -> Table:
    _refuse_unused(options, _TEXT_OPTIONS, "a workbook")
    sheet, rows, facts = sheet_rows(content, title, options)
    if options.every_cell_is_a_time:
        rows = one_cell_a_row(rows)
        facts = SheetFacts(hidden=facts.hidden)  # The rest goes by column.
    table = gather(rows, Table(f"{title} (sheet {quoted(sheet)})", []), options, "Row")
    apply_layout(table, facts)
    return table


def _text_table(content: bytes | str, title: str, options: Options) -> Table:
    _refuse_unused(options, ("sheet",), "a text file")
    table = Table(title, [])
    if isinstance(content, bytes):
        content = decode(content, options.encoding, title, table.notes)
    text = checked_text(content, title)
    limits.ROWS.check(text.count("\n") - 1)
    if options.every_cell_is_a_time or is_pasted_line(text, options):
        return gather(pasted_rows(text, options), table, options, "Line")
    text, table.separator = without_preamble(text, table.notes, options)
    return gather(split_rows(text, table.separator), table, options, "Line")


def _refuse_unused(options: Options, names: tuple[str, ...], kind: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise DataError(f"The option {name} does not apply to {kind}.", "Leave it out.")


def _read_path(path: Path) -> bytes | str:
    shown = _printable(str(path))[:300]
    if "\n" in str(path):
        raise DataError(
            f"{quoted(shown)} is text, not the name of a file.",
            "Wrap it in io.StringIO.",
            "Send it to standard input, and give - as the file.",
        )
    try:
        if path.is_dir():
            raise DataError(f"{shown} is a folder.", "Name a file in it.")
        limits.FILE_BYTES.check(path.stat().st_size)
        with path.open("rb") as file:
            return _read_stream(file, shown)
    except FileNotFoundError:
        raise DataError(f"There is no file {shown}.", "Check its name and folder.") from None
    except OSError as error:
        raise DataError(f"{shown} cannot be opened: {error.strerror}.") from None
    except UnicodeError:
        raise DataError(f"{shown} cannot be a file's name on this system.") from None
    except ValueError:
        if "\0" in str(path):
            raise DataError(f"{quoted(shown)} cannot be a file's name.") from None
        raise


def _read_stream(file: Any, title: str) -> bytes | str:
    parts: list[Any] = []
    size = 0
    try:
        # A pipe has no size to check beforehand, and may give less than was asked for.
        while size <= limits.FILE_BYTES.most and (part := file.read(1 << 20)):
            parts.append(part)
            size += len(part)
    except UnicodeError as error:
        raise DataError(
            f"{title} is not in the encoding that it was opened with ({error}).",
            "Open it in binary mode, or give its path.",
        ) from None
    except (OSError, ValueError) as error:
        raise DataError(f"{title} cannot be read: {error}.") from None
    limits.FILE_BYTES.check(size)
    return "".join(parts) if parts and isinstance(parts[0], str) else b"".join(parts)


def _title_of_stream(file: Any) -> str:
    name = getattr(file, "name", None)
    if name == "<stdin>":
        return "standard input"
    return _printable(os.path.basename(name)) if isinstance(name, str) else "the input"


def _printable(name: str) -> str:
    """A name that is not in the system's encoding holds surrogates, which cannot be saved."""
    return name.encode(errors="replace").decode()
