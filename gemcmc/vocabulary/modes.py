"""Failure modes: reading them from a column, and the share of units that each one ends."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gemcmc.numerics.arguments import is_number, one_of
from gemcmc.numerics.errors import DataError, GemcmcError
from gemcmc.vocabulary.covariates import is_blank
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.quantities import Named, Quantity, shown

_UNKNOWN = {
    "",
    "-",
    "--",
    "–",
    "—",
    ".",
    "?",
    "na",
    "n/a",
    "nan",
    "null",
    "unknown",
    "undetermined",
}
_STILL_WORKING = {"none", "censored", "suspended", "suspension", "survived", "survivor", "running"}


def mode_name(value: Any) -> str:
    """Codes such as 1 and 1.0 name one mode."""
    return f"{value:.15g}" if is_number(value) else str(value).strip()


def modes_of_rows(data: Lifetimes, column: str) -> tuple[tuple[str, ...], Any]:
    """The modes in sorted order, and each row's position among them; -1 if unknown or survived."""
    if column not in data.covariates:
        others = ", ".join(map(repr, data.covariates)) or "none"
        raise DataError(
            f"The data have no column {column!r} of failure modes. Their other columns: {others}.",
            "Name the right one with mode=, or give it in the data's covariates=.",
            "Name the right one with --failure-mode.",
        )
    failed = np.flatnonzero(~data.right_censored)
    values = data.covariates[column][failed].tolist()
    names = {value: "" if is_blank(value) else mode_name(value) for value in set(values)}
    if working := sorted(name for name in names.values() if name.lower() in _STILL_WORKING):
        raise DataError(
            f"Some units that count as failures have the mode {working[0]!r} in {column!r}.",
            "Mark them as survivors, with failed= or censored=. If they did fail, leave it blank.",
            "Mark them as survivors in a column of states. If they did fail, leave the mode blank.",
        )
    modes = sorted({name for name in names.values() if name.lower() not in _UNKNOWN})
    places = {mode: place for place, mode in enumerate(modes)}
    index = np.full(len(data.lower), -1)
    index[failed] = [places.get(names.get(value, ""), -1) for value in values]
    return tuple(modes), index


@dataclass(frozen=True)
class Incidence(Quantity):
    """The fraction of units that fail by the age `t` of this mode, with the others acting."""

    mode: Any
    t: Any
    range = "probability"
    _array_fields = ("t",)

    def __post_init__(self) -> None:
        object.__setattr__(self, "mode", mode_name(self.mode))
        self._check_age("t")

    def for_model(self, model: Named) -> Quantity:
        if not (modes := getattr(model, "modes", ())):
            raise GemcmcError(
                "An incidence needs a model of failure modes.",
                "Fit gm.CompetingModes(model, mode=column), or ask for 1 - Reliability(t).",
            )
        one_of("The mode", self.mode, modes)
        return self

    def log_value(self, law: Distribution) -> Any:
        if not hasattr(law, "log_incidence"):
            raise GemcmcError("An incidence needs a model of failure modes.")
        return law.log_incidence(self.mode, self.t)

    @property
    def label(self) -> str:
        return f"incidence of {self.mode}({shown(self.t)})"
