"""Times pasted along a line, or wrapped over several lines as papers print them."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from gemcmc.numerics import limits
from gemcmc.reading.files.splitting import lines_of
from gemcmc.reading.names import kind_of
from gemcmc.reading.options import Options
from gemcmc.reading.table import Row
from gemcmc.reading.values.cells import looks_like_number

_STARTS_WITH_NUMBER = re.compile(r'\s*(?:c?\(|\[)?\s*"?[<>]?[-+]?[.,]?\d')
_LIST_OF_THREE = re.compile(r"^[c(\[ ]*+[\d.<>+]++,[\d.<>+]++,[\d.<>][^\s;|]*+ *+$", re.M)
_TITLE_LINES = 5


def is_pasted_line(text: str, options: Options) -> bool:
    """Whether the text is one line of numbers, below a title at most."""
    if options.columns or options.header:
        return False
    filled = (line for line in lines_of(text) if line.strip() and not line.startswith("```"))
    lines = list(islice(filled, _TITLE_LINES + 2))
    if not 0 < len(lines) <= _TITLE_LINES + 1:
        return False
    *titles, last = lines
    cells = list(islice(_cells(last, options), 100))
    if any(_STARTS_WITH_NUMBER.match(title) or _is_header(title, len(cells)) for title in titles):
        return False
    return len(cells) > 1 and 2 * sum(map(looks_like_number, cells)) > len(cells)


def pasted_rows(text: str, options: Options) -> Iterator[Row]:
    """Each time as a row of its own, under the number of the line that it was on."""
    if len(text) > 2 * limits.ROWS.most:
        limits.ROWS.check(_rough_count(text))
    # Where commas alone part the times on one line, they do so on a shorter line too.
    has_lists = options.decimal != "," and bool(_LIST_OF_THREE.search(text.replace("\r", "\n")))
    for number, line in enumerate(lines_of(text), 1):
        is_numbers = _STARTS_WITH_NUMBER.match(line)
        cells = _cells(line, options, has_lists) if is_numbers else [line.strip()]
        yield from ((number, [cell]) for cell in cells)


def one_cell_a_row(rows: Iterable[Row]) -> Iterator[Row]:
    return ((number, [cell]) for number, cells in rows for cell in cells)


def _rough_count(text: str) -> int:
    """How many numbers there are, counted quickly and only as far as the limit."""
    runs = sum(1 for _ in islice(re.finditer(r"\d[^\s;|]*", text), limits.ROWS.most + 1))
    return runs if runs > _TITLE_LINES else text.count(",")


def _is_header(line: str, width: int) -> bool:
    line = line.strip()[:10_000]
    if len(marked := re.split(r"[,;\t|]", line)) > 1:
        return len(marked) >= width or sum(kind_of(name) is not None for name in marked) > 1
    return len(line.split()) == width and any(map(kind_of, line.split()))


def _cells(line: str, options: Options, has_lists: bool = False) -> Iterator[str]:
    line = line.strip().removeprefix("c(").strip("()[]").removesuffix(".")
    if options.separator is not None:
        yield from _between(line, re.escape(options.separator) or "\n")
        return
    gap = next((gap for gap in (r"[;\t|]", r",\s") if re.search(gap, line)), r"\s")
    whole = line.rstrip(",")
    for piece in _between(line, gap):
        piece = piece.rstrip(",")
        # Alone on its line, 100,200,300 is three times; among others, it is one.
        is_list = piece == whole and (has_lists or piece.count(",") > 1)
        if is_list or not looks_like_number(piece) or re.search(r"\.\d*+,\d*+[.,]", piece):
            yield from _between(piece, ",")
        else:
            yield piece


def _between(text: str, gap: str) -> Iterator[str]:
    pieces = (
        match[1].strip().strip('"').strip() for match in re.finditer(f"(.*?)(?:{gap}|$)", text)
    )
    return filter(None, pieces)
