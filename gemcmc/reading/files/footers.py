"""Rows that are labelled as totals, averages or results, which must not be read as units."""

import re
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from functools import lru_cache

from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import ask, listed, quoted
from gemcmc.reading.names import SUMMARIES, UNITS, phrases
from gemcmc.reading.options import Options
from gemcmc.reading.table import Row


class _Label(Enum):
    SUMMARY = auto()  # "Total", "Mean life", "B10 life": a unit is hardly called so.
    STATISTIC = auto()  # "Max", "min": a summary only at the foot.
    RESULT = auto()  # "B10", "Beta": a summary only among others.


_STATISTICS = phrases(
    "max maximum min minimum std stdev stddev stdevp sd dev deviation variance count"
)
_QUALIFIERS = UNITS | phrases("""time times life lifetime age failure failures units all of to in
    on test running operating overall grand standard st value sub weibull parameter estimate
    estimated est""")
_RESULT = re.compile(
    r"[bl](?:1|2|5|10|20|50|90)|beta|eta|[βη]|shape|scale|slope|sigma|n|r2|r²|rho|characteristic"
    r"|reliability|rate"
)
_SUBTOTAL = re.compile(r"sub-? ?total\b.*|zwischensumme\b.*|.* sub-?total:?", re.I)
_SUMMARY_PHRASE = re.compile(
    r".* total:?|totals? (?:for|of) .*|.*\b(?:percentile|confidence)\b.*"
    r"|(?:.* )?(?:lower|upper) (?:\d+% )?bound:?"
    r"|\d+ ?% (?:life|reliability|(?:lower|upper) limit).*",
    re.I,
)
_AFTER_A_GROUP = SUMMARIES | _STATISTICS | {"ergebnis"}
# A quick look that spares most rows the rest: a label with no digit, a word after a space, or B10.
_MAY_BE_ONE = re.compile(r"^\D+$|[ :(][^\W\d]|^[^\W\d]+ |^[blr]\d\d?\b", re.I)
_SERIES = [
    re.compile(names, re.I)
    for names in (r"[a-z]+-?\d+", r"alpha|beta|gamma|delta|epsilon|zeta|eta|theta", r"[α-ωa-z]")
]


def without_footer(
    rows: Iterable[Row], notes: list[str], row_word: str, options: Options
) -> Iterator[Row]:
    """Leave out subtotals and the summaries at the foot, and ask about a summary among the units.

    A label such as "Max" or "B10" is a unit's own if it repeats or other units follow it.
    """
    if options.totals == "keep":
        yield from rows
        return
    held: dict[str, tuple[Row, _Label]] = {}
    left_out: list[tuple[int, str]] = []
    units_own: set[str] = set()
    last: list[str] = []  # The last unit's cells.
    groups: dict[int, str] = {}
    for row in rows:
        line, cells = row
        label = next(filter(None, cells))
        at, kind = cells.index(label), None
        if (label[0].isalpha() or " " in label) and len(label) < 200 and _MAY_BE_ONE.search(label):
            if _is_subtotal(label, groups.get(at)):
                left_out.append((line, label))
                continue
            kind = None if label in units_own else _kind_of(label)
        if kind is None:
            groups[at] = label
        if kind is _Label.RESULT and not held and _goes_on_from(last, label):
            units_own.add(label)
            kind = None
        if held and (kind is None or label in held):
            summaries = [each for each in held if held[each][1] is _Label.SUMMARY]
            if summaries and options.totals is None:
                raise _doubt(row_word, held[summaries[0]][0][0], summaries[0])
            if summaries:
                left_out += [(row[0], each) for each, (row, _) in held.items()]
            else:
                yield from (row for row, _ in held.values())
                units_own.update(held)
                kind = kind if kind is _Label.SUMMARY else None
            held = {}
        if kind:
            held[label] = row, kind
        else:
            last = cells
            yield row
    results = [label for label, (_, kind) in held.items() if kind is _Label.RESULT]
    is_announced = any(kind is _Label.SUMMARY for _, kind in held.values())
    if len(results) == 1 and not (is_announced or options.totals):
        raise _doubt(row_word, held[results[0]][0][0], results[0])
    left_out += [(row[0], label) for label, (row, _) in held.items()]
    notes.extend(
        f"{row_word} {line}, {quoted(label)}, was left out as a summary."
        for line, label in left_out[:12]
    )
    if rest := left_out[12:]:
        notes.append(f"So were {len(rest):,} more: {listed(str(line) for line, _ in rest)}.")


def is_summary(label: str) -> bool:
    return _kind_of(label) is not None or bool(_SUBTOTAL.fullmatch(label))


@lru_cache(maxsize=1024)
def _kind_of(label: str) -> _Label | None:
    if len(label) > 60 or (" " not in label and not label[0].isalpha()):
        return None
    if _SUMMARY_PHRASE.fullmatch(label):
        return _Label.SUMMARY
    found = re.findall(r"[^\W_]+", label.lower())
    subjects = [word for word in found if word not in _QUALIFIERS or word in _STATISTICS]
    if not subjects or not all(w in _AFTER_A_GROUP or _RESULT.fullmatch(w) for w in subjects):
        return None
    if SUMMARIES.intersection(subjects):
        return _Label.SUMMARY
    if _STATISTICS.intersection(subjects):
        return _Label.STATISTIC
    return _Label.SUMMARY if len(found) > 1 and len(subjects[0]) > 1 else _Label.RESULT


def _is_subtotal(label: str, group: str | None) -> bool:
    """A spreadsheet labels a subtotal with its group's value, as in "Lot 1 Total"."""
    before, _, word = label.rpartition(" ")
    is_after_group = before == group and word.lower() in _AFTER_A_GROUP
    return is_after_group or bool(_SUBTOTAL.fullmatch(label))


def _goes_on_from(last: list[str], label: str) -> bool:
    """Whether a label such as B10 is of a piece with the one before, or is the first of all."""
    before = next(filter(None, last), None)
    return before is None or any(s.fullmatch(before) and s.fullmatch(label) for s in _SERIES)


def _doubt(row_word: str, line: int, label: str) -> DataError:
    return ask(
        f"{row_word} {line} begins with {quoted(label)}, so it may be a summary.",
        ({"totals": "drop"}, "if it is one, and remove any results below it by hand"),
        ({"totals": "keep"}, "if every row is a unit"),
    )
