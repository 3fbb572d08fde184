"""Prose above a table of text, and a header that is set out over several lines of fixed width.

Prose holds commas, spaces and numbers of its own, so it must go before the separator is sought.
"""

import re
from math import inf

from gemcmc.reading.advice import listed, quoted
from gemcmc.reading.files.header import HEAD_ROWS, breaks_off, names_lifetimes
from gemcmc.reading.files.separators import find_separator
from gemcmc.reading.files.splitting import RULE, SPACES, WIDE_GAPS, cells_of
from gemcmc.reading.options import ONE_COLUMN, Options
from gemcmc.reading.values.cells import looks_like_value
from gemcmc.reading.values.flags import STATES

_PROSE = re.compile(r"[^\W\d]{2}\S* \S+ \S+ \S|\w ?[=:] \S")
_SENTENCE = re.compile(r"^[^(\[]*\w ?[=:] |[.:]\s*$")
_PIECE = re.compile(r"\S+(?: \S+)*")
_LONGEST_LINE = 1000
_HEADER_LINES = 3


def without_preamble(text: str, notes: list[str], options: Options) -> tuple[str, str]:
    """The text, with blank lines for its prose to keep the others' numbers; and its separator."""
    head = text.split("\n", HEAD_ROWS)
    lines = [line[:_LONGEST_LINE] for line in head[:HEAD_ROWS]]

    def separator_from(at: int) -> str:
        if options.separator is not None:
            return options.separator
        return find_separator("\n".join(line[:200_000] for line in head[at:]), options.decimal)

    if text[:10].lstrip('"').lower().startswith("sep="):
        return text, separator_from(0)
    if options.header is not None:
        return text, separator_from(max(options.header - 1, 0))
    first = _first_data_line(lines)
    above = [at for at in range(first) if lines[at].strip() and not RULE.fullmatch(lines[at])]
    is_ruled = bool(above) and any(map(RULE.fullmatch, lines[above[-1] : first]))
    if not (is_ruled or len(above) > 1 or any(_PROSE.search(lines[at]) for at in above)):
        return text, separator_from(0)
    last, separator = above[-1], separator_from(above[-1])
    rows = {at: cells_of(lines[at], separator) for at in above}
    shape = [*map(looks_like_value, cells_of(lines[first], separator))]
    if any([*map(looks_like_value, cells)] == shape for cells in rows.values()):
        return text, separator_from(0)  # The data began earlier, with wordy rows.
    top, names = _stacked_names(lines, last, lines[first], len(shape), is_ruled)
    if names and separator in (SPACES, WIDE_GAPS):
        head[top : last + 1] = [""] * (last - top) + ["  ".join(f'"{name}"' for name in names)]
    else:
        fitting = {at: cells for at, cells in rows.items() if len(cells) == len(shape)}
        top = _top_of_header(lines, last, fitting, separator, options)
        if not (is_ruled or any(_PROSE.search(lines[at]) for at in above if at < top)):
            return text, separator_from(0)
    if prose := [at for at in above if at < top]:
        notes.append(f"Skipped above the table: {listed((quoted(lines[at]) for at in prose), 3)}.")
    for at in prose:
        head[at] = ""
    return "\n".join(head), separator


def _first_data_line(lines: list[str]) -> int:
    """Where three lines of data, or all that there are, first follow one another; or 0."""
    run: list[int] = []
    for at, line in enumerate(lines):
        if line.strip():
            run = [*run, at] if _is_data(line) else []
        if len(run) == 3:
            break
    return run[0] if run else 0


def _is_data(line: str) -> bool:
    cells = re.split(r"[,;\t|]", line)
    if len(cells) > 1 and any(looks_like_value(cell.strip().strip('"')) for cell in cells):
        return True
    tokens = line.split()
    values = sum(map(looks_like_value, tokens))
    texts = sum(token.lower() not in STATES for token in tokens) - values
    most_texts = values if _PROSE.search(line) else values + 1
    return values > 0 and texts <= most_texts and not re.search(r"=|: ", line)


def _top_of_header(
    lines: list[str], last: int, fitting: dict[int, list[str]], separator: str, options: Options
) -> int:
    """The first line that may belong to the table. `fitting` has those with a cell a column.

    The `last` line above the data may be a row of units, a header's second line or a faulty row.
    """
    is_delimited = separator not in (SPACES, ONE_COLUMN)

    def is_prose(at: int) -> bool:
        # A long name can be told from a sentence only where a separator bounds it.
        is_bounded = is_delimited and at in fitting and bool(lines[at + 1].strip())
        return bool(_PROSE.search(lines[at]) and (_SENTENCE.search(lines[at]) or not is_bounded))

    named = [at for at in fitting if names_lifetimes(fitting[at], options) and not is_prose(at)]
    top = min([*named, last])
    if is_delimited and top - 1 in fitting and not _PROSE.search(lines[top - 1]):
        return top - 1
    # A header with too few or too many cells is a fault to report, not a line to skip.
    is_sentence = top not in fitting and is_prose(top) and _SENTENCE.search(lines[top])
    return top + 1 if is_sentence and not (is_delimited and separator in lines[top]) else top


def _stacked_names(
    lines: list[str], last: int, data: str, width: int, is_ruled: bool
) -> tuple[int, list[str]]:
    """The first line of a header that ends on the line `last`, and its names if it has several."""
    centres = _column_centres(data, width)
    names: list[list[str]] = [[] for _ in range(width)]
    top = last + 1
    for at in range(last, max(last - _HEADER_LINES, -1), -1):
        pieces = [*_PIECE.finditer(lines[at].expandtabs())]
        if at == last and len(lines[at].split()) == width:
            pieces = [*re.finditer(r"\S+", lines[at].expandtabs())]
        texts = [piece[0].replace('"', "") for piece in pieces]
        is_text = not any(looks_like_value(t) or _PROSE.search(t) or RULE.match(t) for t in texts)
        belongs = not all(names) or (is_ruled and len(texts) > 1) or any(map(breaks_off, texts))
        if not (0 < len(texts) <= width and is_text and belongs):
            break
        for place, piece in enumerate(pieces):
            gaps = [abs(sum(piece.span()) / 2 - centre) for centre in centres]
            names[place if len(pieces) == width else gaps.index(min(gaps))].insert(0, texts[place])
        top = at
    return top, [" ".join(name) for name in names] if top < last and all(names) else []


def _column_centres(line: str, width: int) -> list[float]:
    cells = [*_PIECE.finditer(line.expandtabs())]
    if len(cells) != width:
        cells = [*re.finditer(r"\S+", line.expandtabs())][:width]
    return [sum(cell.span()) / 2 for cell in cells] + [inf] * (width - len(cells))
