"""The existence rules of scale families, held against plain numerical integration."""

import numpy as np
import pytest
from scipy import special, stats

import gemcmc as gm
from gemcmc import families
from gemcmc.vocabulary.distributions import ScaledDistribution
from gemcmc.vocabulary.spec import TERMS, ages_of, kinds_of_row

INF = np.inf
DATA = {
    "plain": gm.Lifetimes([2.0, 3.0, 7.0]),
    "no failures": gm.Lifetimes([5.0], failed=[False], counts=[4]),
    "one failure": gm.Lifetimes([2.0, 5.0], failed=[True, False]),
    "last fails": gm.Lifetimes([2.0, 5.0], failed=[False, True]),
    "identical": gm.Lifetimes([3.0, 3.0]),
    "all found failed": gm.Lifetimes.from_intervals([0, 0], [2.0, 5.0]),
    "inspected once": gm.Lifetimes.from_intervals([0, 2, 0, 4], [1, INF, 5, INF]),
    "one interval": gm.Lifetimes.from_intervals([2.0], [5.0], counts=[3]),
    "late": gm.Lifetimes([2.0, 3.0, 7.0], entry=[1.0, 1.5, 2.0]),
}
LOCATIONS = {
    "1/scale": None,
    "proper": gm.LogNormal(median=3, sigma=1),
    "known": 3.0,
    "1/B10": gm.LifePrior(0.1, "jeffreys"),
    "proper B10": gm.LifePrior(0.1, gm.LogNormal(median=3, sigma=1)),
}
SHAPES = {"1/shape": "jeffreys", "exponential": gm.Gamma(shape=1, rate=1)}
FAMILIES = [families.Weibull, families.LogNormal, families.LogLogistic, families.Gamma]


def is_refused(model, data):
    try:
        model.require_proper_posterior(data)
    except gm.ImproperPosteriorError:
        return True
    return False


def log_likelihood(law, data):
    total, columns = 0.0, (data.lower, data.upper, data.entry)
    for kind, rows in kinds_of_row(*columns).items():
        for row in np.flatnonzero(rows):
            term = getattr(law, TERMS[kind])(*(ages[row] for ages in ages_of(kind, *columns)))
            total = total + (-1 if kind == "entry" else 1) * data.counts[row] * term
    # A late entrant's two terms cancel to rounding where both are vast.
    return np.where(np.abs(law.logsf(data.entry.max())) < 1e11, np.fmax(total, -INF), -INF)


@np.errstate(all="ignore")
def mass_does_not_fall(model, data):
    """Whether the mass per unit of log shape, or of log |log scale|, holds up far out."""
    (name,), standard = model.standard.shapes, model.standard
    shape = np.array([[-9.0], [-7.0], [0.3], [7.0], [9.0]])
    offset = standard.log_quantile(np.log(-np.log(0.9)), shape) * (model.location != "scale")
    if model.location in model.known:
        own, steps = np.log([[3.0, 3.0]]), 1.0
    else:
        reach = np.sinh(np.linspace(-32, 32, 401)) * 1e-5
        centre = standard.log_quantile(np.log(np.log(2)), shape) - offset
        anchors = [np.log(age) - centre for age in (2.0, 3.0, 5.0)] + [offset, 0 * offset]
        edges = np.sort(np.hstack([anchor + reach for anchor in anchors]), axis=1)
        own, steps = (edges[:, 1:] + edges[:, :-1]) / 2, np.diff(edges)
    law = ScaledDistribution(standard, own - offset, (shape,))
    prior = model.log_prior({name: shape, model.location: own})
    terms = log_likelihood(law, data) + prior + np.log(steps)
    mass = special.logsumexp(terms, axis=1)
    far = special.logsumexp(np.where(np.abs(own) > 1e6, terms, -INF), axis=1)[2]
    holds_up = [mass[end] > max(mass[near] - 0.5, -200) for end, near in ((0, 1), (4, 3))]
    return any(holds_up) or far > mass[2] - 1


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("location", LOCATIONS)
def test_the_rules_agree_with_numerical_integration(family, location):
    (name,) = family.standard.shapes
    verdicts = {}
    for prior in SHAPES:
        model = family(**{name: SHAPES[prior]}, scale=LOCATIONS[location])
        for case, data in DATA.items():
            verdicts[prior, case] = is_refused(model, data), bool(mass_does_not_fall(model, data))
    assert {key: rule for key, (rule, found) in verdicts.items() if rule != found} == {}
    assert {rule for rule, _ in verdicts.values()} == {True, False}


@pytest.mark.parametrize("scale", ["jeffreys", gm.LogNormal(median=3, sigma=1), 3.0])
@pytest.mark.parametrize("alpha", ["jeffreys", gm.Gamma(shape=1, rate=1), 2.0])
def test_ge_has_one_verdict_in_its_scale_and_in_its_rate(alpha, scale):
    if isinstance(alpha, float) and isinstance(scale, float):
        return
    lam = {"jeffreys": "jeffreys", 3.0: 1 / 3}.get(scale, gm.LogNormal(median=1 / 3, sigma=1))
    in_scale = gm.GeneralizedExponential(alpha=alpha, scale=scale)
    in_rate = gm.GeneralizedExponential(alpha=alpha, lam=lam)
    for case, data in DATA.items():
        assert is_refused(in_scale, data) == is_refused(in_rate, data), case


@pytest.mark.parametrize(
    ("model", "refused"),
    [
        (families.Exponential(scale=gm.Gamma(shape=3, rate=0)), True),
        (families.Exponential(scale=gm.Gamma(shape=2.5, rate=0)), False),
        (families.Weibull(scale=gm.Gamma(shape=1, rate=0)), True),
        (families.Weibull(beta=stats.uniform(1, 3), scale=gm.Gamma(shape=1, rate=0)), False),
        (families.LogNormal(scale="modified-jeffreys"), True),
        (families.LogNormal(sigma=1, scale="modified-jeffreys"), False),
        (families.LogLogistic(beta=0.1, scale="modified-jeffreys"), True),
        (families.LogLogistic(beta=0.2, scale="modified-jeffreys"), False),
        (gm.ExponentiatedWeibull(alpha="jeffreys", beta="jeffreys", scale="jeffreys"), True),
        (gm.ExponentiatedWeibull(scale="jeffreys"), False),
    ],
    ids=repr,
)
def test_a_growing_prior_is_held_against_the_tails_of_three_failures(model, refused):
    assert is_refused(model, DATA["plain"]) == refused


@pytest.mark.parametrize("family", [*FAMILIES, families.Exponential])
def test_one_failure_answers_under_the_defaults(family):
    data = gm.Lifetimes([2.0, 5.0], failed=[True, False], counts=[1, 19])
    assert 0.5 < family().integrate(data).bound(gm.Reliability(2)) < 0.95


@pytest.mark.parametrize(
    ("model", "case", "flags"),
    [
        (families.Weibull(), "no failures", "--scale 'lognormal(5,5)'"),
        (families.Weibull(beta=2), "no failures", "--scale weibayes"),
        (gm.GeneralizedExponential(alpha=1), "no failures", "--lam weibayes"),
        (families.LogNormal(sigma="jeffreys"), "one failure", "--sigma 'lognormal(1,3)'"),
        (families.LogLogistic(), "late", "--scale 'lognormal(3,5)'"),
        (
            families.Weibull(beta=2, scale=LOCATIONS["1/B10"]),
            "all found failed",
            "'B10=lognormal(3,5)'",
        ),
        (families.LogNormal(sigma=SHAPES["exponential"], scale=3), "identical", "(1,3)'"),
    ],
)
def test_a_refusal_ends_with_a_model_that_works(model, case, flags):
    with pytest.raises(gm.ImproperPosteriorError) as caught:
        model.sample(DATA[case])
    assert caught.value.flag.endswith(flags)
    assert ("weibayes" in caught.value.fix) == (case == "no failures")
    suggested = eval(str(caught.value).splitlines()[-1], {"gm": gm})
    assert 0 < suggested.sample(DATA[case], seed=1).bound(gm.Reliability(1), side="upper") <= 1


def test_a_users_family_gets_only_the_rules_that_hold_for_any():
    model = families.FromScipy(stats.fatiguelife, c="jeffreys")
    with pytest.warns(gm.GemcmcWarning, match="no rule tells whether the posterior is proper"):
        refused = {case for case, data in DATA.items() if is_refused(model, data)}
    assert refused == {"no failures", "all found failed"}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("case", "reason"),
    [("no failures", "longer"), ("all found failed", "shorter"), ("last fails", "no spread")],
)
def test_a_missing_mle_is_explained(family, case, reason):
    with pytest.raises(gm.UndefinedEstimateError, match=reason):
        family().mle(DATA[case])


@pytest.mark.parametrize("failures", [0, 2])
@pytest.mark.parametrize(
    ("model", "beta"),
    [
        (families.Weibull(beta=2.5, scale="weibayes"), 2.5),
        (families.Exponential(scale="Weibayes"), 1),
        (gm.ExponentiatedWeibull(alpha=1, beta=2.5, lam="weibayes"), 2.5),
    ],
)
def test_weibayes_gives_the_standard_bound(model, beta, failures):
    ages = np.array([300.0, 450, 500, 500, 800])
    data = gm.Lifetimes(ages, failed=np.arange(5) < failures)
    standard = (2 * np.sum(ages**beta) / stats.chi2.ppf(0.9, 2 * failures + 2)) ** (1 / beta)
    assert model.integrate(data).bound("scale", 0.9, side="lower") == pytest.approx(standard, 1e-5)


@pytest.mark.parametrize(
    "build",
    [
        lambda: families.Weibull(scale="weibayes"),
        lambda: families.LogLogistic(beta=2, scale="weibayes"),
        lambda: gm.GeneralizedExponential(alpha=2, lam="weibayes"),
    ],
)
def test_weibayes_needs_a_weibull_of_known_shape(build):
    with pytest.raises(gm.GemcmcError, match="shape is known"):
        build()
