"""The problems. Those that are simulated have the size and the censoring of a well-known set."""

from collections.abc import Callable

import numpy as np

import gemcmc as gm
from benchmarks.workloads.base import CHAINS, DRAWS, PeerRun, Timed, Work
from benchmarks.workloads.exponentiated import Exponentiated
from benchmarks.workloads.log_linear import LogLinear

__all__ = ["CHAINS", "DRAWS", "WORKLOADS", "Exponentiated", "LogLinear", "Timed", "Work"]

_VAGUE = {"shape": 0.001, "rate": 0.001}


def _bearings() -> np.ndarray:
    return np.sort(gm.datasets.load("ball_bearings").lower)


def _many_points() -> Work:
    times = gm.genexp(alpha=0.6, lam=2).rvs(10_000, 1)
    run = PeerRun(seeds=3, other_seeds=1, draws=2000)
    return Exponentiated(times=times, units=len(times), peer_run=run, **_VAGUE)


def _censored(lives: np.ndarray, stops: np.ndarray, failures: int) -> dict[str, np.ndarray]:
    """The stops are stretched until just so many units fail."""
    stops = stops * np.sort(lives / stops)[failures - 1 : failures + 1].mean()
    return {"times": np.minimum(lives, stops), "failed": lives <= stops}


def _shock_absorbers() -> Work:
    rng = np.random.default_rng(1)
    return LogLinear(**_censored(28_000 * rng.weibull(3, 38), rng.uniform(1, 4, 38), failures=11))


def _motorettes() -> Work:
    data = gm.datasets.load("motorettes")
    celsius = np.array(data.covariates["temp_c"])
    return LogLinear(
        times=np.array(data.lower),
        failed=np.array(data.exact),
        formula="arrhenius(temp_c)",
        covariates={"temp_c": celsius},
        columns={"arrhenius(temp_c)": 11604.518 / (celsius + 273.15)},
    )


def _veterans() -> Work:
    rng, rows = np.random.default_rng(1), 137
    kinds = ["adeno", "large", "smallcell", "squamous"]
    treatment = rng.choice(["standard", "test"], rows)
    celltype = rng.choice(kinds, rows, p=[0.2, 0.2, 0.35, 0.25])
    karnofsky = 10.0 * rng.integers(3, 10, rows)
    columns = {"treatment[T.test]": treatment == "test"}
    columns |= {f"celltype[T.{kind}]": celltype == kind for kind in kinds[1:]}
    columns["karnofsky"] = karnofsky
    scales = np.exp(2.4 + np.dot([-0.2, 0.7, 0.3, 1.1, 0.03], list(columns.values())))
    lives = scales * gm.genexp(alpha=1.2, lam=1).rvs(rows, rng)
    return LogLinear(
        **_censored(lives, rng.uniform(size=rows), failures=128),
        is_weibull=False,
        formula="treatment + celltype + karnofsky",
        covariates={"treatment": treatment, "celltype": celltype, "karnofsky": karnofsky},
        columns=columns,
        peer_run=PeerRun(seeds=3),
    )


def _many_rows() -> Work:
    rng, rows = np.random.default_rng(1), 100_000
    columns = {f"x{k}": rng.normal(size=rows) for k in range(10)}
    scales = np.exp(5 + np.linspace(-0.3, 0.3, 10) @ list(columns.values()))
    return LogLinear(
        **_censored(scales * rng.weibull(1.5, rows), rng.exponential(size=rows), failures=70_000),
        formula=" + ".join(columns),
        covariates=columns,
        columns=columns,
        peer_run=PeerRun(seeds=1, chains=2, draws=1000, warmup=200),
    )


def _rats() -> Work:
    """Litters of three, of which one is treated."""
    rng, batch = np.random.default_rng(1), np.arange(300) // 3
    treated = np.tile([1.0, 0.0, 0.0], 100)
    scales = np.exp(5.3 - 0.2 * treated + rng.normal(0, 0.35, 100)[batch])
    stops = np.minimum(rng.uniform(0.5, 1.5, 300), 1.0)
    return LogLinear(
        **_censored(scales * rng.weibull(3.8, 300), stops, failures=42),
        formula="treated",
        covariates={"treated": treated, "batch": batch},
        columns={"treated": treated},
        batch=batch,
        peer_run=PeerRun(seeds=3, draws=5000, is_dense=False),
    )


WORKLOADS: dict[str, Callable[[], Work]] = {
    "W1": lambda: Exponentiated(times=_bearings(), units=23, **_VAGUE),
    "W2": lambda: Exponentiated(times=_bearings()[:15], units=23, **_VAGUE),
    "W3": _many_points,
    "W4": lambda: Exponentiated(
        times=_bearings() / 100, units=23, shape=1.0, rate=0.1, has_beta=True
    ),
    "W5": _shock_absorbers,
    "R1": _motorettes,
    "R2": _veterans,
    "R3": _many_rows,
    "R4": _rats,
}
