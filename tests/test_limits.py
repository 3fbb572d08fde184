"""Past a stated limit we refuse before allocating; below it, memory grows in proportion."""

import subprocess
import sys
import tracemalloc

import pytest

import gemcmc as gm

UNDER_A_CAP = """
import os, resource
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (2 * 1024**3,) * 2)
import numpy as np, gemcmc as gm

model, data = gm.GeneralizedExponential(), gm.datasets.load("ball_bearings")
crowd = model.sample(gm.Lifetimes(data.lower, counts=[10**6] * 23), seed=1)
for attempt in (
    lambda: model.sample(data, draws=10**9),
    lambda: model.sample(data, method="gibbs", draws=10**9),
    lambda: model.sample(data, chains=10**8, draws=1),
    lambda: model.sample(data, thin=10**12),
    lambda: model.mle(np.broadcast_to(1.0, 10**9)),
    lambda: gm.Lifetimes([1.0, 2.0], counts=[10**15, 1]),
    lambda: crowd.to_arviz(log_likelihood=True),
    lambda: crowd.to_arviz(posterior_predictive=True),
    lambda: crowd.values(gm.Reliability(np.arange(1.0, 10**5))),
    lambda: crowd.resample(10**10),
):
    try:
        attempt()
    except gm.LimitError as error:
        assert "the limit is" in error.problem and error.fix
    else:
        raise SystemExit(f"line {attempt.__code__.co_firstlineno} was not refused")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on address space")
def test_requests_past_a_limit_are_refused_within_two_gigabytes():
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def peak_bytes(rows, draws):
    times = gm.genexp(alpha=2, lam=1).rvs(rows, 1)
    tracemalloc.start()
    try:
        post = gm.GeneralizedExponential().sample(times, draws=draws, seed=1)
        post.estimate(gm.Reliability(1))
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("small", "large"), [((20_000, 500), (200_000, 500)), ((20, 5000), (20, 50_000))]
)
def test_ten_times_the_size_needs_at_most_about_ten_times_the_memory(small, large):
    peak_bytes(20, 500)
    assert peak_bytes(*large) < 12 * peak_bytes(*small)
