"""Chains, starts, thinning, threads and interruptions."""

import _thread
import signal
import threading

import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.engines.exponentiated.gibbs import driver
from gemcmc.engines.exponentiated.gibbs.compiling import StepError
from gemcmc.engines.exponentiated.gibbs.extended import Steps, run_extended_sweeps
from gemcmc.engines.exponentiated.gibbs.kundu_gupta import run_sweeps
from gemcmc.numerics import progress

GE = gm.GeneralizedExponential()


def lam_draws(data, model=GE, **options):
    return model.sample(data, method="gibbs", seed=5, **options).draws["lam"]


@pytest.mark.parametrize("model", [GE, gm.ExponentiatedWeibull()])
def test_the_thread_count_does_not_change_the_draws(bearings, model):
    one, *others = (lam_draws(bearings, model, draws=1500, threads=n) for n in (1, 2, 7))
    assert all(np.array_equal(one, other) for other in others)


@pytest.mark.parametrize(("draws", "is_threaded"), [(5000, False), (30_000, True)])
def test_only_a_long_run_starts_threads(bearings, monkeypatch, draws, is_threaded):
    lam_draws(bearings, draws=1)
    callers, compiled = set(), run_sweeps.ready

    def noting(*arguments):
        callers.add(threading.current_thread())
        compiled(*arguments)

    monkeypatch.setattr(run_sweeps, "ready", noting)
    monkeypatch.setattr(driver.os, "cpu_count", lambda: 2)
    lam_draws(bearings, draws=draws)
    assert (callers != {threading.current_thread()}) == is_threaded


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
@pytest.mark.parametrize("count", [1, 2])
def test_ctrl_c_stops_every_chain_after_its_current_chunk(bearings, monkeypatch, count):
    lam_draws(bearings, draws=1)
    chunks, compiled = [], run_sweeps.ready

    def counting(*arguments):
        chunks.append(len(arguments[0]))
        if len(chunks) == 3:
            _thread.interrupt_main()
        return compiled(*arguments)

    monkeypatch.setattr(run_sweeps, "ready", counting)
    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        lam_draws(bearings, thin=10**4, threads=count, progress=False)
    assert max(chunks) <= 20_000  # at under a microsecond each
    assert sum(chunks) < 4 * 5000 * 10**4 / 10
    assert threading.active_count() <= threads


def test_ctrl_c_while_a_thread_starts_leaves_no_chain_running(bearings, monkeypatch):
    lam_draws(bearings, draws=1)
    chunks, started, start = [], [], threading.Thread.start

    def interrupted_start(thread):
        start(thread)
        started.append(thread)
        thread.join(0.2)  # room to begin a chain, if it may
        raise KeyboardInterrupt

    monkeypatch.setattr(run_sweeps, "ready", lambda *arguments: chunks.append(arguments))
    monkeypatch.setattr(threading.Thread, "start", interrupted_start)
    with pytest.raises(KeyboardInterrupt):
        lam_draws(bearings, threads=2, progress=False)
    (thread,) = started
    thread.join(60)
    assert not thread.is_alive()
    assert not chunks


@pytest.mark.parametrize("wanted", [True, False])
def test_a_long_run_shows_a_bar_on_standard_error(bearings, monkeypatch, capsys, wanted):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1.0)
    lam_draws(bearings, progress=wanted)
    printed = capsys.readouterr()
    assert ("/24000" in printed.err) == wanted
    assert not printed.out


def test_a_failed_step_is_reported(bearings, monkeypatch):
    def failing(*_):
        raise StepError("a rejection step accepted nothing")

    monkeypatch.setattr(run_sweeps, "ready", failing)
    with pytest.raises(gm.NumericalError, match="accepted nothing"):
        lam_draws(bearings)


def test_complete_data_run_the_papers_sweep_and_the_extended_one_agrees(bearings, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(driver, "run_extended_sweeps", None)
        papers = lam_draws(bearings)
    monkeypatch.setattr(driver, "run_sweeps", None)
    monkeypatch.setattr(Steps, "are_the_papers", False)
    assert lam_draws(bearings) == pytest.approx(papers, rel=1e-7)


def test_every_problem_shares_one_compilation(bearings):
    censored = gm.Lifetimes.type2(np.sort(bearings.lower)[:15], n=23)
    for model in (
        gm.GeneralizedExponential(alpha=gm.Gamma(shape=1, rate=1), lam="jeffreys"),
        gm.GeneralizedExponential(alpha=2),
        gm.GeneralizedExponential(alpha=stats.uniform(1, 9), lam=0.03),
        gm.ExponentiatedWeibull(alpha=1, beta=stats.halfcauchy()),
    ):
        for data in (bearings, censored):
            model.sample(data, method="gibbs", draws=1, warmup=0, seed=1)
    assert len(run_sweeps.ready.signatures) == len(run_extended_sweeps.ready.signatures) == 1
