"""The cost of 40,000 draws as the rows grow, in seconds, memory and likelihood evaluations."""

import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gemcmc as gm
from benchmarks.timing import median_cpu_seconds
from benchmarks.workloads import CHAINS, DRAWS

PLOT = Path("build/cost-against-n.png")
KINDS = ("complete", "30% right-censored")
SIZES = np.geomspace(10, 10**6, 11).round().astype(int)
_ALPHA, _LAM = 2.0, 1.0


def simulated(kind: str, n: int) -> tuple[np.ndarray, np.ndarray]:
    lives, stops = gm.genexp(alpha=_ALPHA, lam=_LAM).rvs((2, n), 1)
    stops = np.inf if kind == "complete" else 1.65 * stops
    return np.minimum(lives, stops), lives <= stops


def fit(times: np.ndarray, failed: np.ndarray) -> None:
    data, model = gm.Lifetimes(times, failed=failed), gm.GeneralizedExponential()
    model.sample(data, chains=CHAINS, draws=DRAWS, seed=1, progress=False)


def plain_log_likelihood(failures: np.ndarray, survivors: np.ndarray) -> float:
    log_g = np.log1p(-np.exp(-_LAM * failures)).sum()
    value = len(failures) * np.log(_ALPHA * _LAM) - _LAM * failures.sum() + (_ALPHA - 1) * log_g
    return value + np.log1p(-np.exp(_ALPHA * np.log1p(-np.exp(-_LAM * survivors)))).sum()


def costs(kind: str, n: int) -> list[float]:
    times, failed = simulated(kind, n)
    parts = times[failed], times[~failed]
    return median_cpu_seconds(
        lambda: fit(times, failed), lambda: plain_log_likelihood(*parts), rounds=3
    )


def measure() -> list[str]:
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    lines = ["| A million rows | CPU seconds | In likelihood evaluations (target 200) | Peak MB |"]
    lines.append("|---" * 4 + "|")
    for kind in KINDS:
        seconds = np.array([costs(kind, n) for n in SIZES])
        axes.loglog(SIZES, seconds[:, 0], "o-", label=kind)
        command = [sys.executable, "-m", "benchmarks.large_data", kind]
        megabytes = float(subprocess.run(command, check=True, capture_output=True).stdout)
        whole, one = seconds[-1]
        lines.append(f"| {kind} | {whole:.2f} | {whole / one:.0f} | {megabytes:.0f} |")
    axes.set(xlabel="Rows", ylabel="CPU seconds for 40,000 draws")
    axes.grid(alpha=0.3)
    axes.legend()
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=110)
    return [*lines, "", f"The plot is {PLOT}."]


def _peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # Linux's getrusage also counts the parent's memory at the fork
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    fit(*simulated(sys.argv[1], SIZES[-1]))
    print(_peak_megabytes())
