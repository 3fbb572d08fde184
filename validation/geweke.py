"""Geweke's (2004) joint-distribution test of each Gibbs kernel.

A chain alternates between new data given the parameters and sweeps given the data. Started from
the prior, it keeps the joint distribution of both, so each test function has a known mean.
The chains are independent, so their spread gives the standard errors.
"""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import gemcmc as gm
from gemcmc.numerics.columns import Floats
from validation.kernels import KERNELS, Kernel, steps_taken
from validation.report import Section, table
from validation.running import LEVEL, mapped, run_alone, seed_for

CHAINS, QUICK_CHAINS = 100, 30
THRESHOLD = LEVEL / len(KERNELS)
_DATA_SETS, _QUICK_DATA_SETS = 4, 1  # in a chain
_SHIFT = 0.01
# Of the data sets: each step that is meant must be taken on most, and any other on hardly any.
_LEAST_SHARE, _MOST_STRAY_SHARE = 0.5, 0.05
# Skewed values make an estimated spread too small too often. These functions of one draw have a
# known standard deviation, which a chain's average cannot exceed.
_SPREADS = {"prior location": 12**-0.5, "prior spread": 180**-0.5, "prior independence": 1 / 12}


class Outcome(NamedTuple):
    p_value: float  # allowing for the number of test functions
    worst: str
    score: float
    functions: int
    sweeps: int
    shares: dict[str, float]  # of the data sets on which each step was taken


def outcome_of(name: str, chains: int, data_sets: int = _DATA_SETS) -> Outcome:
    kernel, rng = KERNELS[name], np.random.default_rng(seed_for(name))
    family = gm.ExponentiatedWeibull if "beta" in kernel.parameters else gm.GeneralizedExponential
    model = family(**kernel.parameters)
    means, taken = [], Counter[str]()
    for _ in range(chains):
        state = {each: kernel.parameters[each].rvs(random_state=rng) for each in model.free}
        for _ in range(data_sets):
            law = gm.expweibull(**{"beta": 1.0, **kernel.parameters, **state})
            data = kernel.scheme.observe(law, kernel.units, rng)
            fit = model.sample(
                data,
                method="gibbs",
                chains=1,
                draws=kernel.sweeps,
                warmup=0,
                init=state,
                seed=rng,
                progress=False,
            )
            draws = {each: fit.draws[each][0] for each in model.free}
            functions = _centred_functions(kernel, data, state, draws)
            means.append([values.mean() for values in functions.values()])
            taken.update(steps_taken(fit))
            state = {each: values[-1] for each, values in draws.items()}
    scores = _scores(np.reshape(means, (chains, data_sets, -1)).mean(axis=1), list(functions))
    worst = int(np.argmax(scores))  # a NaN counts as the worst, and fails
    return Outcome(
        float(np.minimum(2 * stats.t.sf(scores[worst], chains - 1) * len(functions), 1.0)),
        list(functions)[worst],
        float(scores[worst]),
        len(functions),
        len(means) * kernel.sweeps,
        {step: count / len(means) for step, count in sorted(taken.items())},
    )


def _scores(means: Floats, labels: list[str]) -> Floats:
    """How many standard errors the chains' average of each function lies from 0."""
    spreads = means.std(axis=0, ddof=1)
    for column, label in enumerate(labels):
        spreads[column] = _SPREADS.get(label.partition(" of ")[0], spreads[column])
    return np.abs(means.mean(axis=0)) / spreads * np.sqrt(len(means))


def _centred_functions(
    kernel: Kernel, data: gm.Lifetimes, start: Mapping[str, float], draws: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Functions of the data and the draws whose mean under the joint distribution is 0."""
    functions, pairs = {}, list(combinations(draws, 2))
    centred = {name: kernel.parameters[name].cdf(values) - 0.5 for name, values in draws.items()}
    for name, share in centred.items():
        functions[f"prior location of {name}"] = share
        functions[f"prior spread of {name}"] = share**2 - 1 / 12
    for first, second in pairs:
        functions[f"prior independence of {first}, {second}"] = centred[first] * centred[second]

    def log_likelihood(values: Mapping[str, Any]) -> Floats:
        return _log_likelihood(data, **{**kernel.parameters, **values})

    # The start produced these data, so it has the same joint distribution with them as a draw.
    at_draws = log_likelihood(draws)
    functions["log-likelihood"] = at_draws[-1:] - log_likelihood(start)

    # The joint density at shifted logs, over that at the draw, has the mean 1 whatever the data.
    # So these functions sharpen with every sweep, and the others only with every data set.
    prior_ratios = {
        (name, shift): np.diff(kernel.parameters[name].logpdf([x, x * np.exp(shift)]), axis=0)[0]
        for name, x in draws.items()
        for shift in (_SHIFT, -_SHIFT)
    }
    for names in [*((name,) for name in draws), *pairs]:
        up, down = (
            np.exp(
                log_likelihood({**draws, **{name: draws[name] * np.exp(shift) for name in names}})
                - at_draws
                + sum(prior_ratios[name, shift] + shift for name in names)
            )
            for shift in (_SHIFT, -_SHIFT)
        )
        functions[f"slope along {', '.join(names)}"] = up - down
        functions[f"curvature along {', '.join(names)}"] = up + down - 2
    return functions


def _log_likelihood(data: gm.Lifetimes, alpha: Any, lam: Any, beta: Any = 1.0) -> Floats:
    """Straight from F = (1 - exp(-lam x ** beta)) ** alpha, sharing no code with the sampler."""
    alpha, lam, beta = (each.reshape(-1, 1) for each in np.broadcast_arrays(alpha, lam, beta))

    def log_g(z: Floats) -> Floats:
        return np.where(z < 1, np.log(-np.expm1(-z)), np.log1p(-np.exp(-z)))

    def log_between(lower: Floats, upper: Any) -> Floats:
        low, high = (alpha * log_g(lam * x**beta) for x in (lower, upper))
        return high + np.log(-np.expm1(low - high))

    exact, late = data.exact, data.entry > 0
    x = data.lower[exact]
    z = lam * x**beta
    with np.errstate(divide="ignore"):  # F(0) is 0
        timed = np.log(alpha * beta * z / x) - z + (alpha - 1) * log_g(z)
        censored = log_between(data.lower[~exact], data.upper[~exact])
        entered = log_between(data.entry[late], np.inf)
    return timed @ data.counts[exact] + censored @ data.counts[~exact] - entered @ data.counts[late]


def verdict(name: str, outcome: Outcome) -> str:
    """What is wrong, if anything."""
    meant = KERNELS[name].steps
    strays = [share for step, share in outcome.shares.items() if step not in meant]
    least = min(outcome.shares.get(step, 0.0) for step in meant)
    if least < _LEAST_SHARE or max(strays, default=0.0) > _MOST_STRAY_SHARE:
        return f"FAILED: meant {', '.join(sorted(meant))}"
    return "" if outcome.p_value >= THRESHOLD else "FAILED"


def run(*, full: bool, workers: int, size: int | None = None) -> Section:
    chains, data_sets = (CHAINS, _DATA_SETS) if full else (QUICK_CHAINS, _QUICK_DATA_SETS)
    chains = size or chains
    outcomes = mapped(partial(outcome_of, chains=chains, data_sets=data_sets), KERNELS, workers)
    verdicts = list(map(verdict, KERNELS, outcomes))
    rows = [
        (
            name,
            f"{outcome.sweeps:,}",
            f"{outcome.score:.1f}",
            f"{outcome.p_value:.2g}",
            ", ".join(f"{step} {share:.0%}" for step, share in outcome.shares.items()),
            fault and f"{fault} ({outcome.worst})",
        )
        for name, outcome, fault in zip(KERNELS, outcomes, verdicts, strict=True)
    ]
    lines = [
        *table(("kernel", "sweeps", "largest t", "p", "steps taken, by data set", ""), rows),
        f"{len(KERNELS)} kernels, each with {chains} chains and {chains * data_sets} data sets; "
        f"{sum(outcome.functions for outcome in outcomes)} test functions.",
        f"The largest t is {max(outcome.score for outcome in outcomes):.1f}, and the smallest p "
        f"{min(outcome.p_value for outcome in outcomes):.2g}.",
        f"p allows for a kernel's functions, and fails below {THRESHOLD:.2g}: {LEVEL:g} in all.",
    ]
    return Section("Geweke's joint-distribution test", lines, not any(verdicts))


if __name__ == "__main__":
    run_alone(run)
