"""Numbers as text."""

import math
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

_SUREST = 0.999  # draws cannot tell a higher probability from 1


def figure(value: float, digits: int = 4, side: str | None = None) -> str:
    """The value to at least that many significant digits; near 1, enough to differ from it.

    A bound, which has the `side` "lower" or "upper", is rounded outward, so that it still holds.
    """
    if not math.isfinite(value):
        return "-" if math.isnan(value) else f"{value}"
    if value == 0:
        return "0"
    if 0.99 < value < 1:
        digits = max(digits, min(1 - math.floor(math.log10(1 - value)), 12))
    power = int(f"{value:.{digits - 1}e}".partition("e")[2])
    is_plain = -5 < power < 9
    decimals = max(digits - 1 - power, 0) if is_plain else digits - 1 - power
    if side is not None:
        outward = ROUND_FLOOR if side == "lower" else ROUND_CEILING
        value = float(Decimal(f"{value:.15g}").quantize(Decimal(1).scaleb(-decimals), outward))
    return f"{value:.{decimals}f}" if is_plain else f"{value:.{digits - 1}e}"


def digits_apart(low: float, high: float, least: int) -> int:
    """Enough digits to show the width of a narrow interval."""
    if not 0 < high - low < math.inf:
        return least
    return min(max(least, 2 + math.floor(math.log10(max(abs(low), abs(high)) / (high - low)))), 12)


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def grouped(value: float, digits: int, side: str | None = None) -> str:
    return re.sub(r"^\d{4,}", lambda whole: f"{int(whole[0]):,}", figure(value, digits, side))


def as_percentage(share: float, digits: int, side: str | None = None) -> str:
    if not 0.001 < abs(share) <= 1:
        return "-" if math.isnan(share) else f"{figure(100 * share, digits, side)}%"
    return f"{Decimal(figure(share, digits, side)).scaleb(2):f}%"


def chance(probability: float) -> str:
    """Rounded down, so that a near miss of 95% does not read as 95%, and never as certain."""
    if probability > _SUREST:
        return f"over {percent(_SUREST)}"
    if probability < 1 - _SUREST:
        return f"under {percent(round(1 - _SUREST, 9))}"
    return f"{math.floor(1000 * probability + 1e-9) / 10:.1f}%"
