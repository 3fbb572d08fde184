"""What a single cell looks like, and the text that stands for a typed value."""

import datetime as dt
import numbers
import re
from decimal import Decimal
from typing import Any

import numpy as np

MISSING = frozenset({"", "*", ".", "-", "–", "—", "?", "na", "n/a", "nan", "nat", "null", "none"})

# A number that a workbook or DataFrame stored as a number starts with a space, which no trimmed
# text cell can. Its point is then a decimal point, whatever the text cells around it use.
STORED = " "

# Unicode normalisation would do this too, but would also turn 10² into 102.
_PLAIN = str.maketrans("\xa0\u202f\u2009’−．，＋－／：＞＜", "   '-.,+-/:><")
_NUMBER = re.compile(r"[<>]? ?[-+]?[.,]?\d(?:[\d.,']| (?=\d{3}))*(?:e[-+]?\d+)? ?\+?", re.I)
_DATE = re.compile(
    r"\d{1,4}([-/.]) ?\d{1,2}\1 ?\d{1,4}(?!\d|[.,]\d)|\d{4}年"
    r"|(?:[a-z]{3,9},? )?(?:\d{1,2}(?:st|nd|rd|th|\.)?[- /]?[a-z]{3,9}\.?[- /,]*\d{2,4}\b"
    r"|[a-z]{3,9}\.?[- /]\d{1,2}(?:st|nd|rd|th)?[- /,]+\d{2,4}\b)",
    re.I,
)
DURATION = re.compile(
    r"(?P<seconds>-?\d+(?:\.\d+)?(?:e[-+]\d+)?) seconds|(\d+):([0-5]\d):([0-5]\d)"
)


def plain(text: str) -> str:
    """The text with typographic spaces and signs replaced, and its length unchanged."""
    return text if text.isascii() else text.translate(_PLAIN)


def looks_like_date(cell: str) -> bool:
    return bool(_DATE.match(plain(cell[:60])))


def looks_like_number(cell: str) -> bool:
    # The match keeps a place to return to for each character, so it sees only the first ones.
    return bool(_NUMBER.fullmatch(plain(cell.strip()[:1000]))) and not looks_like_date(cell)


def looks_like_value(cell: str) -> bool:
    return looks_like_number(cell) or looks_like_date(cell) or bool(DURATION.fullmatch(cell))


def one_line(text: str) -> str:
    return " ".join(text.split())


def as_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, dt.timedelta):
        return f"{value / dt.timedelta(seconds=1)!r} seconds"
    if isinstance(value, float | numbers.Integral | np.floating | Decimal):
        return f"{STORED}{value}"
    if isinstance(value, dt.date):
        return value.isoformat()
    return one_line(str(value))
