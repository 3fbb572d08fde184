"""The studies whose checkpoints of format 1 are in fixtures/. Each takes changes to its design."""

import numpy as np
from scipy import stats

import gemcmc as gm
from gemcmc.studies import Estimator, Study, compare_plans

RUN = {"seed": 11, "workers": 1, "progress": False}


def informed(shape=2):
    return gm.GeneralizedExponential(alpha=gm.Gamma(shape=shape, rate=1))


def mean_life(data):
    return {"alpha": 1, "lam": 1 / data.lower.mean()}


def exact(folder, replications=100, options=RUN, **changes):
    design = {
        "truth": {"alpha": [0.8, 2], "lam": gm.Gamma(shape=9, rate=3)},
        "n": 12,
        "schemes": gm.schemes.TypeII(9),
        "estimators": {"mle": "mle", "bayes": Estimator("integrate", informed()), "own": mean_life},
        "quantities": ["lam", gm.Reliability(0.3)],
        "losses": [gm.losses.Entropy(1.5)],
    }
    return Study(**design | changes).run(replications, checkpoint=folder, **options)


def sampled(folder, shape=2, **changes):
    def seeded(data):
        return informed(shape).sample(data, chains=1, draws=500, seed=1, progress=False)

    short = Estimator("auto", informed(shape), options={"chains": 1, "draws": 500})
    design = {
        "truth": {"alpha": 2, "lam": 1},
        "n": 15,
        "estimators": [short, seeded],
        "quantities": "alpha",
    }
    return Study(**design | changes).run(4, checkpoint=folder, **RUN)


def weibull(folder):
    design = {
        "truth": {"alpha": 1, "lam": 0.01, "beta": stats.uniform(1, 2)},
        "n": 30,
        "schemes": gm.schemes.Inspections([2, 5, 10, 20, 40]),
        "estimators": ["mle", "integrate"],
        "quantities": gm.Quantile(0.1),
        "model": gm.ExponentiatedWeibull(alpha=1),
    }
    return Study(**design).run(3, checkpoint=folder, keep=True, **RUN)[1]


def histogram(folder, density=True):
    counts, edges = np.array([1.0, 3, 2]), np.array([0.0, 1, 3, 9])
    baseline = stats.rv_histogram((counts, edges), density=density)()
    model = gm.ReversedHazard(baseline)
    study = Study(
        truth={"alpha": 2}, n=10, estimators="mle", quantities=gm.Reliability(2), model=model
    )
    return study.run(3, checkpoint=folder, **RUN)


def plans(folder, target=0.2):
    plan = (20, gm.schemes.TypeI(2))
    guess = {"alpha": 2, "lam": 1}
    options = {"target": target, "replications": 40, "checkpoint": folder, **RUN}
    return compare_plans(guess, plan, gm.Quantile(0.1), **options)
