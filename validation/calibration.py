"""Simulation-based calibration of every sampler, model and kind of censoring."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

from scipy import stats

import gemcmc as gm
from gemcmc.models.model import Model
from gemcmc.studies.calibration import Calibration
from validation.report import Section, table
from validation.running import LEVEL, mapped, run_alone, seed_for

# Few units and wide priors keep the posteriors skewed, and put alpha on both sides of 1.
UNITS = 10
ALPHA, LAM = gm.Gamma(shape=2, rate=1.2), gm.Gamma(shape=3, rate=3)
BETA, LOG_NORMAL = gm.LogNormal(median=1.3, sigma=0.4), gm.LogNormal(median=1.1, sigma=0.7)
BASELINE = stats.lognorm(0.8)

MODELS: dict[str, Model] = {
    "GE": gm.GeneralizedExponential(alpha=ALPHA, lam=LAM),
    "EW": gm.ExponentiatedWeibull(alpha=ALPHA, lam=LAM, beta=BETA),
    "reversed hazard": gm.ReversedHazard(BASELINE, alpha=ALPHA),
    "GE with alpha known": gm.GeneralizedExponential(alpha=0.6, lam=LAM),
    "GE with lam known": gm.GeneralizedExponential(alpha=ALPHA, lam=1.2),
    "Weibull": gm.ExponentiatedWeibull(alpha=1, lam=LAM, beta=gm.Gamma(shape=5, rate=3)),
    "EW with lam known": gm.ExponentiatedWeibull(alpha=ALPHA, lam=0.8, beta=BETA),
    "GE with log-normal priors": gm.GeneralizedExponential(alpha=LOG_NORMAL, lam=LOG_NORMAL),
    "GE with bounded priors": gm.GeneralizedExponential(
        alpha=stats.uniform(0.3, 4), lam=stats.loguniform(0.3, 3)
    ),
}
SCHEMES: dict[str, gm.schemes.Scheme] = {
    "complete": gm.schemes.Complete(),
    "type I": gm.schemes.TypeI(1.2),
    "type II": gm.schemes.TypeII(6),
    "progressive": gm.schemes.Progressive([2, 0, 1, 0, 0, 1]),
    "left": gm.schemes.LeftCensoring(0.7),
    "interval": gm.schemes.Inspections([0.4, 1, 2]),
    "late entry": gm.schemes.LateEntry(1.0, fraction=0.7, follow_up=2.0),
}


@dataclass(frozen=True)
class Case:
    model: str
    scheme: str
    method: str

    def __str__(self) -> str:
        return f"{self.model}, {self.scheme}, {self.method}"


# Each family meets every plan by both methods. Known parameters and other priors take routes of
# their own through the samplers, so each of those meets both methods too.
CASES = [
    *(
        Case(family, scheme, method)
        for family in ("EW", "GE", "reversed hazard")
        for scheme in SCHEMES
        for method in ("auto", "gibbs")
    ),
    Case("Weibull", "type I", "gibbs"),
    Case("Weibull", "progressive", "auto"),
    Case("EW with lam known", "interval", "gibbs"),
    Case("EW with lam known", "late entry", "auto"),
    Case("GE with bounded priors", "complete", "auto"),
    Case("GE with bounded priors", "complete", "gibbs"),
    Case("GE with log-normal priors", "type I", "auto"),
    Case("GE with log-normal priors", "late entry", "gibbs"),
    Case("GE with alpha known", "interval", "auto"),
    Case("GE with alpha known", "late entry", "auto"),
    Case("GE with alpha known", "complete", "gibbs"),
    Case("GE with lam known", "type II", "auto"),
    Case("GE with lam known", "progressive", "gibbs"),
]
QUICK_CASES = [
    Case("GE", "complete", "auto"),
    Case("EW", "late entry", "auto"),
    Case("reversed hazard", "type I", "gibbs"),
]
REPLICATIONS, QUICK_REPLICATIONS = 150, 60
# The cases that face the subtlest planted faults get as many as it takes to catch those.
LONGER = {
    Case("GE", "complete", "auto"): 1000,
    Case("reversed hazard", "complete", "auto"): 1000,
    Case("GE with bounded priors", "complete", "auto"): 400,
}
THRESHOLD = LEVEL / len(CASES)


def calibrated(case: Case, replications: int | None = None) -> Calibration:
    return gm.calibrate(
        MODELS[case.model],
        n=UNITS,
        scheme=SCHEMES[case.scheme],
        method=case.method,
        replications=replications or LONGER.get(case, REPLICATIONS),
        chains=4,
        draws=400,
        warmup=50,
        level=THRESHOLD,
        seed=seed_for(str(case)),
        progress=False,
    )


def run(*, full: bool, workers: int, size: int | None = None, only: str = "") -> Section:
    cases = [case for case in CASES if only in str(case)] if full or only else QUICK_CASES
    replications = size or (None if full else QUICK_REPLICATIONS)
    results = mapped(partial(calibrated, replications=replications), cases, workers)
    rows = [(c.model, c.scheme, *verdict_cells(r)) for c, r in zip(cases, results, strict=True)]
    fits = sum((Counter(result.samplers) for result in results), Counter())
    refusals = Counter(text for result in results for text in result.refused.values())
    warnings = [text for result in results for text in result.warned.values()]
    lines = [
        *table(("model", "data", "fits", "refused", "warned", "p", "worst", ""), rows),
        f"{len(cases)} cases, each of {UNITS} units; "
        f"{sum(len(result.ranks) for result in results)} sets of ranks.",
        f"p allows for a case's quantities, and fails below {THRESHOLD:.2g}: {LEVEL:g} in all.",
        totals(results),
        "Fits: " + ", ".join(f"{count:,} {sampler}" for sampler, count in fits.items()) + ".",
        *(f"Refused {count:,} times: {text}" for text, count in refusals.most_common(5)),
        *(f"First warning: {text}" for text in warnings[:1]),
    ]
    return Section("Simulation-based calibration", lines, all(map(is_sound, results)))


def is_sound(result: Calibration) -> bool:
    """Every prior here is proper and moderate, so a refusal is a fault too."""
    return result.passed and not result.refused


def totals(results: list[Calibration]) -> str:
    fits = sum(sum(result.samplers.values()) for result in results)
    refused, warned = (sum(len(getattr(r, n)) for r in results) for n in ("refused", "warned"))
    least = min(min(result.p_values.values()) for result in results)
    return (
        f"{fits:,} fits: {refused:,} refused, {warned:,} warned about (and ranked all the same). "
        f"The smallest p is {least:.2g}."
    )


def verdict_cells(result: Calibration) -> tuple[object, ...]:
    p_value, worst = min((p, label) for label, p in result.p_values.items())
    return (
        ", ".join(f"{count:,} {name}" for name, count in sorted(result.samplers.items())),
        len(result.refused),
        len(result.warned),
        f"{p_value:.2g}",
        worst if p_value < 1 else "",
        "" if is_sound(result) else "FAILED",
    )


if __name__ == "__main__":
    run_alone(run)
