"""Chains, starts, thinning, threads and interruptions."""

import _thread
import signal
import threading

import numba.core.caching
import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.engines.exponentiated.gibbs import driver, sweep
from gemcmc.numerics import progress

GE = gm.GeneralizedExponential()


def lam_draws(data, model=GE, **options):
    return model.sample(data, method="gibbs", seed=5, **options).draws["lam"]


@pytest.mark.parametrize("model", [GE, gm.ExponentiatedWeibull()])
def test_the_thread_count_does_not_change_the_draws(bearings, model):
    one, *others = (lam_draws(bearings, model, draws=1500, threads=n) for n in (1, 2, 7))
    assert all(np.array_equal(one, other) for other in others)


def test_a_chain_does_not_depend_on_how_many_run_beside_it(bearings):
    assert np.array_equal(lam_draws(bearings, chains=2), lam_draws(bearings, chains=5)[:2])


def test_warm_up_and_thinning_pick_from_one_sequence(bearings):
    whole = lam_draws(bearings, warmup=0, draws=30_000)
    assert np.array_equal(lam_draws(bearings, warmup=70, thin=7, draws=4000), whole[:, 76:28070:7])


def test_a_given_start_is_used(bearings):
    first = lam_draws(bearings, chains=2, warmup=0, draws=1, init=[{"lam": 1e-9}, {"lam": 5.0}])
    assert first[0, 0] < 0.02
    assert first[1, 0] > 0.06


def test_starts_that_are_not_given_are_overdispersed(bearings):
    first = lam_draws(bearings, chains=400, warmup=0, draws=1)
    assert first.std() > 1.3 * GE.integrate(bearings).sd("lam")


@pytest.mark.parametrize(
    ("model", "init", "message"),
    [
        (GE, {"beta": 1.0}, "beta"),
        (GE, {"lam": -1.0}, "start of lam"),
        (GE, [{"lam": 1.0}], "one for each of the 4 chains"),
        (GE, {"lam": 1e200}, "impossible"),
        (gm.GeneralizedExponential(alpha=stats.uniform(1, 9)), {"alpha": 20.0}, "impossible"),
    ],
)
def test_a_bad_start_is_refused(bearings, model, init, message):
    with pytest.raises(gm.GemcmcError, match=message):
        model.sample(bearings, method="gibbs", init=init)


@pytest.fixture
def interruptible():
    # A shell starts background jobs with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
def test_ctrl_c_stops_every_chain_after_its_current_chunk(bearings, monkeypatch):
    lam_draws(bearings, draws=1)
    chunks = []

    def counting(*arguments):
        chunks.append(arguments[-1] - arguments[-2])
        if len(chunks) == 3:
            _thread.interrupt_main()
        return sweep.advance(*arguments)

    counting.signatures = sweep.advance.signatures
    monkeypatch.setattr(driver, "advance", counting)
    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        lam_draws(bearings, thin=10**4, progress=False)
    assert max(chunks) <= 20_000  # at under a microsecond each
    assert sum(chunks) < 4 * 5000 * 10**4 / 10
    assert threading.active_count() <= threads


def test_ctrl_c_while_a_thread_starts_leaves_no_chain_running(bearings, monkeypatch):
    lam_draws(bearings, draws=1)
    chunks, started, start = [], [], threading.Thread.start

    def counting(*arguments):
        chunks.append(arguments[-1])
        return sweep.advance(*arguments)

    def interrupted_start(thread):
        start(thread)
        started.append(thread)
        thread.join(0.2)  # room to begin a chain, if it may
        raise KeyboardInterrupt

    counting.signatures = sweep.advance.signatures
    monkeypatch.setattr(driver, "advance", counting)
    monkeypatch.setattr(threading.Thread, "start", interrupted_start)
    with pytest.raises(KeyboardInterrupt):
        lam_draws(bearings, progress=False)
    (thread,) = started
    thread.join(60)
    assert not thread.is_alive()
    assert chunks == [0]  # the call that fills the table, and no sweep


@pytest.mark.parametrize("wanted", [True, False])
def test_a_long_run_shows_a_bar_on_standard_error(bearings, monkeypatch, capsys, wanted):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1.0)
    lam_draws(bearings, progress=wanted)
    printed = capsys.readouterr()
    assert ("/24000" in printed.err) == wanted
    assert not printed.out


def test_a_failed_step_is_reported(bearings, monkeypatch):
    lam_draws(bearings, draws=1)

    def failing(*_):
        return driver.EXHAUSTED

    failing.signatures = sweep.advance.signatures
    monkeypatch.setattr(driver, "advance", failing)
    with pytest.raises(gm.NumericalError, match="accepted nothing"):
        lam_draws(bearings)


def test_the_sampler_is_cached_on_disk(bearings):
    lam_draws(bearings, draws=1)
    again = sweep._build()
    again.compile(sweep.advance.signatures[0])
    assert sum(again.stats.cache_hits.values()) == 1


def test_a_read_only_install_compiles_without_a_cache(bearings, monkeypatch):
    def refuse(self):
        raise PermissionError("read-only file system")

    expected = lam_draws(bearings)
    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    uncached = sweep._build()
    assert uncached.stats.cache_path is None
    monkeypatch.setattr(driver, "advance", uncached)
    assert np.array_equal(lam_draws(bearings), expected)
