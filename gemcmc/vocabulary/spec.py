"""What a model says before it meets data: its parameters, their priors, and a lifetime law."""

import copy
from collections.abc import Callable, Collection, Iterator, Mapping
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import Caution, GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import JointMember, Prior, as_prior, joint_log_densities
from gemcmc.vocabulary.quantities import QuantityLike
from gemcmc.vocabulary.ranges import RANGES

# Each parameter on the unbounded scale of its range: for a positive one, its log.
Logs = Mapping[str, Any]
# The law of some rows of the data. Its shape broadcasts that of the logs with that of the rows.
RowLaws = Callable[[Logs, Any], Distribution]


class ModelSpec:
    """The base of every model, and all that a result knows of one.

    Attributes:
        priors: The prior of each free parameter.
        known: The value of each parameter that was given as a number.
        defaults: The prior that each parameter has when it is left out.
        title: The model's name in reports.
        formula: Its definition, in one line.
        columns: The covariates that it uses.
        notes: Plain remarks on its answers, such as how far they extrapolate.
        is_one_population: Whether `law` is the law of every row of the data.
    """

    defaults: Mapping[str, Prior]
    title: str = "lifetime"
    formula: str = ""
    columns: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    condition: Mapping[str, Any] | None = None  # of a view from `at`
    modes: tuple[str, ...] = ()
    may_never_fail: bool = False
    can_be_integrated: bool = True
    mode_column: str | None = None
    batch: str | None = None  # the column of lots
    is_one_population: bool = True
    has_proportional_hazards: bool = False  # one sample, whose scale is a factor on its hazard
    # Parameters of a wider family, which a user's function may name, and which are 1 here.
    implied: tuple[str, ...] = ()
    rates: tuple[str, ...] = ()  # the parameters that fall as lives grow
    # Values that are drawn beside the free parameters, such as batch effects.
    latent: tuple[str, ...] = ()
    # For a parameter that each batch or mode has: its common name, the column, and its level.
    indexed: Mapping[str, tuple[str, str, Any]] = MappingProxyType({})
    # Parameters on a curved ridge have means that lie off it, and medians that lie on it.
    has_curved_ridge: bool = True
    # Whether log(-log R) is proportional to a free shape as R nears 1.
    has_power_tail: bool = False

    def __init__(self, **given: Any) -> None:
        self.priors: dict[str, Prior] = {}
        self.known: dict[str, float] = {}
        for name, default in self.defaults.items():
            choice = given.get(name)
            choice = default if choice is None else as_prior(name, choice, self.range_of(name))
            if isinstance(choice, Prior):
                self.priors[name] = choice
            else:
                self.known[name] = choice
        if not self.priors:
            raise GemcmcError(
                "Every parameter is known, so there is nothing to estimate.",
                "Leave one out, or use genexp or expweibull for a fixed distribution.",
                "Leave at least one parameter free.",
            )

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the parameters to be estimated."""
        return tuple(self.priors)

    @property
    def reported(self) -> tuple[str, ...]:
        """The rows of a summary: the free parameters, and the scale where it follows from them."""
        return self.free

    @property
    def names(self) -> tuple[str, ...]:
        """Every parameter that can be asked for by name."""
        return tuple(dict.fromkeys([*self.defaults, *self.reported]))

    @property
    def is_proper(self) -> bool:
        """Whether every prior is proper."""
        return all(prior.is_proper for prior in self.priors.values())

    @property
    def has_joint_prior(self) -> bool:
        return any(isinstance(prior, JointMember) for prior in self.priors.values())

    @property
    def condition_columns(self) -> tuple[str, ...]:
        """The covariates that a unit's life depends on."""
        return tuple(name for name in self.columns if name != self.mode_column)

    def remark_on(self, quantity: Any) -> str:
        """What to say beside an answer, beyond what holds for every model."""
        return ""

    def label_of(self, name: str) -> str:
        """A parameter's label in a table, where its name alone would pass for a quantity."""
        return name

    def range_of(self, name: str) -> str:
        """Where a parameter lies: "positive", "real" or "probability"."""
        return "positive"

    def symbol(self, name: str) -> str:
        return name if self.family is self else self.family.symbol(name)

    @property
    def plotted(self) -> tuple[str, ...]:
        """The parameters that plots show by default."""
        return self.reported

    @property
    def family(self) -> "ModelSpec":
        """The one-sample model underneath."""
        return self

    @property
    def whole(self) -> Self:
        """The model that `at`, `only` or `susceptible` made this view of, or else itself."""
        return self

    def family_law(self, logs: Logs) -> Distribution:
        """That family's law at these shapes and any scale. It rules the probability paper."""
        return self.law(logs)

    def population(self, data: Lifetimes) -> Lifetimes | None:
        """The part of the data that `law` describes, if any."""
        return data if self.is_one_population else None

    def shear(self, logs: Logs, data: Lifetimes) -> dict[str, Any]:
        """What to add to some logs, from the others, so that they can be interpolated."""
        return {}

    def advice_on(self, name: str) -> str:
        """What is often misunderstood about a parameter, for a message on its prior."""
        return ""

    @quiet
    def log_known(self, name: str) -> float:
        """A parameter that the model lacks is known to be 1."""
        return float(RANGES[self.range_of(name)].link(self.known.get(name, 1.0)))

    def log_of(self, name: str, logs: Logs) -> Any:
        return logs[name] if name in self.priors else self.log_known(name)

    def log_prior(self, logs: Logs) -> Any:
        total = sum(prior.log_density(logs[name]) for name, prior in self.priors.items())
        return sum(self.joint_log_priors(logs).values(), total)

    def joint_log_priors(self, logs: Logs) -> dict[str, Any]:
        """The term of each joint prior, under its description."""
        return joint_log_densities(self.priors, self.known, logs)

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        """The same model, with other priors or known values for some of its free parameters."""
        changed = copy.copy(self)
        choices = {name: priors.get(name, prior) for name, prior in self.priors.items()}
        changed.priors = {name: x for name, x in choices.items() if isinstance(x, Prior)}
        changed.known = self.known | {n: x for n, x in choices.items() if n not in changed.priors}
        return changed

    def for_data(self, data: Lifetimes) -> Self:
        """The model with whatever depends on the data fixed, such as a category's levels."""
        return self

    def for_design(self, units: Lifetimes, names: Collection[str]) -> Self:
        """`for_data`, for units not yet tested. `names` are those of the true parameters."""
        return self.for_data(units)

    def source_for(self, names: Collection[str]) -> "ModelSpec":
        """The model to draw lives from, when the truth is given under these names."""
        return self

    def draw_latent(self, logs: Logs, rng: np.random.Generator) -> dict[str, Any]:
        """Random values of `latent`, one for each value of the free parameters."""
        return {}

    def draw_marks(self, logs: Logs, data: Lifetimes, rng: np.random.Generator) -> dict[str, Any]:
        """The columns that a simulated test gives besides its ages, such as each failure's mode."""
        return {}

    def require_proper_posterior(self, data: Lifetimes) -> None:
        """Raise if the posterior can be seen, without any search, to have infinite mass."""

    def require_room_for_mle(self, data: Lifetimes) -> None:
        """Raise if the likelihood can be seen, without any search, to have no peak."""

    def law(self, logs: Logs) -> Distribution:
        """The distribution at these logs of the free parameters."""
        raise NotImplementedError

    def laws_of(self, data: Lifetimes) -> RowLaws:
        return self._law_of_any_row

    def _law_of_any_row(self, logs: Logs, rows: Any) -> Distribution:
        return self.law(logs)

    @quiet
    def pointwise(self, logs: Logs, data: Lifetimes, rows: Any = slice(None)) -> Floats:
        """The log-likelihood of one unit of each row. The logs' last axis must have length 1."""
        rows, laws = np.arange(len(data.lower))[rows], self.whole.laws_of(data)
        lower, upper, entry = data.lower[rows], data.upper[rows], data.entry[rows]
        value = np.zeros(np.broadcast_shapes(*map(np.shape, logs.values()), rows.shape))
        for kind, chosen in kinds_of_row(lower, upper, entry).items():
            if chosen.any():
                ages = (column[chosen] for column in ages_of(kind, lower, upper, entry))
                term = getattr(laws(logs, rows[chosen]), TERMS[kind])(*ages)
                value[..., chosen] += -term if kind == "entry" else term
        return value

    def estimated_law(self, estimate: Callable[[QuantityLike], float]) -> Distribution:
        """The distribution with each parameter replaced by its estimate."""
        return self.law(self._estimated_logs((*self.free, *self.latent), estimate))

    def _estimated_logs(
        self, names: tuple[str, ...], estimate: Callable[[QuantityLike], float]
    ) -> dict[str, Any]:
        return {name: RANGES[self.range_of(name)].link(estimate(name)) for name in names}

    def at(self, condition: Mapping[str, Any]) -> Self:
        raise GemcmcError(
            f"The {self.title} model has no covariates, so it is the same at every condition.",
            "Fit gm.Regression(family, formula) to ask about a condition.",
            "Give --formula to ask about a condition.",
        )

    def only(self, *modes: Any) -> Self:
        raise self._has_no_modes()

    def without(self, *modes: Any) -> Self:
        raise self._has_no_modes()

    def susceptible(self) -> Self:
        raise GemcmcError(
            f"Every unit can fail under the {self.title} model.", "Fit gm.LimitedFailure(model)."
        )

    def doubts(self, data: Lifetimes, logs: Callable[[], Logs]) -> Iterator[Caution]:
        """What these data leave open. `logs()` gives a few hundred plausible parameter values."""
        return iter(())

    def _has_no_modes(self) -> GemcmcError:
        return GemcmcError(
            f"The {self.title} model has no failure modes.",
            "Fit gm.CompetingModes(model, mode=column).",
            "Give --failure-mode.",
        )

    def record(self) -> dict[str, Any]:
        """What `from_record` rebuilds it from: JSON values, priors and other models."""
        return {**self.priors, **self.known}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        return cls(**record)

    @property
    def constructor(self) -> str:
        """The class's name, as it is reached from `gemcmc`."""
        return type(self).__name__

    def describe_call(self, replaced: Mapping[str, Prior] | None = None) -> str:
        """The Python that builds this model, with some priors replaced."""
        choices: dict[str, Any] = {**self.priors, **self.known, **(replaced or {})}
        keywords = (self._keyword(name, choices[name]) for name in self.defaults)
        return f"{self.constructor}({', '.join([*self._positional(), *keywords])})"

    def describe(self) -> str:
        """The call, with improper priors as they are written on paper, such as 1/alpha."""
        text = repr(self)
        for name, prior in self.priors.items():
            text = text.replace(f"{name}={prior!r}", f"{name}={prior.describe(name)}")
        return text

    def _positional(self) -> list[str]:
        return []

    def _keyword(self, name: str, choice: Prior | float) -> str:
        return f"{name}={choice!r}"

    def __repr__(self) -> str:
        return self.describe_call()


# The distribution's method that gives each kind of row its term. A late entry's is subtracted.
TERMS = {
    "exact": "logpdf",
    "left": "logcdf",
    "right": "logsf",
    "interval": "log_between",
    "entry": "logsf",
}


def kinds_of_row(lower: Floats, upper: Floats, entry: Floats) -> dict[str, Any]:
    """The rows that have each term. A survivor that was never watched has none."""
    failed, exact = upper < np.inf, lower == upper
    return {
        "exact": exact,
        "left": failed & (lower == 0),
        "right": ~failed & (lower > entry),
        "interval": failed & ~exact & (lower > 0),
        "entry": (entry > 0) & (failed | (lower > entry)),
    }


def ages_of(kind: str, lower: Floats, upper: Floats, entry: Floats) -> tuple[Floats, ...]:
    """The arguments of that kind's term."""
    return {"left": (upper,), "interval": (lower, upper), "entry": (entry,)}.get(kind, (lower,))
