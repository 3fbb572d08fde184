"""Whether a regression's shape is common to all its conditions, and its relation straight."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gemcmc.analyses.fitting import model_of
from gemcmc.analyses.printing import Printed
from gemcmc.analyses.refitting import Refitter, replicated, steadying_priors, warn_of_failed
from gemcmc.analyses.replication import Replicator
from gemcmc.analyses.rows import conditions_of, distinct_rows
from gemcmc.models.regression import Regression
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import integer_seed, whole_number
from gemcmc.numerics.errors import GemcmcError, UndefinedEstimateError, collect_warnings
from gemcmc.numerics.logmath import quiet
from gemcmc.results import tables
from gemcmc.results.base import Result
from gemcmc.vocabulary.lifetimes import Lifetimes

if TYPE_CHECKING:
    import pandas as pd

_MOST_CONDITIONS = 20
_ENOUGH_FAILURES = 50  # for each parameter, for the chi-squared p-value to hold
_LEVEL = 0.05
_FEWEST_EXCEEDING = 20
_CONDITION, _SQUARE = "tested condition", "square of column"  # covariates made for the wider models


@dataclass(frozen=True, eq=False, repr=False)
class RegressionCheck(Printed):
    """The result of `check_regression`.

    Attributes:
        seed: The integer seed that repeats the check.
    """

    seed: int
    _rows: dict[str, dict[str, Any]]
    _about: tuple[str, ...]

    @property
    def p_values(self) -> dict[str, float]:
        """Of "common shape" and "straight line". A small one speaks against it; NaN is untested."""
        return {name: row["p_value"] for name, row in self._rows.items()}

    def summary(self) -> "pd.DataFrame":
        """Twice each log likelihood ratio, its degrees of freedom, its p-value and a note."""
        return tables.frame(list(self._rows.values()), list(self._rows))

    def _heading(self) -> list[str]:
        return [
            "Likelihood ratio tests: a small p-value speaks against the assumption",
            *self._about,
        ]


class _Hypothesis(NamedTuple):
    narrow: Regression
    wide: Regression
    data: Lifetimes
    against: str
    if_false: str


@quiet
def check_regression(
    fit: Result,
    *,
    replications: int = 199,
    simulate_below: float = 1.0,
    seed: Any = None,
    progress: bool = True,
) -> RegressionCheck:
    """Test that the shape is common to all conditions, and that the relation is straight.

    Each is a likelihood ratio test against a wider regression, whichever engine gave the fit.

    With up to 20 tested conditions, the wider models have a shape for each condition with two
    distinct failures, and a life for each with a failure. With more, they have a shape that follows
    the life's formula, and the square of each numeric column. Failures are few below 50 for each
    parameter.

    Args:
        fit: A result of `gm.Regression`.
        replications: With few failures, the p-values come from so many simulated data sets,
            or from fewer once they are sure to be above 0.1.
            0 gives the chi-squared ones, which are then too small.
        simulate_below: To save time, keep a chi-squared p-value that is above this.
        seed: Anything that `numpy.random.default_rng` takes.
        progress: Show a bar on standard error once the work passes two seconds.
    """
    model = model_of(fit) if isinstance(fit, Result) else None
    if not isinstance(model, Regression) or not model.columns or model.latent:
        given = type(fit).__name__ if model is None else f"fit of {model.describe()}"
        raise GemcmcError(
            f"check_regression needs the fit of a regression with no batches, not a {given}.",
            "Call it as check_regression(gm.Regression(family, formula).mle(data)).",
            "Give --formula, with no --batch, --failure-mode or --limited-failure.",
        )
    limits.DRAWS.check(size := whole_number("replications", replications, least=0))
    data, seed = fit.data.with_covariates(model.columns), integer_seed(seed)
    rng, rows = np.random.default_rng(seed), {}
    for name, hypothesis in {
        "common shape": _common_shape,
        "straight line": _straight_line,
    }.items():
        try:
            rows[name] = _tested(hypothesis(model, data), size, simulate_below, rng, progress)
        except GemcmcError as error:
            blank: dict[str, Any] = dict.fromkeys(("statistic", "df", "p_value"), np.nan)
            rows[name] = blank | {"note": f"Not tested. {error.problem}"}
    return RegressionCheck(seed, rows, (model.describe(), data.describe(), f"seed {seed}"))


def _common_shape(model: Regression, data: Lifetimes) -> _Hypothesis:
    shapes = list(model.standard.shapes)
    if not shapes or shapes[-1] in model.family.known:
        raise UndefinedEstimateError("The model has no shape to estimate.")
    advice = "The shape differs between conditions: give it a formula, or fit each on its own."
    if (labelled := _by_condition(model, data, fewest=2)) is None:
        narrow, wide = (_restated(model, model.terms, shape) for shape in (None, model.terms))
        return _Hypothesis(narrow, wide, data, "a shape that follows the life's formula", advice)
    narrow, wide = (
        Regression(model.family, f"`{_CONDITION}`", shape=s) for s in (None, f"`{_CONDITION}`")
    )
    return _Hypothesis(
        narrow, wide, labelled, f"a shape for each of {_count(labelled)} conditions", advice
    )


def _straight_line(model: Regression, data: Lifetimes) -> _Hypothesis:
    advice = "The formula misses how life varies: try another relation, or a further term."
    narrow = _restated(model, model.terms, model.shape_terms)
    if (labelled := _by_condition(model, data, fewest=1)) is not None:
        wide = Regression(model.family, f"`{_CONDITION}`", shape=model.shape_terms)
        return _Hypothesis(
            narrow, wide, labelled, f"a life for each of {_count(labelled)} conditions", advice
        )
    squares, curved = dict[str, Any](), list[str]()
    design = model.design.matrix(data.covariates)[0]
    for name, column in model.design.columns.items():
        if column.levels is None:
            straight = model.transform(name).forward(data.covariates[name])
            square = np.square((straight - straight.mean()) / (straight.std() or 1.0))
            rest = square - design @ np.linalg.lstsq(design, square)[0]
            if rest.std() > 1e-6:  # or the formula has it already
                squares[f"{_SQUARE} {len(squares)}"] = square
                design, curved = np.column_stack([design, square]), [*curved, name]
    if not squares:
        raise UndefinedEstimateError("The formula has no numeric column that could bend further.")
    wide = _restated(
        model, " + ".join([model.terms, *(f"`{name}`" for name in squares)]), model.shape_terms
    )
    return _Hypothesis(
        narrow, wide, _with_columns(data, squares), f"a curve in {', '.join(curved)}", advice
    )


def _restated(model: Regression, formula: str, shape: str | None) -> Regression:
    """Known coefficients stay known. Priors play no part."""
    known = {name: value for name, value in model.known.items() if name in model.design.names}
    return Regression(model.family, formula, shape=shape, coefficients=known or None)


def _by_condition(model: Regression, data: Lifetimes, *, fewest: int) -> Lifetimes | None:
    """The conditions with so many distinct failures, each named; None if there are too many."""
    condition, failed = conditions_of(data, model.columns), ~data.right_censored
    if condition.max() >= min(_MOST_CONDITIONS, data.units / 2):
        return None
    distinct = distinct_rows(condition[failed], data.lower[failed], data.upper[failed])[0]
    is_kept = np.bincount(condition[failed][distinct], minlength=condition.max() + 1) >= fewest
    if is_kept.sum() < 2:
        needed = "a failure" if fewest == 1 else f"{fewest} distinct failures"
        raise UndefinedEstimateError(f"Fewer than two conditions have {needed}.")
    labels = np.array([f"c{each}" for each in range(len(is_kept))], dtype=object)
    return _with_columns(data, {_CONDITION: labels[condition]}).take(is_kept[condition])


def _count(labelled: Lifetimes) -> int:
    return len(set(labelled.covariates[_CONDITION]))


def _with_columns(data: Lifetimes, columns: dict[str, Any]) -> Lifetimes:
    return Lifetimes.from_intervals(
        data.lower,
        data.upper,
        counts=data.counts,
        entry=data.entry,
        covariates={**data.covariates, **columns},
    )


def _tested(
    hypothesis: _Hypothesis, size: int, below: float, rng: np.random.Generator, progress: bool
) -> dict[str, Any]:
    from scipy.special import chdtrc

    data = hypothesis.data
    with collect_warnings():  # what the wider model's priors would warn of is beside the point
        narrow, wide = (model.for_data(data) for model in (hypothesis.narrow, hypothesis.wide))
        if (df := len(wide.free) - len(narrow.free)) < 1:
            raise UndefinedEstimateError(f"The formula already gives {hypothesis.against}.")
        # Penalties that both models can take, or the ratio would hold them too.
        shared = {n: p for n, p in steadying_priors(narrow).items() if n in wide.priors}
        first, second = Refitter(narrow, data, shared), Refitter(wide, data, shared)
    statistic = max(2 * (second.top.height - first.top.height), 0.0)
    p_value, how = float(chdtrc(df, statistic)), "chi-squared"
    if size and p_value <= below and data.failures < _ENOUGH_FAILURES * len(wide.free):
        replicator = Replicator(narrow, data, kept=wide.columns)

        def ratio() -> float:
            replica = replicator.draw(first.logs, rng)
            return 2 * (second.climb(replica).height - first.climb(replica).height)

        p_value, used = _simulated(statistic, replicated(size, ratio, progress), size)
        how = f"{used:,} replicates"
    verdict = hypothesis.if_false if p_value <= _LEVEL else "The data do not speak against it."
    note = f"{verdict} Tested against {hypothesis.against}, by {how}."
    return {"statistic": statistic, "df": df, "p_value": float(p_value), "note": note}


def _simulated(statistic: float, ratios: Iterable[float | None], size: int) -> tuple[float, int]:
    """Besag and Clifford's (1991) exact sequential p-value, and how many replicates it used."""
    enough, exceeding, used, failed = max(_FEWEST_EXCEEDING, size // 10 + 1), 0, 0, 0
    for ratio in ratios:
        if ratio is None:
            failed += 1
            continue
        used, exceeding = used + 1, exceeding + (ratio >= statistic)
        if exceeding == enough:
            break
    warn_of_failed(failed, failed + used, "the p-value", "compare_models")
    return exceeding / used if exceeding == enough else (1 + exceeding) / (1 + used), used
