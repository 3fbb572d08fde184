"""What a single cell looks like, and the text that stands for a typed value."""

import datetime as dt
import numbers
import re
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from gemcmc.reading.units import SECONDS_IN, is_unit, usual_name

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
_WITH_UNIT = re.compile(
    r"( ?[<>]? ?[-+]?[.,]?\d(?:[\d.,' ]*\d)?(?:e[-+]?\d+)?)( ?\+)? ?([^\W\d]+)\.?( ?\+)?"
)
_CLOCK = re.compile(r"[<>]? ?(\d+):([0-5]\d)(?::([0-5]\d))?(\.\d+)? ?\+?")
_PART = re.compile(r"(\d++) ?([a-z]++),? ?|(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_PARTS = re.compile(f"(?:{_PART.pattern})+")


def plain(text: str) -> str:
    """The text with typographic spaces and signs replaced, and its length unchanged."""
    return text if text.isascii() else text.translate(_PLAIN)


def looks_like_date(cell: str) -> bool:
    return bool(_DATE.match(plain(cell[:60])))


def looks_like_number(cell: str) -> bool:
    # The match keeps a place to return to for each character, so it sees only the first ones.
    return bool(_NUMBER.fullmatch(plain(cell.strip()[:1000]))) and not looks_like_date(cell)


@lru_cache(maxsize=4096)  # The first rows are looked at many times over.
def _is_value(cell: str) -> bool:
    if looks_like_number(cell) or looks_like_date(cell):
        return True
    return bool(split_unit(cell) or clock_fields(cell) or spelled_parts(cell))


def looks_like_value(cell: str) -> bool:
    return _is_value(cell[:1000])


def split_unit(cell: str) -> tuple[str, str] | None:
    """The number, with its marks, and the unit of a cell such as 120 h or >3 days."""
    found = _WITH_UNIT.fullmatch(plain(cell)) if len(cell) < 60 else None
    # A capital S marks a suspension.
    if not found or found[3] == "S" or not is_unit(found[3]):
        return None
    return found[1] + "+" * bool(found[2] or found[4]), found[3]


def clock_fields(cell: str) -> list[float]:
    """The two or three fields of a cell such as 101:05, or none."""
    found = _CLOCK.fullmatch(plain(cell)) if len(cell) < 60 else None
    fields = list(filter(None, found.groups()[:3])) if found else []
    return [*map(float, fields[:-1]), float(fields[-1] + (found[4] or ""))] if found else []


def spelled_parts(cell: str) -> list[tuple[float, str]]:
    """The amounts and units in a cell such as 1h 30min or 2 days 03:00:00, or none."""
    text = cell.strip("<>+ ").lower() if len(cell) < 60 else ""
    if not _PARTS.fullmatch(text):
        return []
    parts: list[tuple[float, str]] = []
    for number, unit, *clock in _PART.findall(text):
        if unit:
            follows_hours = parts and parts[-1][1] == "hours"
            parts.append(
                (float(number), "minutes" if unit == "m" and follows_hours else usual_name(unit))
            )
        else:
            parts += zip(map(float, clock), ("hours", "minutes", "seconds"), strict=True)
    return parts if len(parts) > 1 and all(unit in SECONDS_IN for _, unit in parts) else []


def one_line(text: str) -> str:
    return " ".join(text.split())


def as_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, np.timedelta64 | np.datetime64):
        return as_cell(value.astype(f"{value.dtype.kind}8[us]").item())
    if isinstance(value, dt.timedelta):
        return f"{STORED}{value / dt.timedelta(seconds=1)!r} seconds"
    if isinstance(value, float | numbers.Integral | np.floating | Decimal):
        return f"{STORED}{value}"
    if isinstance(value, dt.date):
        return value.isoformat()
    return one_line(str(value))
