"""How often the check for a gross misfit fires: `python -m validation.misfit [SAMPLES]`."""

import sys
from collections.abc import Callable

import numpy as np

import gemcmc as gm
from gemcmc.numerics.columns import Floats

SIZES = (25, 100, 400)
TRUTHS: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "Weibull": lambda rng, n: rng.weibull(1.5, n),
    "half never fail": lambda rng, n: np.where(rng.random(n) < 0.5, 0.4 * rng.weibull(1.5, n), 99),
    "bathtub": lambda rng, n: np.minimum(3 * rng.weibull(0.5, n), rng.weibull(6, n)),
    "lognormal": lambda rng, n: rng.lognormal(-0.5, 0.8, n),
}


def alarms(truth: str, units: int, samples: int) -> float:
    """The share of Weibull fits that warn, with each unit watched to an age between 1 and 3."""
    rng, model, fired = np.random.default_rng(units), gm.families.Weibull(), 0
    for _ in range(samples):
        lives, ends = TRUTHS[truth](rng, units), rng.uniform(1, 3, units)
        data = gm.Lifetimes(np.minimum(lives, ends), failed=lives < ends)
        fired += model.mle(data).misfit is not None
    return fired / samples


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 100
    for truth in TRUTHS:
        size = samples * (5 if truth == "Weibull" else 1)
        print(truth, *(f"{alarms(truth, units, size):.1%}" for units in SIZES), sep=" | ")
