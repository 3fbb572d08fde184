"""The sweep: on random problems, draws agree with quadrature or we say why they may not."""

import sys
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from arviz_stats.base import array_stats
from scipy import stats

import gemcmc as gm
from validation import integrator
from validation.problems import Problem, problem
from validation.report import Section, table
from validation.running import LEVEL, mapped, run_alone, time_limit
from validation.sweep_reasons import label_if_true

PROBLEMS, SLICE = 5000, 16
_MOST_SECONDS = 180
_SLOW_CHECK_EVERY = 10
_SUMMARY_EVERY = 40


@dataclass
class Outcome:
    """`said` holds the labels of our errors and warnings, and `faults` whatever must not happen."""

    seed: int
    refused: bool = False
    misfit: bool = False
    said: set[str] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)
    distances: dict[str, list[float]] = field(default_factory=dict)  # in MCSEs, by sampler
    slow_error: float | None = None
    seconds: float = 0.0


def run(*, full: bool, workers: int, size: int | None = None, first: int = 0) -> Section:
    seeds = range(first, first + (size or (PROBLEMS if full else SLICE)))
    return summarise(mapped(attempt, seeds, workers))


def attempt(seed: int) -> Outcome:
    case, outcome, began = problem(seed), Outcome(seed), time.process_time()
    messages = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with time_limit(_MOST_SECONDS):
                _compare(case, outcome)
        except gm.GemcmcError as error:
            outcome.refused = True
            messages.append(error)
        except Exception:
            outcome.faults.append(traceback.format_exc(limit=-2))
    for message in [*messages, *(warning.message for warning in caught)]:
        if isinstance(message, gm.MisfitWarning):  # many problems are of the wrong model by design
            outcome.misfit = True
            continue
        is_ours = isinstance(message, gm.GemcmcError | gm.GemcmcWarning)
        label = label_if_true(case, str(message)) if is_ours else None
        if label is None:
            outcome.faults.append(f"unexplained {type(message).__name__}: {message}")
        else:
            outcome.said.add(label)
    if outcome.faults:  # the summary is a long wait away
        print(f"FAULT in {case}: {outcome.faults[0]}", file=sys.stderr, flush=True)
    outcome.seconds = time.process_time() - began
    return outcome


def distances(post: Any, exact: Any, age: float) -> list[float]:
    """Compare two bounded functions of each log parameter, and of a reliability.

    One measures location and the other spread, and both have a mean however heavy the tails.
    """
    logs, weight = exact.weighted_logs()
    pairs = [(post.log_draws[name], logs[name]) for name in logs]
    log_cumulative_hazard = [
        np.log(-np.clip(exact.model.law(each).logsf(age), -1e300, -1e-300))
        for each in (post.log_draws, logs)
    ]
    found = []
    for drawn, nodes in [*pairs, log_cumulative_hazard]:
        order = np.argsort(nodes)
        low, centre, high = np.interp([0.1, 0.5, 0.9], np.cumsum(weight[order]), nodes[order])
        if not 1e-9 * (1 + abs(centre)) < high - low < 200:  # constant, or too steep for the grid
            continue
        for shape in (np.arctan, lambda score: 1 / (1 + score**2)):
            values = shape((drawn - centre) / (high - low))
            exact_values = shape((nodes - centre) / (high - low))
            mean = weight @ exact_values
            effective = min(float(array_stats.ess(values, method="mean")), values.size)
            error = np.sqrt(weight @ (exact_values - mean) ** 2 / effective)
            found.append(float((values.mean() - mean) / error))
    return found


def summarise(outcomes: list[Outcome]) -> Section:
    every = [d for outcome in outcomes for found in outcome.distances.values() for d in found]
    most = stats.norm.isf(LEVEL / 2 / max(len(every), 1))
    for outcome in outcomes:
        for sampler, found in outcome.distances.items():
            if not np.all(np.abs(found) < most):
                outcome.faults.append(f"{sampler} is {np.max(np.abs(found)):.1f} MCSEs off")
    slow = [outcome.slow_error for outcome in outcomes if outcome.slow_error is not None]
    slowest = sorted(outcomes, key=lambda outcome: -outcome.seconds)[:5]
    faulty = [outcome for outcome in outcomes if outcome.faults]
    endings = Counter(
        ("refused" if o.refused else "warned" if o.said else "agreed", "; ".join(sorted(o.said)))
        for o in outcomes
        if not o.faults
    )
    samplers = Counter(sampler for outcome in outcomes for sampler in outcome.distances)
    lines = [
        *table(("problems", "ending", "reason"), [(n, *k) for k, n in sorted(endings.items())]),
        f"{sum(o.misfit for o in outcomes)} problems were also told that the model does not fit.",
        f"Runs compared: {', '.join(f'{n} {name}' for name, n in sorted(samplers.items()))}.",
        f"{len(every)} comparisons: root mean square {np.sqrt(np.mean(np.square(every))):.2f} "
        f"MCSEs, largest {np.max(np.abs(every)):.2f}, allowed {most:.2f}.",
        f"{len(slow)} problems checked by the slow integrator: largest difference in the mean "
        f"reliability {max(slow, default=0):.1e}, allowed {integrator.TOLERANCE:.0e}.",
        f"{sum(o.seconds for o in outcomes):.0f} CPU seconds. The slowest problems: "
        + ", ".join(f"{o.seed} ({o.seconds:.0f} s)" for o in slowest),
        *(f"FAULT in {problem(o.seed)}: {'; '.join(o.faults)}" for o in faulty),
    ]
    return Section(f"Sweep of {len(outcomes)} random problems", lines, not faulty)


def _compare(case: Problem, outcome: Outcome) -> None:
    model, data, reliability = case.model(), case.data(), gm.Reliability(case.age)
    exact = model.integrate(data)
    mean = exact.estimate(reliability)
    if not 0 <= mean <= 1 + 1e-9:
        outcome.faults.append(f"the mean reliability is {mean}")
    if case.seed % _SLOW_CHECK_EVERY == 0 and integrator.applies(case):
        slow = integrator.mean_reliability(case)
        outcome.slow_error = None if slow is None else abs(slow - mean)
        if (outcome.slow_error or 0) > integrator.TOLERANCE:
            outcome.faults.append(f"the mean reliability is {mean}, but {slow} when done slowly")
    results = [exact]
    for options in _sampler_runs(case, model, data):
        post = model.sample(data, seed=case.seed, threads=1, progress=False, **options)
        post.estimate(reliability)  # an unconverged run must warn by now
        results.append(post)
        if not all(np.isfinite(log).all() for log in post.log_draws.values()):
            outcome.faults.append(f"{post.sampler} gave a draw that is not finite")
        if post.converged:
            with np.errstate(all="ignore"):
                outcome.distances[post.sampler] = distances(post, exact, case.age)
    if case.seed % _SUMMARY_EVERY == 1:
        for result in results:
            if result.summary()[["median", "hpd_low", "hpd_high"]].isna().any(axis=None):
                outcome.faults.append(f"the summary of {result.method} holds NaN")


def _sampler_runs(case: Problem, model: Any, data: Any) -> Iterator[dict[str, Any]]:
    """Every problem gets the default sampler, and Gibbs as often as its cost allows."""
    yield {"draws": 750}
    has_gamma_priors = all(isinstance(prior, gm.Gamma) for prior in model.priors.values())
    if has_gamma_priors and data.is_complete and "beta" not in model.priors:
        yield {"method": "gibbs", "draws": 750, "thin": 20}  # the papers' two steps: quick, sticky
    elif case.seed % (2 if data.units < 50 else 8) == 1:
        yield {"method": "gibbs", "draws": 750, "warmup": 150}


if __name__ == "__main__":
    run_alone(run)
