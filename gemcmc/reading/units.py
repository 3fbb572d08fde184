"""Units of time and of use, and the unit that a column's name states."""

import re

from gemcmc.reading.names import UNITS, USES, phrases

SECONDS_IN = {
    "milliseconds": 0.001,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86400.0,
    "weeks": 7 * 86400.0,
    "months": 365.25 / 12 * 86400,
    "quarters": 365.25 / 4 * 86400,
    "years": 365.25 * 86400,
}
_SPELLINGS = {
    "milliseconds": "ms",
    "seconds": "s sec secs",
    "minutes": "min mins",
    "hours": "h hr hrs stunden heures horas",
    "days": "d tage jours dias",
    "weeks": "wk wks",
    "months": "mo mos",
    "quarters": "",
    "years": "y yr yrs",
    "cycles": "zyklen",
    "km": "kms kilometres kilometers",
    "miles": "mi mileage",
    "revolutions": "rev revs",
}
_USUAL = {each: each for each in USES} | {
    spelling: unit
    for unit, others in _SPELLINGS.items()
    for spelling in (unit, unit.removesuffix("s"), *phrases(others))
}
_MULTIPLE = re.compile(r"(?i:thousand|million|hundred)|00|10 ?(?:\^|\*\*|[²³⁴⁵⁶])|\de\d|\b[kM]\b")
_CLOCK_FORMAT = re.compile(r"\b(h+|m+)\]?:(?:m+|s+)", re.I)


def is_unit(text: str) -> bool:
    return text.casefold() in _USUAL


def usual_name(unit: str) -> str:
    """One spelling for each unit that is known, and any other as it was written."""
    unit = " ".join(unit.split())
    return _USUAL.get(unit.casefold().removesuffix("."), unit)


def clock_unit(name: str) -> str | None:
    """What the first field counts, if a name has a format such as hh:mm or mm:ss."""
    found = _CLOCK_FORMAT.search(name[:200])
    return found and ("hours" if found[1][0] in "hH" else "minutes")


def unit_in(name: str) -> str | None:
    """The unit that a column's name states, which may be one that is not known."""
    name = name[:200]
    if clock := clock_unit(name):
        return clock
    bracket = re.search(r"[(\[]([^=:)\]]+)[)\]]", name)
    inside = _units_among(bracket[1], anywhere=True) if bracket else []
    units = inside or _units_among(re.sub(r"[(\[].*?[)\]]", " ", name), anywhere=False)
    if not units:
        return bracket[1].strip() if bracket else None
    if len(set(units)) > 1 or _MULTIPLE.search(name):
        return bracket[1].strip() if bracket and inside else name  # As in "1000 h".
    return units[0]


def _units_among(text: str, anywhere: bool) -> list[str]:
    """Outside brackets, a short or singular word is a unit only at the end."""
    parts = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).casefold())
    if parts[-3:] == ["f", "or", "s"] or (not anywhere and parts in (["s"], ["d"], ["y"])):
        return []
    return [
        _USUAL[part]
        for at, part in enumerate(parts, 1)
        if part in _USUAL
        and (anywhere or part in UNITS | USES or len(part) > 3)
        and (
            anywhere
            or at == len(parts)
            or part in ("km", "year")
            or (len(part) > 2 and part[-1] == "s")
        )
    ]
