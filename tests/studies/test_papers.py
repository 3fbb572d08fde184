"""The papers' figures, within their Monte Carlo error and ours."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import gemcmc as gm
from gemcmc.studies import rerun
from gemcmc.studies.cells import tabulate
from gemcmc.studies.experiments import Sample
from gemcmc.studies.papers import abdul_ameer, asgharzadeh_rezaei, paper, published
from gemcmc.studies.runner import run_jobs

HERE = {"seed": 1, "workers": 1, "progress": False}
HIGH_IN_THE_PAPER = "quantity == 'alpha' and n == 50 and alpha <= 1"  # see docs/papers.md
HEAVY_TAILED = "quantity == 'alpha' and n == 15"


def distances(table):
    return table[["mean_distance", "mse_distance"]].dropna().abs().to_numpy()


@pytest.fixture(scope="module")
def kundu_gupta():
    """The paper's two estimators, with enough replications that most of the error is its own."""
    chosen = paper("kundu-gupta")
    cells = [
        replace(cell, methods={name: cell.methods[name] for name in ("mle", "lindley")})
        for cell in chosen.cells()
    ]
    return chosen.finished(tabulate(cells, run_jobs(cells, 2000, **HERE)))


@pytest.fixture(scope="module")
def asgharzadeh():
    return rerun("asgharzadeh-rezaei", 500, **HERE)


def test_kundu_and_guptas_tables_reproduce(kundu_gupta):
    found = distances(kundu_gupta)
    assert found.shape == (96, 2)
    assert found[:, 0].max() < 4
    assert np.median(found) < 1
    usual = kundu_gupta.query(f"not ({HIGH_IN_THE_PAPER}) and not ({HEAVY_TAILED})")
    assert distances(usual).max() < 3


def test_at_n_15_the_papers_rms_of_alpha_is_one_that_a_thousand_replications_can_give():
    # These squared errors have no variance, so no standard error: take the whole distribution.
    study = gm.studies.Study(
        truth={"alpha": paper("kundu-gupta").SHAPES, "lam": 1},
        n=15,
        estimators=["mle", "lindley"],
        quantities="alpha",
        prob=None,
    )
    raw = study.run(10_000, keep=True, **HERE)[1]
    theirs = published.read("kundu_gupta").query(HEAVY_TAILED).set_index(["alpha", "estimator"])
    resamples = np.random.default_rng(1).integers(10_000, size=(2000, 1000))
    for key, rows in raw.groupby(["alpha", "estimator"]):
        squares = np.square(rows["estimate"] / rows["truth"] - 1).to_numpy()
        low, high = np.quantile(np.sqrt(squares[resamples].mean(axis=1)), [0.002, 0.998])
        assert low < theirs.loc[key, "relative_rms"] < high, key


def test_where_kundu_and_gupta_drew_high_an_independent_simulation_sides_with_us(kundu_gupta):
    rows = kundu_gupta.query(f"{HIGH_IN_THE_PAPER} and estimator == 'mle'")
    assert len(rows) == 2
    for row in rows.itertuples():
        times = stats.exponweib.rvs(row.alpha, 1, size=(4000, 50), random_state=2)
        low, high = np.full((2, 4000, 1), [[[0.05]], [[20.0]]])
        for _ in range(20):  # bisect the profile likelihood's slope in lam
            lam = np.sqrt(low * high)
            alpha = -1 / np.log(-np.expm1(-lam * times)).mean(axis=1, keepdims=True)
            slope = (1 / lam - times + (alpha - 1) * times / np.expm1(lam * times)).mean(axis=1)
            low, high = np.where(slope[:, None] > 0, [lam, high], [low, lam])
        assert abs(alpha.mean() - row.mean) < 3 * np.sqrt(2) * row.mean_se
        assert abs(np.mean((alpha - row.alpha) ** 2) - row.mse) < 3 * np.sqrt(2) * row.mse_se


def test_kundu_and_guptas_tables_are_not_on_alphas_own_scale(kundu_gupta):
    misread = kundu_gupta.assign(published_mean=kundu_gupta["published_relative_mean"])
    assert distances(published.with_distances(misread, 1000)).max() > 50


def test_the_gap_between_lindley_and_the_mle_is_the_papers(kundu_gupta):
    # On the same samples it has little noise, so it tests Lindley's formula sharply.
    rows = kundu_gupta.query("n >= 25").set_index(["quantity", "n", "alpha", "estimator"])
    means = rows[["relative_mean", "published_relative_mean"]]
    gaps = means.xs("lindley", level="estimator") - means.xs("mle", level="estimator")
    assert gaps.abs().max().min() > 0.02
    assert gaps.diff(axis=1).abs().max().max() < 0.0025


def test_exact_bayes_is_added_and_lies_beside_lindley():
    kundu_gupta = rerun("kundu-gupta", 50, **HERE)
    assert len(kundu_gupta.drop_duplicates(["n", "alpha", "estimator", "quantity"])) == 144
    exact, lindley = (kundu_gupta.query(f"estimator == '{name}'") for name in ("exact", "lindley"))
    assert exact["published_mean"].isna().all()
    assert exact["mean"].tolist() == pytest.approx(lindley["mean"].tolist(), rel=5e-3)
    assert "did not exist for alpha in 0 of 1,200" in " ".join(
        paper("kundu-gupta").text(kundu_gupta)
    )


def test_asgharzadeh_and_rezaeis_means_and_mses_reproduce(asgharzadeh):
    assert distances(asgharzadeh).shape == (216, 2)
    assert distances(asgharzadeh).max() < 4
    swapped = asgharzadeh.assign(published_mean=np.roll(asgharzadeh["published_mean"], 4))
    assert distances(published.with_distances(swapped, 5000)).max() > 10


def test_their_ks_counts_agree_roughly_outside_table_4(asgharzadeh):
    counted = asgharzadeh.dropna(subset="ks_accepted")
    assert len(counted) == 54
    assert (counted["ks_accepted"] - counted["published_ks_accepted"])[
        counted["table"] != 4
    ].abs().max() < 75


def test_the_ks_decisions_are_scipys():
    cell = asgharzadeh_rezaei.cells()[3]
    values, sample = cell.replicate(1, range(250))[0], Sample(cell.experiment, 1, range(250))
    alphas, accepted = values[:, 7, 0, 0], values[:, 7, 0, cell.score_names.index("ks_accepted")]
    fitted = stats.exponweib.cdf(sample.records.lower, alphas[:, None], 1)
    p_values = stats.ks_1samp(fitted, stats.uniform.cdf, axis=1).pvalue
    assert accepted.tolist() == (p_values >= 0.05).tolist()
    assert not accepted.all()


def test_singhs_curves():
    table = rerun("singh", 250, **HERE)
    assert table["figure"].nunique() == 12
    assert not table["missing"].any()
    # With alpha = 1, the posterior of lam is Gamma(r + c, m + total time on test).
    total = stats.gamma(12).ppf((np.arange(20_000) + 0.5) / 20_000)
    for row in table.query("figure in [1, 4, 9]").itertuples():
        shape, rate, loss = 12 + row.c, row.m + total, gm.losses.Entropy(row.c1)
        estimates = {
            "mle": 12 / total,
            "squared": shape / rate,
            "entropy": special.poch(shape, -row.c1) ** (-1 / row.c1) / rate,
        }
        risks = loss(estimates[row.estimator], 1.0)
        assert abs(row.risk - risks.mean()) < 4 * risks.std() / np.sqrt(250)
    best = table.query("known == 'lam' and varied == 'c1' and value > 1").groupby("estimator")
    assert best["risk"].sum().idxmin() == "entropy"


def test_abdul_ameers_design_gives_falling_reliabilities_unlike_its_tables():
    table = rerun("abdul-ameer", 100, **HERE)
    assert len(table) == 8 * 4 * 7 * 5
    curves = table.groupby(["table", "n", "estimator"])
    assert (curves["mean"].diff().dropna() < 0).all()
    assert (curves["published_mean"].diff().dropna() > 0).mean() > 0.5
    assert table.query("n == 100")["bias"].abs().max() < 0.025
    assert table["published_mean"].notna().sum() == 8 * 4 * 6 * 5


@pytest.mark.parametrize("positions", ["blom", "hazen"])
def test_the_batched_percentile_estimator_is_the_public_one(positions):
    cell = abdul_ameer.cells()[8]
    method, sample = cell.methods[f"percentile-{positions}"], Sample(cell.experiment, 1, range(3))
    model, quantity = gm.GeneralizedExponential(lam=0.5), gm.Reliability(2)
    fits = [gm.percentile_estimate(sample.data(i), model, positions=positions) for i in range(3)]
    want = [fit.estimate(quantity) for fit in fits]
    assert method.fit_many(sample).estimate(quantity, None)[0] == pytest.approx(want, rel=1e-10)
    assert method.fit(sample, 0).estimate(quantity) == want[0]


def test_an_unknown_paper_is_refused():
    with pytest.raises(gm.GemcmcError, match="kundu-gupta"):
        rerun("khan")
