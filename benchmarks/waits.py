"""The longest waits on ordinary commands, as multiples of the time to import `scipy.stats`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

_ROUNDS = 2  # the quickest counts


def cases(folder: Path) -> dict[str, tuple[list[object], int]]:
    """Each wait's arguments to the command, and its target."""

    def written(name: str, lower: np.ndarray, upper: np.ndarray) -> Path:
        rows, path = np.column_stack([lower, upper]), folder / f"{name}.csv"
        np.savetxt(path, rows, delimiter=",", header="lower,upper", comments="", fmt="%.7g")
        return path

    rng = np.random.default_rng(1)
    lives = 100 * rng.weibull(1.5, 3000)
    ends = lives * rng.uniform(0.5, 1, 3000), lives * rng.uniform(1, 1.5, 3000)
    inspected = written("inspected", *ends)
    lives, stops = 100 * rng.weibull(1.5, 20_000), rng.exponential(250, 20_000)
    field = written("field", np.minimum(lives, stops), np.where(lives < stops, lives, np.inf))
    # Every interval holds one age, so only the prior bounds the shape.
    upper = np.append(rng.uniform(128, 135, 4), np.full(4, np.inf))
    overlapping = written("overlapping", rng.uniform(39, 45, 8), upper)
    bearings = ["fit", "ball_bearings"]
    return {
        "Eight rows of overlapping intervals": (["fit", overlapping, "--model", "weibull"], 2),
        "The report on the bearings": ([*bearings, "--out", "report"], 4),
        "EW on 3,000 distinct intervals": (["fit", inspected, "--model", "ew"], 4),
        "`compare` on 20,000 rows": (["compare", field], 10),
        "The first Gibbs run, uncompiled": ([*bearings, "--method", "gibbs"], 5),
    }


def seconds(*arguments: object) -> float:
    """Wall time of a new Python, in an empty folder and with nothing compiled by Numba."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *map(str, arguments)]
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - began


def measure() -> list[str]:
    lines = ["| Wait | Seconds | In imports of `scipy.stats` | Target |", "|---" * 4 + "|"]
    with tempfile.TemporaryDirectory() as folder:
        for name, (arguments, target) in cases(Path(folder)).items():
            unit = min(seconds("-c", "import scipy.stats") for _ in range(_ROUNDS + 1))
            wait = min(seconds("-m", "gemcmc", *arguments, "--seed", 1) for _ in range(_ROUNDS))
            lines.append(f"| {name} | {wait:.1f} | {wait / unit:.1f} | {target} |")
    return lines
