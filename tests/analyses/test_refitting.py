import numpy as np
import pytest
from scipy import optimize, stats

import gemcmc as gm
from gemcmc.analyses.refitting import Refitter, steadying_priors
from gemcmc.analyses.replication import Replicator
from gemcmc.numerics.logmath import quiet
from tests.analyses.designs import CASES, KINDS, MODELS, TIMES


@pytest.mark.parametrize(("model", "kind"), [case for case in CASES if case[0] != "EW"])
@quiet
def test_a_refit_is_the_mle(model, kind):
    model, data = MODELS[model], KINDS[kind]
    refitter = Refitter(model, data)
    replica = Replicator(model, data).draw(refitter.logs, np.random.default_rng(1))
    expected = model.mle(replica).distribution()
    assert model.law(refitter.refit(replica)).logcdf(TIMES) == pytest.approx(
        expected.logcdf(TIMES), rel=2e-3
    )


@quiet
def test_ew_is_penalised_by_its_default_priors_and_not_the_users():
    def cost(logs):
        alpha, beta, scale = np.exp(logs)
        loglik = stats.exponweib.logpdf(TIMES, alpha, beta, scale=scale).sum()
        return (logs[0] / 3) ** 2 / 2 + (logs[1] / 1.5) ** 2 / 2 - loglik

    expected = np.exp(optimize.minimize(cost, [0, 0, 4], tol=1e-8).x)
    model = gm.ExponentiatedWeibull(alpha=gm.Gamma(shape=500, rate=1))
    searched = model.law(Refitter(model, KINDS["complete"], steadying_priors(model)).logs)
    refitted = model.law(
        Refitter(model, KINDS["mixed"], steadying_priors(model)).refit(KINDS["complete"])
    )
    for law in (searched, refitted):
        assert [law.alpha, law.beta, law.scale] == pytest.approx(expected, rel=5e-3)
