"""Types for argparse, with messages that say how to write the value."""

import math
import os
import re
from argparse import ArgumentTypeError

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.I | re.A)


def is_numeral(text: str) -> bool:
    return len(text) < 400 and bool(_NUMBER.fullmatch(text.strip()))


def number(text: str) -> float:
    if is_numeral(text) and math.isfinite(float(text)):
        return float(text)
    if "," in text:  # 1,500 could be one number of either size, or two
        hint = "; write 1500 or 1.5 without a comma, and put spaces between several numbers"
    else:
        hint = "; name the file before the options" if os.path.isfile(text) else ""
    raise ArgumentTypeError(f"{text!r:.60} is not a finite number{hint}")


def positive(text: str) -> float:
    if not (value := number(text)) > 0:
        raise ArgumentTypeError(f"{text} is not above 0")
    return value


def not_negative(text: str) -> float:
    if (value := number(text)) < 0:
        raise ArgumentTypeError(f"{text} is negative")
    return value


def whole(text: str) -> int:
    """0 or more. A long seed keeps every digit, and 1e5 is allowed."""
    if not (value := not_negative(text)).is_integer():
        raise ArgumentTypeError(f"{text} is not a whole number")
    return int(text) if text.isdecimal() else int(value)


def counting(text: str) -> int:
    positive(text)
    return whole(text)


def probability(text: str) -> float:
    value = number(text[:-1]) / 100 if text.endswith("%") else number(text)
    if not 0 < value < 1:
        raise ArgumentTypeError(f"{text} is not between 0 and 1; write 0.95 or 95%")
    return value


def percentage(text: str) -> float:
    """The 10 of a B10 life, as the fraction 0.1."""
    value = number(text.lstrip("Bb").removesuffix("%")) / 100
    if not 0 < value < 1:
        raise ArgumentTypeError(f"{text} is not a percentage between 0 and 100")
    return value
