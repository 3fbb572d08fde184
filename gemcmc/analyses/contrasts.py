"""Two fits, or two conditions of one, as a single result."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from gemcmc.analyses import points
from gemcmc.analyses.paired_models import SIDES, OneVarying, Paired, Separate, joined
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError, MisfitWarning, collect_warnings, warn
from gemcmc.numerics.logmath import efficiency, log_sum_exp, quiet
from gemcmc.results.base import Quantities, Result
from gemcmc.results.cautions import Caution
from gemcmc.results.exact import WeightedPosterior
from gemcmc.results.lindley import LindleyApproximation
from gemcmc.results.maximum_likelihood import LikelihoodPeak, MaximumLikelihood
from gemcmc.results.posterior import Constant, Posterior
from gemcmc.results.samples import Samples
from gemcmc.results.stencil import Stencil, at_centre, offsets
from gemcmc.results.weighted import WeightedBelief, WeightedPoints
from gemcmc.vocabulary.belief import Belief, Term
from gemcmc.vocabulary.contrasts import has_two_lives
from gemcmc.vocabulary.quantities import Quantity

_SCRAMBLINGS, _POINTS = 8, 1 << 13


@quiet
def contrast(a: Result, b: Result) -> Any:
    """A result that answers `Ratio`, `Difference` and `Outlasts`, of `a` against `b`.

    Two conditions of one fit keep their joint posterior. Two separate fits are independent,
    whatever their seeds, and may be of any families and engines.

    Two MLEs are contrasted by the delta method, with no profile intervals, and two of Lindley's
    approximations by another. Any other two give 65,536 pairs of parameter values, chosen the same
    way every time, in which an MLE or Lindley's approximation stands for its normal distribution.

    Two views that both leave out the batch are of the same new batch, so its effect cancels. In a
    `Quantity` of your own, `law` is a pair, with `law.a` and `law.b`. A contrast cannot be saved;
    save the fits, and contrast them again.

    Args:
        a: The result of any engine; for a regression, `fit.at(...)`.
        b: Another.
    """
    for side in (a, b):
        if not isinstance(side, Result):
            raise GemcmcError(
                f"contrast needs two fitted models, not a {type(side).__name__}.",
                "Call it as contrast(model.sample(first), model.sample(second)).",
            )
        if isinstance(side.model, Paired):
            raise has_two_lives()
        with collect_warnings():  # a regression with no condition refuses here, and not later
            side.model.law(side.central_logs()).logsf(1.0)
    if _are_one_fit(a, b):
        return a.viewed_as(Paired(a, b))
    if isinstance(a, MaximumLikelihood) and isinstance(b, MaximumLikelihood):
        return _TwoPeaks(Separate(a, b), a.data, _JoinedPeak(a, b))
    if isinstance(a, LindleyApproximation) and isinstance(b, LindleyApproximation):
        stencil, places = _joined_stencil(a.stencil, b.stencil)
        return _TwoExpansions(Separate(a, b), a.data, stencil, _joined_rules(a, b, places))
    return _TwoPosteriors(Separate(a, b), a.data, _paired_points(a, b), None)  # type: ignore[arg-type]


def _are_one_fit(a: Result, b: Result) -> bool:
    """Two conditions of one model and one data set are, even if it was fitted or loaded twice.

    Two whole fits are not: two designs may well give the same data, such as no failure in ten.
    """
    if a.whole is b.whole:
        return True
    columns = a.whole.model.columns
    return (
        (a.whole is not a or b.whole is not b)
        and repr(a.whole.model) == repr(b.whole.model)
        and a.data == b.data
        and a.data.covariates.only(columns) == b.data.covariates.only(columns)
    )


class _OfTwoFits(Result):
    """What is said of either fit is said of their contrast."""

    model: Separate

    @cached_property
    def misfit(self) -> MisfitWarning | None:
        """The first warning that either model does not fit its data, or None."""
        return next(iter(self._misfits), None)

    def warn_if_misfit(self) -> None:
        for warning in self._misfits:
            warn(warning)

    @property
    def _misfits(self) -> list[MisfitWarning]:
        sides = zip(SIDES, self.model.results, strict=True)
        return [_for_side(side, fit.misfit) for side, fit in sides if fit.misfit is not None]

    def cautions_on(self, quantities: Quantities = None) -> tuple[Caution, ...]:
        sides = zip(SIDES, self.model.results, strict=True)
        return tuple(_for_side(side, each) for side, fit in sides for each in fit.cautions_on())

    def save(self, *arguments: Any, **options: Any) -> NoReturn:
        raise GemcmcError("A contrast cannot be saved.", "Save the fits, and contrast them again.")

    def _heading(self) -> list[str]:
        lines = [self.method]
        for side, fit in zip(SIDES, self.model.results, strict=True):
            lines += [
                f"{side}: {fit.model.describe()}",
                f"   {fit.data.describe()}",
                f"   {fit.method}",
            ]
        return [*lines, *self.model.notes]


def _for_side(side: str, advice: Any) -> Any:
    return type(advice)(f"{side}: {advice.problem}", advice.fix, advice.flag)


class _TwoPeaks(_OfTwoFits, MaximumLikelihood):  # type: ignore[misc]
    @property
    def method(self) -> str:
        return "Two independent fits by maximum likelihood, compared by the delta method"


class _JoinedPeak(LikelihoodPeak):
    def __init__(self, a: MaximumLikelihood, b: MaximumLikelihood) -> None:
        self.stencil, self.loglik = _joined_stencil(a.stencil, b.stencil)[0], a.loglik + b.loglik
        self.logs = {name: at_centre(log) for name, log in self.stencil.logs.items()}

    def profile(self, *arguments: Any) -> NoReturn:
        raise GemcmcError(
            "A contrast of two separate fits has no profile likelihood.",
            'Use kind="delta", or contrast two conditions of one gm.Regression.',
        )


class _TwoExpansions(_OfTwoFits, LindleyApproximation):  # type: ignore[misc]
    @property
    def method(self) -> str:
        return "Two independent fits, compared by Lindley's approximation"


def _joined_stencil(a: Stencil, b: Stencil) -> tuple[Stencil, list[Any]]:
    """The cloud on both sets of axes, and where each of its points lies in either side's own."""
    sizes, places = (len(a.steps), len(b.steps)), []
    for size, part in zip(sizes, np.split(offsets(np.ones(sum(sizes))), sizes[:1]), strict=True):
        own = {tuple(point): at for at, point in enumerate(offsets(np.ones(size)).T.tolist())}
        places.append(np.array([own[tuple(point)] for point in part.T.tolist()]))
    sides = list(zip((a, b), places, strict=True))
    logs = joined(*({name: log[at] for name, log in side.logs.items()} for side, at in sides))
    loglik = a.loglik[places[0]] + b.loglik[places[1]]
    return Stencil(logs, np.append(a.steps, b.steps), loglik), places


def _joined_rules(a: LindleyApproximation, b: LindleyApproximation, places: list[Any]) -> Floats:
    """Under independence the corrections add, each taken with the other side at its centre."""
    is_a_still, is_b_still = (at == at[len(at) // 2] for at in places)
    return a.rules[places[0]] * is_b_still + b.rules[places[1]] * is_a_still


class _TwoPosteriors(_OfTwoFits, WeightedPosterior):  # type: ignore[misc]
    @property
    def method(self) -> str:
        return f"Two independent fits, compared at {len(self._points.weight):,} pairs of points"

    @property
    def log_marginal_likelihood(self) -> NoReturn:
        raise has_two_lives()

    def _new_belief(self, quantity: Quantity) -> Belief:
        for fit in self.model.results:
            if isinstance(fit, Samples):
                fit.warn_if_unconverged()
        linked = quantity.linked(self.model.law(self._points.logs))
        if np.all(linked == linked[0]):
            return Constant(quantity, float(linked[0]))
        check = _EitherTail(self.model, quantity).valley
        return WeightedBelief(quantity, linked, self._points, check)


class _EitherTail:
    """An expectation that is infinite over either fit's posterior is so over both."""

    def __init__(self, model: Separate, quantity: Quantity) -> None:
        self._results, self._quantity = model.results, quantity

    def valley(self, term: Term) -> float:
        for side, fit in enumerate(self._results):
            if isinstance(fit, Posterior) and not term.is_bounded:
                view = fit.viewed_as(OneVarying(*self._results, held=1 - side))
                view._belief(self._quantity).average(term)
        return 0.0


def _paired_points(a: Result, b: Result) -> WeightedPoints:
    """Each side takes its own dimensions of one Sobol' sequence, so the two are independent."""
    first, second = points.dimensions(a), points.dimensions(b)
    given = np.hstack([points.uniforms(first + second, _POINTS, at) for at in range(_SCRAMBLINGS)])
    with collect_warnings():  # whatever is wrong with a side is said with the answers
        of_a, of_b = points.transport(a)(given[:first]), points.transport(b)(given[first:])
    shape = _SCRAMBLINGS, _POINTS
    logs = {name: log.reshape(shape) for name, log in joined(of_a[0], of_b[0]).items()}
    log_weight = (of_a[1] + of_b[1]).reshape(shape)
    effective = efficiency(log_weight) * log_weight.size
    return WeightedPoints.of(logs, log_weight - log_sum_exp(log_weight), np.nan, effective)
