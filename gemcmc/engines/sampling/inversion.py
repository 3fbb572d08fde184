"""Independent draws, where at most two parameters are left once a gamma variate is taken out.

A draw is a normal variate and a polynomial for each. The table of polynomials is used only if its
distance from the posterior has been checked.
"""

import numpy as np

from gemcmc.engines.quadrature.grids import Quadrature
from gemcmc.engines.sampling.chains import Plan
from gemcmc.engines.sampling.score_table import accurate_table
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.progress import Progress
from gemcmc.results.samples import Run
from gemcmc.vocabulary.priors import log_standard_gamma

_DRAWS_AT_ONCE = 1 << 14


def sample(quadrature: Quadrature, plan: Plan) -> Run | None:
    """None if more axes are left, or no table is accurate enough, as with two separate peaks."""
    if (marginal := quadrature.surface.marginal()) is None:
        return None
    table, outer = None, list[Floats]()
    if not marginal.size:
        log_rate = marginal.at([])[1]
    elif (table := accurate_table(quadrature, marginal)) is None:
        return None
    shape = plan.chains, plan.draws
    logs = {name: np.empty(shape) for name in quadrature.model.free}
    with Progress(plan.chains * plan.draws, plan.progress) as progress:
        for chain, rng in enumerate(plan.streams()):
            for start in range(0, plan.draws, _DRAWS_AT_ONCE):
                count, log_gamma = min(_DRAWS_AT_ONCE, plan.draws - start), None
                if table is not None:
                    outer, log_rate = table.at([rng.standard_normal(count) for _ in table.axes])
                if marginal.gamma_shape is not None:
                    log_gamma = log_standard_gamma(rng, marginal.gamma_shape, count) - log_rate
                drawn = marginal.logs(outer, log_gamma)
                for name, log in logs.items():
                    log[chain, start : start + count] = drawn[name]
                progress.reach(chain * plan.draws + start + count)
    return Run("independent", logs, {"accepted": np.ones(shape, bool)}, 1.0, 0)
