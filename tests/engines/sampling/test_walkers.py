"""The walkers, on a funnel whose marginals are known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from gemcmc.engines.sampling import walkers
from gemcmc.engines.sampling.chains import Plan
from gemcmc.engines.sampling.mixture import Mixture
from gemcmc.numerics.logmath import quiet
from gemcmc.results import mixing

SD = 2.0


def funnel(points):
    v, x = points
    bent = (x - np.sinh(v.clip(-50, 50) / 2)) * np.exp(-v.clip(-50, 50) / 2)
    return -((v / SD) ** 2 + bent**2 + v) / 2, {"v": v, "bent": bent}


@pytest.fixture(autouse=True)
def _short_pilot(monkeypatch):
    monkeypatch.setattr(walkers, "_PILOT_WALKERS", 200)
    monkeypatch.setattr(walkers, "_ROUNDS", 12)


def run(chains=4, draws=500):
    model = SimpleNamespace(free=("v", "bent"), latent=())
    peak = SimpleNamespace(position=np.array([-2.0, -1.2]), basis=np.diag([1.0, 0.4]))
    target = SimpleNamespace(size=2, peak=peak, likelihood=SimpleNamespace(model=model, rows=999))
    return quiet(walkers.sample)(target, funnel, Plan(chains, draws, None, 1, 1, None, False))


def errors(draws, law):
    found = []
    for p in (0.02, 0.5, 0.98):
        below = 1.0 * (draws < law.ppf(p))
        found.append((below.mean() - p) * np.sqrt(mixing.ess_of_mean(below) / p / (1 - p)))
    return np.abs(found).max()


def test_walkers_fill_a_curved_funnel():
    logs = run().logs
    assert min(map(mixing.bulk_ess, logs.values())) > 1000
    assert errors(logs["v"], stats.norm(0, SD)) < 3.5
    assert errors(logs["bent"], stats.norm()) < 3.5
    assert errors(logs["v"], stats.norm(0, 1.3 * SD)) > 3.5


def test_a_chain_does_not_depend_on_how_many_there_are():
    one, two = (run(chains, draws=7).logs["v"] for chains in (1, 2))
    assert one.shape == (1, 7)
    assert one[0] == pytest.approx(two[0])


def test_the_mixtures_moves_leave_it_unchanged():
    rng, count = np.random.default_rng(0), 20_000
    roots = np.array([np.eye(2), [[0.1, 0], [2, 3]]])
    mixture = Mixture(np.array([0.7, 0.3]), np.array([[0.0, 0], [2, 1]]), roots)
    parts = [
        stats.multivariate_t(c, r @ r.T, 2) for c, r in zip(mixture.centres, roots, strict=True)
    ]
    first, second = (part.rvs(2 * count, rng).T for part in parts)
    start, other = np.split(np.where(rng.random(2 * count) < 0.7, first, second), 2, axis=1)
    here = mixture.located(start)
    density = 0.7 * parts[0].pdf(start.T) + 0.3 * parts[1].pdf(start.T)
    assert here.log_density == pytest.approx(np.log(density))
    noise = mixture.noise(rng, 5, count)
    noise[:, 0] = 0.45  # long local steps only, since fresh draws would hide a wrong one
    for step in noise:
        here = mixture.moved(here, step)
    assert min(stats.ks_2samp(here.points, other, axis=1).pvalue) > 0.001
    assert max(stats.ks_2samp(here.points, 1.15 * other, axis=1).pvalue) < 0.001
