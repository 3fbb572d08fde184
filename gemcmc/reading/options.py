"""Check the reader's options, which may all arrive as text from the command line."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import Settings, ask, listed
from gemcmc.reading.units import usual_name

ROLES = (
    *("time", "failed", "censored", "survivor_ages"),
    *("lower", "upper", "counts", "entry", "start", "end"),
)
ONE_COLUMN = ""

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
_ORDERS = {order: order for order in ("dmy", "mdy", "ymd")}
_TOTALS = {choice: choice for choice in ("drop", "keep")}
_LAYOUTS = ({"time"}, {"lower", "upper"}, {"start", "end"})


@dataclass(frozen=True)
class Options:
    columns: dict[str, str]  # The name or number given for each role.
    every_cell_is_a_time: bool
    all_failed: bool
    ignore: tuple[str, ...]
    keep: tuple[str, ...]
    failed_values: tuple[str, ...]
    censored_values: tuple[str, ...]
    totals: str | None
    unit: str | None
    as_of: str | None
    date_order: str | None
    sheet: str | None
    header: int | None  # 0 means that there is none.
    separator: str | None
    decimal: str | None
    encoding: str | None


def checked_options(given: dict[str, Any]) -> Options:
    """Options from the keywords of `read_lifetimes`."""
    text = {name: str(value) for name, value in given.items() if value is not None}
    columns = {role: text[role].strip() for role in ROLES if role in text}
    clash = [min(layout & set(columns)) for layout in _LAYOUTS if layout & set(columns)]
    if len(clash) > 1:
        raise DataError(
            f"The options {listed(clash)} describe different layouts.",
            "Give either time, or lower and upper, or start and end.",
        )
    if "survivor_ages" in columns and columns.keys() != {"time", "survivor_ages"}:
        raise ask(
            "A list of survivors' ages goes with a list of failure times, and nothing else.",
            ({"time": "COLUMN", "survivor_ages": columns["survivor_ages"]}, "and no other column"),
        )
    everything = {role for role in ("time", "failed") if columns.get(role, "").lower() == "all"}
    return Options(
        columns={role: name for role, name in columns.items() if role not in everything},
        every_cell_is_a_time="time" in everything,
        all_failed="failed" in everything,
        ignore=_several(given["ignore"]),
        keep=_several(given["keep"]),
        failed_values=_several(given["failed_value"]),
        censored_values=_several(given["censored_value"]),
        totals=_choice("totals", text, _TOTALS, list(_TOTALS)),
        unit=_unit(text.get("unit")),
        as_of=text.get("as_of"),
        date_order=_choice("date_order", text, _ORDERS, list(_ORDERS)),
        sheet=text.get("sheet"),
        header=_header_line(text.get("header")),
        separator=_separator(text.get("separator")),
        decimal=_choice("decimal", text, _DECIMALS, [".", ","]),
        encoding=text.get("encoding"),
    )


def _several(value: Any) -> tuple[str, ...]:
    if value is None:
        return ()
    many = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(str(item).strip() for item in (value if many else [value]))


def _choice(
    name: str, text: dict[str, str], meanings: dict[str, str], offered: list[str]
) -> str | None:
    if name not in text:
        return None
    if (key := text[name].strip().lower()) not in meanings:
        ways: list[tuple[Settings, str]] = [({name: choice}, "") for choice in offered]
        raise ask(f"{text[name]!r} is not a known choice of {name.replace('_', ' ')}.", *ways)
    return meanings[key]


def _unit(text: str | None) -> str | None:
    if text is not None and not (0 < len(text.strip()) <= 60 and text.isprintable()):
        raise ask(f"{text!r:.80} cannot name a unit.", ({"unit": "hours"}, "or the like"))
    return text and usual_name(text)


def _header_line(text: str | None) -> int | None:
    if text is None:
        return None
    if text.lower() in ("none", "no", "false"):
        return 0
    # Zero is refused because it means the first line to pandas.
    if not (text.isdecimal() and len(text) < 10 and int(text) > 0):
        raise ask(
            f"The header cannot be {text!r}.",
            ({"header": 1}, "with the header's line number, counting from 1"),
            ({"header": "none"}, "if there is no header"),
        )
    return int(text)


def _separator(text: str | None) -> str | None:
    if text is None:
        return None
    if text.lower() == "none":
        return ONE_COLUMN
    separator = _SEPARATORS.get(text.lower(), text)
    if len(separator) != 1 or separator in '"\r\n\0' or separator.isalnum():
        raise ask(
            f"{text!r} cannot separate cells.",
            ({"separator": ";"}, "with one character, or one of tab, space and none"),
        )
    return separator
