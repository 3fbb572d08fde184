"""Data, models and tests in plain words."""

import math
import re
import shlex
from collections.abc import Mapping
from typing import Any

from gemcmc.numerics.errors import SparseTailWarning, TailWarning
from gemcmc.results.base import Result
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.spec import ModelSpec

_MARKS = {
    "undefined": "no finite value exists for the {}",
    TailWarning.mark: "a negligible far tail is cut off, to give a finite {}",
    SparseTailWarning.mark: "the tail is too heavy for draws to give the {} reliably",
}
_UNIT = re.compile(
    r"\b(?:(?:second|minute|hour|day|week|month|year|mile|met(?:er|re)|(?:kilo|mega)?cycle|rev"
    r"|revolution|operation|landing|flight|round|sec|min|hr|yr)s?|h|s|km|kilomet(?:er|re)s?)\b",
    re.I,
)
_MULTIPLE = re.compile(r"\d|thousand|million|billion|hundred|kilo|mega|\bk\b", re.I)
KS_LEVEL = 0.05


def time_unit(data: Lifetimes) -> str:
    """Words to follow an age, from the name of the column that held the ages."""
    label = (data.time_label or "").strip()
    if not label:
        return "time units"
    bracketed = re.search(r"[(\[]([^()\[\]]{1,40})[)\]]$", label)
    for text in (bracketed[1] if bracketed else "", label):
        units = _UNIT.findall(spaced := text.replace("_", " "))
        if len(units) == 1 and not _MULTIPLE.search(_UNIT.sub("", spaced)):
            return str(units[0].lower())
        if units and len(spaced.split()) <= 3:
            return text
    return f"units of '{label}'"


def explained(note: str) -> str:
    """A summary's terse note, such as "mean, sd: undefined", as a sentence."""
    for mark, words in _MARKS.items():
        note = re.sub(rf"(?:^|(?<=; ))([^;]+): {mark}(?=;|$)", words.format(r"\1"), note)
    return note.replace("mean, sd", "mean and sd").removesuffix(".") + "."


def data_lines(data: Lifetimes) -> list[str]:
    is_new = data.time_label and data.time_label not in (data.source or "")
    scale = f" Time scale: {data.time_label}." if is_new else ""
    return [*filter(None, [data.source]), f"{data.describe()}.{scale}"]


def data_rows(data: Lifetimes, most: int) -> list[str]:
    """The first rows as they were understood, in the order given."""
    columns = (column[:most] for column in (data.lower, data.upper, data.counts, data.entry))
    rows = []
    for lower, upper, count, entry in zip(*columns, strict=True):
        if lower == upper or upper == math.inf:
            outcome = f"{'failed' if lower == upper else 'working'} at {lower:.10g}"
        else:
            outcome = f"failed {f'after {lower:.10g} and ' if lower else ''}by {upper:.10g}"
        entered = f", entered at {entry:.10g}" if entry else ""
        rows.append(f"{f'{count:,} ' if count > 1 else ''}{outcome}{entered}")
    return rows


def model_line(model: ModelSpec) -> str:
    line = ", ".join(filter(None, [model.title, model.formula]))
    # A shape of 1 that makes a simpler family is in neither its title nor its formula.
    known = [f"{n} = {v:.10g}" for n, v in model.known.items() if n in model.formula or v != 1]
    return f"{line}{', with ' * bool(known)}{' and '.join(known)}"


def priors(result: Result) -> list[str]:
    if isinstance(result, MaximumLikelihood):
        return []
    return [f"{name} ~ {prior.describe(name)}" for name, prior in result.model.priors.items()]


def ks_verdict(test: Any) -> str:
    if math.isnan(test.p_value):
        why = re.sub(r"^not run\. | Use \w+\.$", "", test.summary()["note"].iloc[0])
        return f"The fit could not be tested. {why}"
    verdict = "The data give no sign of a poor fit"
    if test.p_value < KS_LEVEL:
        verdict = "The model fits these data poorly"
    return (
        f"{verdict}: the Kolmogorov-Smirnov distance is {test.bootstrap_distance:.3g}, with a "
        f"bootstrap p-value of {test.p_value:.2g} from "
        f"{test.replications - test.failed:,} data sets."
    )


def assumption_verdicts(rows: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """From the rows of `check_regression`."""
    return [
        f"{name.capitalize()}{', p = {:.2g}'.format(row['p_value']) * (row['p_value'] >= 0)}. "
        + row["note"]
        for name, row in rows.items()
    ]


def example_condition(result: Result) -> str:
    """The flag that asks about a condition, with the values left to fill in."""
    model = result.model
    names = [name for name in model.columns if name not in (model.mode_column, model.batch)]
    return f"--at {shlex.quote(','.join(f'{name}=VALUE' for name in names))}"
