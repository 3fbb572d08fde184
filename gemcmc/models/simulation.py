"""Life tests drawn from a model: at which parameters, on which units, and under which plan."""

from collections.abc import Collection, Mapping, Sized
from typing import Any

import numpy as np

from gemcmc.numerics import limits
from gemcmc.numerics.arguments import one_of, whole_number
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.covariates import Covariates, as_covariates, given_columns
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes, as_lifetimes
from gemcmc.vocabulary.priors import Prior, as_prior
from gemcmc.vocabulary.ranges import RANGES
from gemcmc.vocabulary.records import LONGEST
from gemcmc.vocabulary.schemes import BuiltIn, Scheme
from gemcmc.vocabulary.spec import Logs, ModelSpec

Values = Mapping[str, float | Prior]


def units_of(n: Any, design: Any) -> Covariates:
    """The conditions of `n` units, which take the design's rows in turn; by default, one each."""
    columns = given_columns(design)
    if n is None and not columns:
        raise GemcmcError("The number of units is not given.", "Give n=, or design=.")
    lengths = (len(c) for c in columns.values() if isinstance(c, Sized) and not isinstance(c, str))
    rows = max(lengths, default=1)
    n = whole_number("The design's length" if n is None else "n", rows if n is None else n)
    if not columns:
        return Covariates({}, n)
    limits.ROWS.check(n)
    if not 0 < rows <= n:
        raise GemcmcError(
            f"The design has {rows} rows, which n={n} units cannot cover.", "Leave n out."
        )
    return as_covariates(columns, rows).take(np.arange(n) % rows)


def unstarted(units: Covariates) -> Lifetimes:
    """The units before their test, as data from which a model can read their conditions."""
    return Lifetimes(np.ones(units.rows), censored=np.ones(units.rows, bool), covariates=units)


def for_units(model: ModelSpec, units: Covariates, names: Collection[str] = ()) -> Any:
    """The model with its terms and levels fixed. `names` are those of the true parameters."""
    wanted = [name for name in model.columns if name != model.mode_column]
    if lacking := [name for name in wanted if name not in units]:
        raise GemcmcError(
            f"The model depends on {lacking[0]!r:.60}, which the design does not give.",
            f"Give each unit's condition, as in design={{{lacking[0]!r:.60}: [...]}}.",
        )
    return model.for_design(unstarted(units), names) if model.columns else model


def require_scheme(scheme: Any, n: int) -> Scheme:
    if not isinstance(scheme, Scheme):
        raise GemcmcError(
            f"{scheme!r:.80} is not a censoring scheme.",
            "Give an instance such as schemes.Complete() or schemes.TypeII(12).",
        )
    if isinstance(scheme, BuiltIn):
        scheme.check(n)
    return scheme


def source_of(model: ModelSpec, truth: Mapping[str, Any]) -> tuple[Any, list[str]]:
    """The model that has the truth's parameters, and their names in its order."""
    source = model.source_for(truth)
    for name in truth:
        one_of("A name in truth", name, (*source.free, *source.known, *source.latent))
    if lacking := [name for name in source.free if name not in truth and name not in model.known]:
        raise GemcmcError(
            f"The truth gives no value for {' or '.join(lacking)}.",
            f"Give a number or a proper prior for each of {', '.join(source.free)}.",
        )
    names = dict.fromkeys([*source.defaults, *source.free, *source.known, *source.latent])
    return source, [name for name in names if name in truth or name in model.known]


def true_value(source: ModelSpec, name: str, given: Any) -> float | Prior:
    value = as_prior(name, given, source.range_of(name))
    if isinstance(value, Prior) and not value.is_proper:
        raise GemcmcError(
            f"The true {name} cannot be drawn from {value.describe(name)}, which is improper.",
            "Give a number, or a proper prior such as Gamma.from_interval(low, high).",
        )
    if value != source.known.get(name, value):
        raise GemcmcError(
            f"The true {name} is {given!r:.60}, but the model's is {source.known[name]:g}.",
            "Leave it free in the model. In a study, an Estimator can fit another model.",
        )
    return value


@quiet
def drawn_logs(source: ModelSpec, values: Values, rng: Any) -> dict[str, float]:
    """One true value of everything that the laws depend on. `rng` is needed only for priors and
    latent values."""
    logs = {}
    for name, value in values.items():
        if isinstance(value, Prior):
            logs[name] = float(value.draw_logs(rng, 1)[0])
        elif name not in source.known:
            logs[name] = RANGES[source.range_of(name)].link(value)
    return source.draw_latent(logs, rng) | logs if source.latent else logs


@quiet
def observe(
    model: ModelSpec, logs: Logs, units: Covariates, scheme: Scheme, rng: np.random.Generator
) -> Lifetimes:
    """One test of the units. Where they differ, the data have a row for each."""
    if not model.columns and not units:
        data = as_lifetimes(scheme.observe(law := model.law(logs), units.rows, rng))
        require_an_end(law, data.lower, scheme)
        return data
    laws = model.laws_of(unstarted(units))
    if isinstance(scheme, BuiltIn):
        data = scheme.observe_units(laws(logs, slice(None)), units.rows, rng)
    else:
        data, units = _condition_by_condition(model, logs, units, scheme, rng)
    require_an_end(laws(logs, slice(None)), data.lower, scheme)
    data.covariates = units
    if marks := model.draw_marks(logs, data, rng):
        data.covariates = as_covariates({**units, **marks}, units.rows)
    return data


def require_an_end(law: Distribution, ages: Any, scheme: Scheme) -> None:
    if np.max(ages) >= LONGEST and np.any(law.logsf(np.inf) > -np.inf):
        raise GemcmcError(
            f"Under {scheme!r} the test may never end, as some units never fail.",
            "Give a plan with a last age, such as schemes.TypeI(stop) or HybridI(failures, stop).",
        )


def _condition_by_condition(
    model: ModelSpec, logs: Logs, units: Covariates, scheme: Scheme, rng: np.random.Generator
) -> tuple[Lifetimes, Covariates]:
    """A user's scheme takes one law, so each condition is a test of its own."""
    laws, tests, rows = model.laws_of(unstarted(units)), [], []
    for alike in units.alike():
        tests.append(as_lifetimes(scheme.observe(laws(logs, alike[:1]), len(alike), rng)).by_unit())
        rows.append(np.full(tests[-1].units, alike[0]))
    lower, upper, entry = (
        np.concatenate([getattr(test, name) for test in tests])
        for name in ("lower", "upper", "entry")
    )
    return Lifetimes.from_intervals(lower, upper, entry=entry), units.take(np.concatenate(rows))
