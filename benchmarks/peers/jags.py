"""JAGS, by the zeros trick, in coordinates that a pilot quadrature has made uncorrelated."""

import resource
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.workloads import CHAINS, Exponentiated, Timed

WARMUP = 500
_MODEL = """model {
  for (k in 1:size) {
    white[k] ~ dunif(-40, 40)
    logs[k] <- start[k] + inprod(root[k, ], white)
    theta[k] <- exp(logs[k])
  }
  alpha <- theta[1]
  beta <- BETA
  z <- theta[2] * POWERS
  for (i in 1:n) { log_g[i] <- log(1 - exp(-z[i])) }
  prior <- shape * sum(logs) - rate * sum(theta)
  failed <- n * (logs[1] + logs[2] + log(beta)) + beta * log_sum - sum(z) + (alpha - 1) * sum(log_g)
  survived <- survivors * log(1 - exp(alpha * log_g[n]))
  zero ~ dpois(1000000 - prior - failed - survived)
}"""


def prepare(work: Exponentiated) -> Callable[[int], Timed]:
    logs, weight = work.exact.weighted_logs()
    root = np.linalg.cholesky(np.cov([logs[name] for name in work.parameters], aweights=weight))
    size, draws = len(root), work.peer_run.draws if work.units < 1000 else 300
    scalars = {
        "size": size,
        "n": len(work.times),
        "survivors": work.units - len(work.times),
        "shape": work.shape,
        "rate": work.rate,
        "log_sum": np.log(work.times).sum(),
        "zero": 0,
    }
    data = [f"{name} <- {value}" for name, value in scalars.items()]
    data += [f"x <- {_vector(work.times)}", f"start <- {_vector(work.start())}"]
    data.append(f"root <- structure({_vector(root.T)}, .Dim = c({size}, {size}))")
    model = _MODEL.replace("BETA", "theta[3]" if work.has_beta else "1")
    model = model.replace("POWERS", "x ^ beta" if work.has_beta else "x")

    def run(seed: int) -> Timed:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "model").write_text(model)
            (folder / "data").write_text("\n".join(data) + "\n")
            compiling = ['model in "model"', 'data in "data"', f"compile, nchains({CHAINS})"]
            for chain in range(1, CHAINS + 1):
                (folder / f"start{chain}").write_text(
                    f'white <- {_vector(np.zeros(size))}\n".RNG.name" <- "base::Mersenne-Twister"\n'
                    f'".RNG.seed" <- {seed * CHAINS + chain}\n'
                )
                compiling.append(f'parameters in "start{chain}", chain({chain})')
            compiling.append("initialize")
            sampling = [*compiling, f"update {min(WARMUP, draws // 3)}", "monitor logs"]
            sampling.append(f"update {draws}")
            # Compiling the graph and writing the draws as text are left out of its time.
            spent = _cpu_seconds(folder, sampling) - _cpu_seconds(folder, compiling)
            _cpu_seconds(folder, [*sampling, "coda *"])
            chains = [np.loadtxt(folder / f"CODAchain{k + 1}.txt")[:, 1] for k in range(CHAINS)]
        return Timed(work.named(np.reshape(chains, (CHAINS, size, draws)).swapaxes(1, 2)), spent)

    return run


def _vector(values: np.ndarray) -> str:
    return f"c({', '.join(map(repr, np.ravel(values).tolist()))})"


def _cpu_seconds(folder: Path, commands: list[str]) -> float:
    (folder / "script").write_text("\n".join([*commands, "exit\n"]))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
