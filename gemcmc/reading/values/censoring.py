"""States that name the kind of censoring: Left, Right, Interval and none, or R's codes 0 to 3."""

from enum import Enum

import numpy as np

from gemcmc.reading.names import phrases, stem
from gemcmc.reading.table import Column
from gemcmc.reading.values.flags import STATES, code, codes_in
from gemcmc.reading.values.measures import rough_numbers


class Censoring(Enum):
    NONE = "failed"
    RIGHT = "censored"
    LEFT = "left-censored"
    INTERVAL = "interval-censored"


_LEFT = phrases("left_censored left_censor left_cens left_censoring leftcensored")
_INTERVAL = phrases("""interval interval_censored interval_censor interval_cens interval_censoring
    intervalcensored""")
_RIGHT = phrases("right right_censored right_censor right_cens right_censoring rightcensored")
_EXACT = phrases("none exact uncensored observed complete")
_LETTERS = {"l": "left", "lc": "left", "r": "right", "rc": "right", "e": "exact", "n": "none"} | {
    "i": "interval",
    "ic": "interval",
}
R_CODES = dict(
    zip("0123", (Censoring.RIGHT, Censoring.NONE, Censoring.LEFT, Censoring.INTERVAL), strict=True)
)


def censoring_words(column: Column) -> dict[str, Censoring]:
    """What each code means, if the column speaks of kinds of censoring; nothing otherwise.

    Alone, "left" may say that a unit left the study, and "none" that nothing happened to it.
    """
    is_named = "cens" in column.name.lower()
    said = {each: _LETTERS.get(each, each) if is_named else each for each in codes_in(column)}
    spoken = set(said.values())
    has_context = is_named or bool(spoken & (_LEFT | _INTERVAL | _RIGHT | {"exact"}))
    has_context = has_context or {"left", "failed", "censored"} <= spoken
    if not (has_context and spoken & (_LEFT | _INTERVAL | _RIGHT | {"left", "none"})):
        return {}
    meaning = {word: Censoring.NONE if STATES[word] else Censoring.RIGHT for word in STATES}
    for spellings, kind in zip(
        (_EXACT, _RIGHT, {*_LEFT, "left"}, _INTERVAL), Censoring, strict=True
    ):
        meaning |= dict.fromkeys(spellings, kind)
    if not is_named and spoken & phrases("failed failure fail f dead died"):
        del meaning["none"]
    return {each: meaning[word] for each, word in said.items() if word in meaning}


def spells_out_censoring(column: Column) -> bool:
    """Whether every cell names a kind of censoring, and not just a side, as left and right do."""
    sample = set(map(code, column.sample))
    if not 0 < len(sample) < 10 or any(each.isdecimal() for each in sample):
        return False
    meaning, is_named = censoring_words(column), "cens" in column.name.lower()
    sides = sample <= {"left", "right", "none"}
    return meaning.keys() >= sample and (is_named or (len(sample) > 1 and not sides))


def holds_r_codes(status: Column, time: Column, time2: Column) -> bool:
    """Whether these are the arguments of Surv(time, time2, status, type="interval").

    R reads time2 only for code 3. Were it later in every row, these would be spells of a unit's
    life, and the codes would be causes. Under other names, just the intervals must have a 3.
    """
    if not set(map(code, status.sample)) <= R_CODES.keys():
        return False
    is_named = stem(time2.name) == "time2"
    if not (is_named or "3" in status.text):
        return False
    codes = rough_numbers(status)
    first, second = rough_numbers(time), rough_numbers(time2)
    is_later = second > first
    if not is_named:
        is_interval = is_later & (second < np.inf) & ((first > 0) | (codes == 3))
        return np.array_equal(is_interval, codes == 3) and bool((codes < 3).any())
    if not (codes == 3).any():
        return bool(np.isin([0, 2], codes).all() and not is_later.any())
    return not is_later[codes != 3].all() or bool((codes == 3).all())
