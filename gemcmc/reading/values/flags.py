"""Read a column that says which units failed."""

import re
import unicodedata

from gemcmc.numerics.errors import DataError
from gemcmc.reading.advice import Settings, ask, listed, quoted
from gemcmc.reading.names import Kind, phrases
from gemcmc.reading.options import Options
from gemcmc.reading.table import Column
from gemcmc.reading.values.cells import MISSING

_FAILED_WORDS = phrases("""f fail fails failed failure dead death died deceased event exact broken
    broke uncensored not_censored ausfall ausgefallen defekt panne fallo falla""")
_SURVIVOR_WORDS = phrases("""s c susp suspended suspension cens censor censored right_censored
    right survived survivor surviving alive running still_running working still_working operating
    in_service ok pass passed runout run_out unfailed not_failed no_failure no_event withdrawn
    intakt zensiert durchläufer""")
_YES = phrases("1 true t yes y ja wahr oui vrai si sí verdadero")
_NO = phrases("0 false f no n nein falsch non faux falso")

# Words that say by themselves whether a unit failed, whatever their column is called.
STATES = dict.fromkeys(_FAILED_WORDS, True) | dict.fromkeys(_SURVIVOR_WORDS, False)
ANSWERS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)

_NUMERAL = re.compile(r"[-+]?\d{1,15}(?:[.,]\d{1,20})?(?:e[-+]?\d{1,2})?")


def code(cell: str) -> str:
    """One spelling for each value: 1.0 is 1, Right-Censored is right censored, Susp. is susp."""
    text = unicodedata.normalize("NFKC", cell).strip().casefold()
    if _NUMERAL.fullmatch(text):
        return f"{float(text.replace(',', '.')):.15g}"
    text = text[:-1] if text.endswith(".") and text[-2:-1].isalpha() else text
    return re.sub(r"(?<=\w)[-_](?=\w)", " ", text)


def codes_in(column: Column) -> set[str]:
    return set(map(code, set(column.cells())))


def looks_like_flags(column: Column) -> bool:
    codes = set(map(code, column.sample))
    return bool(codes) and all(each in STATES or each in ANSWERS or each == "2" for each in codes)


def read_flags(
    column: Column, kind: Kind, options: Options, known: dict[str, bool]
) -> dict[str, bool]:
    """Whether each of the column's cells means a failure. `known` has codes that are settled."""
    cells = column.cells()
    codes = {cell: code(cell) for cell in dict.fromkeys(cells)}
    present = list(dict.fromkeys(codes.values()))
    if options.failed_values or options.censored_values:
        meaning = _stated_meaning(column, present, options, known)
    else:
        meaning = known or _evident_meaning(column, kind, present)
    if unknown := [cell for cell, each in codes.items() if each not in meaning]:
        spelled = {each: cell.strip() for cell, each in reversed(codes.items())}
        raise _unknown_value(column, kind, cells.index(unknown[0]), [spelled[e] for e in present])
    return {cell: meaning[each] for cell, each in codes.items()}


def either_way(column: Column, value: str = "1") -> list[tuple[Settings, str]]:
    return [
        ({"failed": column.key}, f"if {value} means that the unit failed"),
        ({"censored": column.key}, f"if {value} means that it was still working"),
    ]


def as_tally(column: Column, counts_failures: bool) -> list[tuple[Settings, str]]:
    """The ways to read a column of counts, none of which turns survivors into failures."""
    key = column.key
    if counts_failures:
        return [
            ({"failed": key, "censored": "COLUMN"}, "if it counts failures, and COLUMN survivors"),
            ({"counts": key}, "if it counts failures and no unit survived"),
        ]
    return [
        ({"failed": "COLUMN", "censored": key}, "if it counts survivors, and COLUMN failures"),
        ({"failed": "all", "censored": key}, "if it counts the units withdrawn at each failure"),
    ]


def _evident_meaning(column: Column, kind: Kind, present: list[str]) -> dict[str, bool]:
    if legend := _legend(column.name):
        return legend
    answers = [each for each in present if each in ANSWERS and each not in STATES]
    if present == ["f"] and kind is Kind.FAILED and "status" not in column.name.lower():
        raise ask(
            f"{column.label} holds only F, which could mean failed or false.",
            ({"failed_value": "F"}, "if every unit failed"),
            ({"censored_value": "F"}, "if none did"),
        )
    if len(answers) < sum(each in STATES and each != "f" for each in present) or not answers:
        return STATES
    if set(present) == {"1", "2"}:
        raise ask(
            f"{column.label} holds 1 and 2, and either could mean failed.",
            ({"failed_value": 2}, "if 2 is a failure, as in R's survival"),
            ({"failed_value": 1}, "if 1 is"),
            *as_tally(column, kind is not Kind.CENSORED),
        )
    if kind is Kind.STATE:
        yes = next((each for each in answers if ANSWERS[each]), "1")
        raise ask(
            f"{column.label} holds {listed(answers)}, and programs differ on which means failed.",
            *either_way(column, yes),
        )
    # Among other answers, F is false only beside T; beside 0 and 1 it is as likely a failure.
    meaning = {each: yes for each, yes in ANSWERS.items() if each != "f" or "t" in present}
    return {each: yes == (kind is Kind.FAILED) for each, yes in meaning.items()}


def _legend(name: str) -> dict[str, bool]:
    """The key in a header such as "Status (0 = failed, 1 = running)"."""
    pairs = re.findall(r"(\w+) ?[=:] ?(\w+(?:[- ][^\W\d]{2,}(?! ?[=:])\b)*)", name[:200])
    if not pairs and not re.search(
        r"[(\[].*\b[012]\b.*[a-z]{3}|[a-z]{3}.*\b[012][)\]]", name[:200]
    ):
        return {}
    keyed = [(code(a), code(b)) if code(b) in STATES else (code(b), code(a)) for a, b in pairs]
    if pairs and all(ANSWERS.get(a) == ANSWERS.get(b) is not None for a, b in keyed):
        return {}  # "1 = yes" adds nothing to the name.
    if not pairs or any(word not in STATES for _, word in keyed):
        raise ask(
            f"The header {quoted(name)} seems to explain its values, in words that are not known.",
            ({"failed_value": 1}, "or whichever value means failed"),
        )
    legend = {value: STATES[word] for value, word in keyed}
    for value, other in ("01", "10"):
        if list(legend) == [value]:
            legend[other] = not legend[value]
    return legend


def _stated_meaning(
    column: Column, present: list[str], options: Options, known: dict[str, bool]
) -> dict[str, bool]:
    failed, censored = (
        _stated_codes(values, present)
        for values in (options.failed_values, options.censored_values)
    )
    if both := failed & censored:
        raise DataError(f"{quoted(min(both))} cannot mean both failed and censored.")
    meaning = dict.fromkeys(failed, True) | dict.fromkeys(censored, False)
    if failed and censored:
        return known | meaning
    if not meaning.keys() & present:
        raise DataError(
            f"{column.label} never has {listed(map(quoted, meaning))}.",
            f"Its values are {listed(map(quoted, present))}.",
        )
    meaning = known | meaning
    # One other value is the opposite state. Of several, one may be a slip of the hand.
    rest = [each for each in present if each not in meaning and each not in MISSING]
    opposite = not failed
    return meaning | {
        each: opposite
        for each in rest
        if (len(rest) == 1 and not known) or STATES.get(each) == opposite
    }


def _stated_codes(values: tuple[str, ...], present: list[str]) -> set[str]:
    parts = (
        part
        for value in values
        for part in (
            [value] if code(value) in present and value[:1].isalpha() else value.split(",")
        )
    )
    return {"" if each == "blank" and each not in present else each for each in map(code, parts)}


def _unknown_value(column: Column, kind: Kind, row: int, values: list[str]) -> DataError:
    ways: list[tuple[Settings, str]] = [
        (
            {"failed_value": "A,B", "censored_value": "C"},
            "to say what each value means (write blank for an empty cell), or correct the cell",
        )
    ]
    codes, caution = set(map(code, values)), ""
    if all(map(str.isdecimal, codes)):
        ways += as_tally(column, kind is not Kind.CENSORED)
    if codes & {"left", "l"} or {"0", "2"} <= codes <= {"0", "1", "2", "3"}:
        caution = (
            " If a value marks units that had failed at some unknown earlier age, write 'left "
            "censored' in its place, and 'failed' and 'censored' for the others: a value given as "
            "failed means a failure at that very age."
        )
    return ask(
        f"{column.found(row)}, which does not say whether the unit failed. "
        f"The column holds {listed(map(quoted, values), 8)}.{caution}",
        *ways,
        ({"ignore": column.key}, "if it is about something else"),
    )
