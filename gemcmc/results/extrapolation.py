"""The one rule for when an answer lies past the data, and its wording."""

import re

import numpy as np

from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.modes import Incidence
from gemcmc.vocabulary.quantities import (
    CumulativeHazard,
    Hazard,
    MeanLife,
    Parameter,
    Quantile,
    Quantity,
    Reliability,
)

# Some of any forecast lies past the oldest unit. It is said from this share on.
NOTED_SHARE = 0.1
_OPENING = "An extrapolation: the data reach only to"
_AGE_NAME = re.compile(r"(?:.+\.)?(?:scale|B[\d.e-]+(?:\[.*\])?)")  # of a parameter


def oldest_age(data: Lifetimes) -> float:
    """The greatest age at which any unit was seen."""
    return float(np.where(data.right_censored, data.lower, data.upper).max())


def is_age(quantity: Quantity) -> bool:
    """Whether its value is a time: a life, or a parameter such as the scale."""
    if isinstance(quantity, Parameter):
        return quantity.range == "positive" and bool(_AGE_NAME.fullmatch(quantity.name))
    return isinstance(quantity, Quantile | MeanLife)


def age_concerned(quantity: Quantity, estimate: float) -> float:
    """The greatest age that an answer speaks of; 0 if it speaks of none."""
    if isinstance(quantity, Reliability | Hazard | CumulativeHazard | Incidence):
        return quantity.t + getattr(quantity, "age", 0)
    if is_age(quantity):
        return estimate + getattr(quantity, "age", 0)
    return 0.0


def extrapolation(quantity: Quantity, estimate: float, data: Lifetimes) -> str:
    """A note if the answer concerns an age past the data, or else nothing."""
    oldest = oldest_age(data)
    is_past = oldest < age_concerned(quantity, estimate) < np.inf
    return f"{_OPENING} {oldest:,.6g}." * bool(is_past)


def without_extrapolation(note: str) -> str:
    """A summary's note, for a caller that marks extrapolation in its own way."""
    return note.partition(_OPENING)[0].removesuffix("; ")


def extrapolated_share(share: float, what: str, data: Lifetimes) -> str:
    """The same for a forecast, of which `share` lies past the data."""
    if not share > NOTED_SHARE:
        return ""
    return f"{_OPENING} {oldest_age(data):,.6g}, and {share:.0%} of {what} past that age."
