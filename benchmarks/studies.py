"""Kundu and Gupta's MLE and Lindley study against a loop of SciPy fits, on one core."""

import time

import numpy as np
from scipy import stats

import gemcmc as gm
from gemcmc.studies.papers.kundu_gupta import REPLICATIONS, SHAPES, SIZES

_SCIPY_FITS_PER_CELL = 2
_ROUNDS = 3


def measure() -> list[str]:
    """CPU seconds per replication. Ours include simulating, both estimators and the table."""
    study = gm.studies.Study(
        truth={"alpha": SHAPES, "lam": 1}, n=SIZES, estimators=["mle", "lindley"], prob=None
    )
    rng = np.random.default_rng(1)
    laws = [(gm.genexp(alpha=alpha, lam=1), n) for alpha in SHAPES for n in SIZES]
    samples = [law.rvs(n, rng) for law, n in laws for _ in range(_SCIPY_FITS_PER_CELL)]
    study.run(2, seed=0, workers=1)  # whatever loads on first use
    _scipy_alpha(samples[0])
    ours, theirs = [], []
    for seed in range(1, _ROUNDS + 1):
        began = time.process_time()
        table = study.run(REPLICATIONS, seed=seed, workers=1, progress=False)
        ours.append((time.process_time() - began) / (REPLICATIONS * len(laws)))
        began = time.process_time()
        alphas = [_scipy_alpha(sample) for sample in samples]
        theirs.append((time.process_time() - began) / len(samples))
    model = gm.GeneralizedExponential()
    gaps = np.divide(alphas, [model.mle(sample).estimate("alpha") for sample in samples]) - 1
    own, loop = np.median(ours), np.median(theirs)
    return [
        f"{own * 1e6:.0f} µs a replication against {loop * 1e3:.0f} ms: {loop / own:,.0f}× "
        f"(target 100). {table['missing'].sum()} estimates were missing, and "
        f"{np.mean(np.abs(gaps) < 1e-3):.0%} of SciPy's fits agree with ours."
    ]


def _scipy_alpha(sample: np.ndarray) -> float:
    return float(stats.exponweib.fit(sample, fc=1, floc=0)[0])
