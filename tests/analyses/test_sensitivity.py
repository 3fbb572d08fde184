import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from tests.analyses.designs import COUNTED, MODELS, TIMES

GE = gm.GeneralizedExponential


def test_each_row_is_the_conjugate_posterior():
    priors = {"Jeffreys": (0, 0), "modified": (-0.5, 0), "sceptic": (20, 20)}
    models = {
        name: GE(alpha=gm.Gamma(shape=a, rate=b), lam=0.03) for name, (a, b) in priors.items()
    }
    table = gm.prior_sensitivity(TIMES, models, prob=0.9, above=2).loc["alpha"]
    total = -np.log1p(-np.exp(-0.03 * TIMES)).sum()
    laws = [stats.gamma(10 + a, scale=1 / (total + b)) for a, b in priors.values()]
    width = np.ptp(laws[0].interval(0.9))
    for name, law in zip(priors, laws, strict=True):
        shift = (law.median() - laws[0].median()) / width
        expected = [law.mean(), law.median(), *law.interval(0.9), shift, law.sf(2)]
        assert table.loc[name].drop("note").tolist() == pytest.approx(expected, abs=1e-5)


def test_an_improper_posterior_gets_a_row_and_the_next_prior_leads():
    data = gm.Lifetimes.type1([], n=20, stop=10)
    models = [GE(alpha=1), *(GE(alpha=1, lam=gm.Gamma(shape=k, rate=100)) for k in (1, 3))]
    table = gm.prior_sensitivity(data, models, gm.Reliability(5))
    assert "none of the 20 units failed" in table["note"].iloc[0]
    assert table["estimate"].tolist()[1:] == pytest.approx([300 / 305, (300 / 305) ** 3])
    assert table["shift"].iloc[1] == 0
    assert table["shift"].iloc[2] < 0


def test_an_infinite_mean_is_marked_and_the_rest_shown():
    proper = GE(lam=gm.Gamma(shape=3, rate=100))
    table = gm.prior_sensitivity(TIMES[::3][:3], [GE(), proper], gm.MeanLife()).loc["mean life"]
    assert table.index.tolist() == ["default priors", "lam=Gamma(shape=3, rate=100)"]
    assert table["estimate"].isna().tolist() == [True, False]
    assert table["note"].tolist() == ["estimate: undefined", ""]
    assert table["median"].notna().all()


def test_families_posteriors_losses_and_arrays_mix():
    post = MODELS["EW"].sample(COUNTED, draws=1000, seed=1)
    models = {"EW": post, "baseline": MODELS["reversed hazard"]}
    quantity, median = gm.Reliability([20, 60]), gm.losses.AbsoluteError()
    table = gm.prior_sensitivity(COUNTED, models, quantity, loss=median)
    assert (
        table.xs("EW", level="prior")["estimate"].tolist() == post.quantile(quantity, 0.5).tolist()
    )
    assert table["estimate"].equals(table["median"])
    assert len(table) == 4
