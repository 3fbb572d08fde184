"""Wall time from a new process to a printed summary of W1."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import gemcmc as gm

_OURS = """
import gemcmc as gm
prior = gm.Gamma(shape=0.001, rate=0.001)
model = gm.GeneralizedExponential(alpha=prior, lam=prior)
print(model.sample(x, method="{method}", seed=1).summary())
"""
_NUMPYRO = """
import jax, jax.numpy as jnp, numpyro
from numpyro.distributions import Gamma
from numpyro.infer import MCMC, NUTS
numpyro.enable_x64()
numpyro.set_host_device_count(4)
def model(x):
    alpha, lam = (numpyro.sample(name, Gamma(0.001, 0.001)) for name in ("alpha", "lam"))
    terms = jnp.log(alpha * lam) - lam * x + (alpha - 1) * jnp.log(-jnp.expm1(-lam * x))
    numpyro.factor("likelihood", terms.sum())
kernel = NUTS(model, dense_mass=True)
run = MCMC(kernel, num_warmup=500, num_samples=1000, num_chains=4, progress_bar=False)
run.run(jax.random.PRNGKey(1), jnp.array(x))
run.print_summary()
"""
_PYMC = """
import arviz, numpy, pymc as pm, pytensor.tensor as pt
x = numpy.array(x)
with pm.Model():
    alpha = pm.Gamma("alpha", 0.001, 0.001, initval=5)
    lam = pm.Gamma("lam", 0.001, 0.001, initval=0.03)
    terms = pt.log(alpha * lam) - lam * x + (alpha - 1) * pt.log(-pt.expm1(-lam * x))
    pm.Potential("likelihood", terms.sum())
    fit = pm.sample(tune=500, chains=4, nuts_sampler="{sampler}", random_seed=1, progressbar=False)
print(arviz.summary(fit))
"""
_PEERS = {
    "NumPyro": _NUMPYRO,
    "PyMC": _PYMC.format(sampler="pymc"),
    "PyMC with nutpie": _PYMC.format(sampler="nutpie"),
}
_ROUNDS = 3


def seconds(script: str, folder: str, **environment: str) -> float:
    times = gm.datasets.load("ball_bearings").lower.tolist()
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", f"x = {times}\n{script}"],
        cwd=folder,
        env=os.environ | environment,
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - began


def measure() -> list[str]:
    ours = {method: _OURS.format(method=method) for method in ("auto", "gibbs")}
    with tempfile.TemporaryDirectory() as folder:
        # Run from a copy with no bytecode and no compiled cache, as just after installing.
        package = Path(gm.__file__).parent
        shutil.copytree(
            package, Path(folder, "gemcmc"), ignore=shutil.ignore_patterns("__pycache__")
        )
        caches = {"NUMBA_CACHE_DIR": f"{folder}/numba"}
        caches["PYTENSOR_FLAGS"] = f"base_compiledir={folder}/pytensor"
        scripts = ours | _PEERS
        rounds = [
            [seconds(script, folder, **caches) for script in scripts.values()]
            for _ in range(1 + _ROUNDS)
        ]
    later = dict(zip(scripts, np.median(rounds[1:], axis=0), strict=True))
    lines = ["| Seconds to a summary | With caches | Very first run |", "|---|---|---|"]
    for name, first in zip(scripts, rounds[0], strict=True):
        lines.append(f"| {name} | {later[name]:.2f} | {first:.2f} |")
    share = later["auto"] / min(later[name] for name in _PEERS)
    return [*lines, "", f"auto takes {share:.2f} of the quickest peer's time (target 0.33)."]
