"""Save then load is the identity, and ArviZ reads the same file."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import gemcmc as gm
from gemcmc.numerics.errors import collect_warnings
from gemcmc.saving import save
from gemcmc.storage.versions import versions_of

FIXTURES = Path(__file__).parent / "fixtures"
BETA = 3.6974475766135244  # the mean of the fixtures' draws
QUANTITIES = ["alpha", gm.Reliability(50), gm.Quantile(0.1)]


def assert_same_fit(loaded, original):
    assert type(loaded) is type(original)
    assert (loaded.method, repr(loaded.model)) == (original.method, repr(original.model))
    assert loaded.data == original.data
    for label in ("scheme", "source", "time_label"):
        assert getattr(loaded.data, label) == getattr(original.data, label)
    if hasattr(original, "draws"):
        assert loaded.settings == original.settings
        for part in ("draws", "log_draws", "sample_stats"):
            ours, theirs = getattr(loaded, part), getattr(original, part)
            assert ours.keys() == theirs.keys()
            for name in theirs:
                np.testing.assert_array_equal(ours[name], theirs[name], strict=True)


def reloaded(result, folder):
    return gm.load(save(result, folder / "fit.nc", overwrite=True))


@pytest.mark.parametrize("engine", ["sample", "integrate", "lindley", "mle"])
def test_every_engine_answers_as_before(bearings, tmp_path, engine):
    options = {"seed": 2**100, "draws": 800} if engine == "sample" else {}
    original = getattr(gm.GeneralizedExponential(), engine)(bearings, **options)
    loaded = reloaded(original, tmp_path)
    assert_same_fit(loaded, original)
    expected = original.summary(QUANTITIES)
    pd.testing.assert_frame_equal(loaded.summary(QUANTITIES), expected, check_exact=True)


def test_the_saved_settings_repeat_a_gibbs_run(bearings, tmp_path):
    model = gm.GeneralizedExponential()
    original = model.sample(bearings, method="gibbs", draws=50, thin=2, init={"alpha": 3})
    loaded = reloaded(original, tmp_path)
    assert_same_fit(loaded, original)
    assert_same_fit(loaded.model.sample(loaded.data, **loaded.settings), original)


@pytest.mark.parametrize(
    "model",
    [
        gm.ExponentiatedWeibull(alpha=1, beta=stats.truncnorm(-1, np.inf, np.int64(2), 1.5)),
        gm.GeneralizedExponential(alpha="modified jeffreys", lam=stats.uniform(0, scale=1 / 3)),
        gm.ReversedHazard(stats.lognorm(0.5, scale=60), alpha=gm.Gamma(shape=1 / 3, rate=0.1)),
        *(family() for family in gm.families.BUILT_IN.values()),
        gm.GeneralizedExponential(scale=gm.LogNormal(median=30, sigma=1)),
        gm.families.FromScipy(stats.fatiguelife, c=stats.uniform(0.1, 2)),
        gm.families.Weibull(scale=gm.LifePrior(0.1, gm.LogNormal.from_interval(10, 50))),
        gm.families.LogNormal(scale=gm.LifePrior(0.1, 30)),
    ],
    ids=repr,
)
def test_priors_and_baselines(bearings, tmp_path, model):
    original = model.integrate(bearings)
    loaded = reloaded(original, tmp_path)
    assert_same_fit(loaded, original)
    assert loaded.estimate(gm.Reliability(50)) == original.estimate(gm.Reliability(50))


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="SciPy is too old")
@pytest.mark.parametrize(
    "build",
    [
        lambda: stats.Uniform(a=1 / 3, b=9),
        lambda: stats.truncate(stats.Normal(mu=2, sigma=1 / 3), lb=0),
        lambda: stats.exp(stats.Normal() / 2 - 0.1),
        lambda: 2 * stats.make_distribution(stats.weibull_min)(c=2.5) + 0.5,
    ],
)
def test_scipys_random_variables(bearings, tmp_path, build):
    original = gm.families.Weibull(beta=build()).mle(bearings)
    ours, theirs = (fit.model.priors["beta"] for fit in (reloaded(original, tmp_path), original))
    assert -20 < ours.log_density(0.7) == theirs.log_density(0.7)


def test_a_run_of_nuts_keeps_its_divergences(bearings, tmp_path):
    with collect_warnings():
        original = gm.families.LogNormal().sample(
            bearings, method="nuts", chains=2, draws=20, seed=1
        )
        loaded = reloaded(original, tmp_path)
        assert loaded.to_arviz().sample_stats["diverging"].dtype == bool
    assert_same_fit(loaded, original)


def test_a_fit_that_does_not_fit_is_saved_in_silence_and_warns_when_asked(tmp_path):
    original = gm.families.Exponential().sample(np.linspace(10, 11, 60), draws=200, seed=1)
    loaded = reloaded(original, tmp_path)
    with pytest.warns(gm.MisfitWarning):
        loaded.estimate("scale")


def test_a_hybrid_test_keeps_its_plan(tmp_path):
    data = gm.Lifetimes.progressive_hybrid([3, 5, 8], removed=[1, 0, 2, 4], stop=9)
    loaded = reloaded(gm.families.Weibull().mle(data), tmp_path)
    assert gm.schemes.planned(loaded.data) == gm.schemes.ProgressiveHybrid([1, 0, 2, 4], 9)


def test_draws_of_lam_that_underflow(bearings, tmp_path):
    original = gm.ExponentiatedWeibull(alpha=1).sample(bearings.lower * 1e200, draws=50, seed=1)
    assert (original.draws["lam"] == 0).any()
    assert_same_fit(reloaded(original, tmp_path), original)


ROWS = st.tuples(
    st.floats(1, 100), st.sampled_from([1, 1.5, np.inf]), st.integers(1, 10**6), st.floats(0, 0.9)
)


@settings(max_examples=15)
@given(
    rows=st.lists(ROWS, min_size=1, max_size=5),
    shape=st.floats(0.5, 20),
    alpha=st.floats(0.5, 5),
    seed=st.integers(0, 2**128),
    label=st.none() | st.text(st.characters()),
)
def test_any_fit_comes_back(tmp_path_factory, rows, shape, alpha, seed, label):
    lower, stretch, counts, share = np.array(rows).T
    data = gm.Lifetimes.from_intervals(lower, lower * stretch, counts=counts, entry=lower * share)
    data.time_label = label
    model = gm.GeneralizedExponential(alpha=alpha, lam=gm.Gamma(shape=shape, rate=50))
    with collect_warnings():
        original = model.sample(data, chains=2, draws=20, seed=seed)
        loaded = reloaded(original, tmp_path_factory.getbasetemp())
        assert_same_fit(loaded, original)
    assert (loaded.model.priors, loaded.model.known) == (model.priors, model.known)


def test_plain_arviz_reads_what_to_arviz_gives(post, saved, tmp_path):
    import arviz as az

    opened, expected = az.from_netcdf(saved), post.to_arviz()
    for group in ("posterior", "sample_stats", "observed_data"):
        assert opened[group].equals(expected[group])
    opened.to_netcdf(str(tmp_path / "again.nc"))
    assert_same_fit(gm.load(tmp_path / "again.nc"), post)


@pytest.mark.parametrize("writer", ["arviz_0.23", "arviz_1"])
def test_format_1_stays_readable(writer, tmp_path):
    """fixtures/README.md says how the files were made."""
    import arviz as az

    path = FIXTURES / f"format_1_{writer}.nc"
    loaded = gm.load(path)
    assert repr(loaded.model) == (
        "ExponentiatedWeibull(alpha=1.0, lam=Gamma(shape=0, rate=0), "
        "beta=scipy.stats.uniform(loc=0.5, scale=5))"
    )
    assert loaded.data == gm.Lifetimes.type2([17.88, 28.92, 33, 41.52, 42.12, 45.6], n=10)
    assert (loaded.seed, loaded.data.scheme) == (7, "type2")
    assert float(az.from_netcdf(path)["posterior"]["beta"].mean()) == pytest.approx(BETA, 1e-12)
    with collect_warnings():
        assert loaded.estimate("beta") == pytest.approx(BETA, 1e-12)
    python = {"arviz_0.23": "3.11", "arviz_1": "3.13"}[writer]
    assert versions_of(reloaded(loaded, tmp_path))["python"].startswith(python)


def test_a_loaded_file_is_closed_and_can_be_replaced_when_asked(post, tmp_path):
    path = save(post, tmp_path / "fit.nc")
    loaded = gm.load(path)
    with pytest.raises(gm.GemcmcError, match="already exists"):
        save(post.model.mle(post.data), path)
    save(loaded, path, overwrite=True)
    assert_same_fit(gm.load(path), post)


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_an_interrupted_save_leaves_the_earlier_fit(post, tmp_path, monkeypatch, fault):
    def write_half(path, content):
        with path.open("wb") as file:
            file.write(content[: len(content) // 2])
        raise fault

    path = save(post, tmp_path / "fit.nc")
    monkeypatch.setattr(Path, "write_bytes", write_half)
    with pytest.raises((KeyboardInterrupt, gm.GemcmcError)):
        save(post.model.mle(post.data), path, overwrite=True)
    assert os.listdir(tmp_path) == ["fit.nc"]
    assert_same_fit(gm.load(path), post)


def test_the_users_own_code_is_refused_not_replaced(bearings, tmp_path):
    class Impostor(type(stats.halfnorm)):
        pass

    class Mine(gm.GeneralizedExponential):
        pass

    for model in (
        gm.GeneralizedExponential(alpha=Impostor(a=0, name="halfnorm")(0, 10)),
        gm.GeneralizedExponential(alpha=type(stats.halfnorm)(a=0, b=9, name="halfnorm")(0, 10)),
        Mine(),
        gm.families.FromScipy(Impostor(a=0, name="halfnorm")),
    ):
        with pytest.raises(gm.GemcmcError, match="your own code"):
            save(model.mle(bearings), tmp_path / "fit.nc")
    assert not os.listdir(tmp_path)
