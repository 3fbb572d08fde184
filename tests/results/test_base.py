import pickle
import warnings

import numpy as np
import pytest

import gemcmc as gm
from gemcmc.numerics.errors import collect_warnings


def test_the_ge_plug_in_has_the_posterior_means(bearings):
    exact = gm.GeneralizedExponential().integrate(bearings)
    law = exact.distribution()
    assert (law.alpha, law.lam) == pytest.approx((exact.estimate("alpha"), exact.estimate("lam")))


@pytest.mark.parametrize("engine", ["sample", "integrate"])
def test_the_ew_plug_in_fits_the_data_even_where_lam_underflows(engine):
    times = 26_000 * gm.expweibull(alpha=2, lam=1, beta=90).rvs(60, 1)
    model = gm.ExponentiatedWeibull()
    fit = model.sample(times, seed=1) if engine == "sample" else model.integrate(times)
    with collect_warnings():
        law = fit.distribution()
    assert law.median() == pytest.approx(fit.quantile(gm.Quantile(0.5), 0.5))
    assert np.abs(law.cdf(np.sort(times)) - np.linspace(0, 1, 60)).max() < 0.12


def test_a_warning_points_at_the_users_line(bearings):
    post = gm.GeneralizedExponential().sample(bearings, draws=10, seed=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        post.summary()
    assert {warning.filename for warning in caught} == {__file__}


def test_a_pickled_distribution_behaves_as_the_original():
    law = gm.genexp(alpha=0.5, lam=2)
    copy = pickle.loads(pickle.dumps(law))
    assert (copy.pdf(0), copy.cdf(-1), copy.mean()) == (np.inf, 0, law.mean())
