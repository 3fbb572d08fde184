import numpy as np
import pytest
from scipy import special, stats

import gemcmc as gm

GE, Weibull = gm.GeneralizedExponential, gm.families.Weibull


def jeffreys(alpha, lam):
    """The root of the determinant of GE's information, which is 0/0 at alpha = 1 and 2."""
    psi, trigamma = special.digamma, lambda x: special.polygamma(1, x)
    gap = psi(alpha) - psi(1)
    cross = alpha / (alpha - 1) * gap - (psi(alpha + 1) - psi(1))
    spread = trigamma(1) - trigamma(alpha - 1) + (psi(alpha - 1) - psi(1)) ** 2
    own = 1 + alpha * (alpha - 1) / (alpha - 2) * spread
    own -= alpha * (trigamma(1) - trigamma(alpha) + gap**2)
    return 0.5 * np.log(own / alpha**2 - cross**2) - np.log(lam)


def correlated(alpha, lam):
    logs = np.stack([np.log(alpha), np.log(lam)], axis=-1)
    normal = stats.multivariate_normal([1.0, -3.2], [[0.25, -0.12], [-0.12, 0.09]])
    return normal.logpdf(logs) - logs.sum(axis=-1)


def by_brute_force(log_density, times):
    alpha, lam = np.exp(np.meshgrid(np.linspace(-1, 4.5, 120), np.linspace(-5.5, -2, 120)))
    loglik = sum((alpha - 1) * np.log1p(-np.exp(-lam * t)) - lam * t for t in times)
    loglik += len(times) * np.log(alpha * lam)
    mass = np.exp(loglik + log_density(alpha, lam)) * alpha * lam * 5.5 * 3.5 / 119**2
    return (mass * alpha).sum() / mass.sum(), np.log(mass.sum())


@pytest.mark.parametrize("log_density", [jeffreys, correlated])
def test_the_posterior_is_that_of_a_plain_grid(bearings, log_density):
    prior = gm.JointPrior(log_density, normalised=log_density is correlated)
    model = GE(alpha=prior, lam=prior)
    mean, log_mass = by_brute_force(log_density, bearings.lower.repeat(bearings.counts))
    exact, post = model.integrate(bearings), model.sample(bearings, seed=1)
    assert exact.estimate("alpha") == pytest.approx(mean, rel=1e-6)
    assert abs(post.estimate("alpha") - mean) < 4 * post.mcse("alpha")
    assert abs(GE().integrate(bearings).estimate("alpha") - mean) > 4 * post.mcse("alpha")
    assert "JointPrior" in repr(post)
    assert not any("conflict" in str(each) for each in post.cautions)
    if prior.normalised:
        assert exact.log_marginal_likelihood == pytest.approx(log_mass, abs=1e-6)
    else:
        with pytest.raises(gm.UndefinedEstimateError, match="normalised=True"):
            _ = exact.log_marginal_likelihood


def test_lindley_sees_its_slope_and_its_weight(bearings):
    prior = gm.JointPrior(lambda alpha, lam: -1.5 * np.log(alpha) - np.log(lam))
    joint = GE(alpha=prior, lam=prior).lindley(bearings).estimate("lam")
    assert joint == pytest.approx(GE(alpha="modified-jeffreys").lindley(bearings).estimate("lam"))
    sharp = gm.JointPrior(lambda alpha, lam: -100 * np.log(alpha * lam / 0.17) ** 2)
    with pytest.warns(gm.AccuracyWarning):
        GE(alpha=sharp, lam=sharp).lindley(bearings).estimate("lam")


def test_bounds_and_known_values(bearings):
    prior = gm.JointPrior(lambda beta, scale: -np.log(scale), bounds={"beta": (1, 2)})
    expected = Weibull(beta=stats.uniform(1, 1)).integrate(bearings).estimate("beta")
    found = Weibull(beta=prior, scale=prior).integrate(bearings).estimate("beta")
    assert found == pytest.approx(expected, rel=1e-6)
    expected = Weibull(beta=2).integrate(bearings).estimate("scale")
    assert Weibull(beta=2, scale=prior).integrate(bearings).estimate("scale") == pytest.approx(
        expected
    )


def test_it_serves_coefficients_fractions_and_modes():
    rng = np.random.default_rng(3)
    x, times = np.tile([0.0, 1.0], 20), rng.weibull(2, 40)
    times[::3] = 9.0
    covariates = {"x": x, "mode": rng.choice(["a", "b"], 40)}
    data = gm.Lifetimes(times, failed=times < 9, covariates=covariates)
    prior = gm.JointPrior(
        lambda slope, p: stats.norm.logpdf(slope, 0.5, 0.2) + stats.beta.logpdf(p, 2, 5),
        names=("x", "fraction"),
    )
    logs = {"beta": 0.3, "Intercept": 0.1, "x": np.array([0.2, 0.9]), "fraction": np.array([0, 1])}

    def modes(slope, fraction):
        inner = gm.Regression(Weibull(), "x", coefficients={"x": slope})
        model = gm.CompetingModes(gm.LimitedFailure(inner, fraction), mode="mode").for_data(data)
        return model.log_prior({n: logs[n.split(".")[1]] * (1 + ("b." in n)) for n in model.free})

    assert modes(prior, prior) == pytest.approx(
        modes(gm.Normal(mean=0.5, sd=0.2), gm.Beta(a=2, b=5))
    )


def test_an_improper_posterior_is_refused(bearings):
    prior = gm.JointPrior(lambda alpha, lam, beta: -np.log(alpha) - np.log(lam) - np.log(beta))
    with pytest.raises(gm.ImproperPosteriorError):
        gm.ExponentiatedWeibull(alpha=prior, lam=prior, beta=prior).sample(bearings)
    prior = gm.JointPrior(jeffreys)
    with pytest.raises(gm.ImproperPosteriorError):
        GE(alpha=prior, lam=prior).integrate(gm.Lifetimes([5.0, 6.0], failed=[False, False]))


def test_a_vague_proper_density_is_not_taken_for_an_improper_one():
    prior = gm.JointPrior(lambda scale: stats.gamma.logpdf(scale, 2, scale=1e9))
    data = gm.Lifetimes([5e8, 6e8], failed=[False, False])
    expected = Weibull(beta=2, scale=gm.Gamma(shape=2, rate=1e-9)).integrate(data).estimate("scale")
    found = Weibull(beta=2, scale=prior).integrate(data).estimate("scale")
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("log_density", "message"),
    [
        (lambda alpha, lam: np.log(7 - alpha) / 100, "gives NaN at alpha = 7"),
        (lambda alpha, lam: np.nan * alpha, "gives NaN"),
        (lambda alpha, lam: 0.0 if alpha < 3 else -1.0, "NumPy's functions"),
        (lambda alpha, rate: 0.0, "was given for lam"),
        (lambda alpha, lam, beta: 0.0, "takes beta, which was not given it"),
        ("jeffreys", "needs a function"),
    ],
)
def test_a_faulty_density_is_named(bearings, log_density, message):
    def fit():
        prior = gm.JointPrior(log_density)
        return GE(alpha=prior, lam=prior).sample(bearings)

    with pytest.raises(gm.GemcmcError, match=message):
        fit()


def test_what_it_cannot_serve_refuses(bearings, tmp_path):
    prior = gm.JointPrior(correlated, normalised=True)
    model = GE(alpha=prior, lam=prior)
    with pytest.raises(gm.GemcmcError, match="independent priors"):
        model.sample(bearings, method="gibbs")
    with pytest.raises(gm.GemcmcError, match="only a density"):
        model.prior_predictive()
    with pytest.raises(gm.GemcmcError, match="your own code"):
        model.sample(bearings, draws=500, seed=1).save(tmp_path / "fit.nc")
    with pytest.raises(gm.GemcmcError, match="takes lam, which was not given it"):
        GE(alpha=prior).integrate(bearings)


def test_a_slice_of_a_normalised_prior_gives_no_marginal_likelihood():
    prior = gm.JointPrior(correlated, normalised=True)
    fit = GE(alpha=5, lam=prior).integrate(gm.datasets.load("ball_bearings"))
    with pytest.raises(gm.UndefinedEstimateError, match="With alpha known"):
        _ = fit.log_marginal_likelihood
