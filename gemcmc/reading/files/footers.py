"""Totals and averages at the foot of a table, which must not be read as units."""

import re
from collections.abc import Iterable, Iterator

from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import quoted
from gemcmc.reading.names import UNITS, phrases
from gemcmc.reading.table import Row

_SUMMARY = re.compile(r"(?:grand |sub)?totals?:?|(?:sum|summe|gesamt|mean|average|median):?", re.I)
_STATISTICS = phrases("""total totals sum mean average avg median max maximum min minimum mtbf mttf
    std stdev stddev sd deviation variance count""")
_QUALIFIERS = UNITS | phrases("""time times life lifetime age failure failures units all of to in
    on test running operating overall grand standard dev value""")
_STARTS_LIKE_ONE = re.compile("|".join(sorted(_STATISTICS | _QUALIFIERS)), re.I)


def without_footer(rows: Iterable[Row], notes: list[str], row_word: str) -> Iterator[Row]:
    """Leave out summaries at the foot of the table, and refuse a total within it.

    A label such as "Max" or "min" is a unit's own if it repeats or other units follow it.
    """
    held: dict[str, Row] = {}
    units_own: set[str] = set()
    for row in rows:
        label = next(filter(None, row[1]))
        is_summary = label not in units_own and _may_be_summary(label)
        if held and (not is_summary or label in held):
            for earlier, (line, _) in held.items():
                if _SUMMARY.fullmatch(earlier):
                    raise DataError(
                        f"{row_word} {line} begins with {quoted(earlier)}, so it may be a summary.",
                        "Remove the row if it is one, and change the word if not.",
                    )
            yield from held.values()
            units_own.update(held)
            held, is_summary = {}, False
        if is_summary:
            held[label] = row
        else:
            yield row
    notes.extend(
        f"{row_word} {line}, {quoted(label)}, was left out as a summary."
        for label, (line, _) in held.items()
    )


def _may_be_summary(label: str) -> bool:
    if label[0].isdigit() or len(label) > 60:
        return False
    if _SUMMARY.fullmatch(label):
        return True
    found = set(re.findall(r"[^\W_]+", label.lower())) if _STARTS_LIKE_ONE.match(label) else set()
    return bool(found & _STATISTICS) and found - _STATISTICS <= _QUALIFIERS
