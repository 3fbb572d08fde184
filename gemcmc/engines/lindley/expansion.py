"""Lindley's expansion of a posterior expectation, for any number of parameters.

On axes where the observed information is the identity it reads

    E[g] = g + laplacian(g) / 2 + grad(g) . (grad(log prior) + grad(laplacian(loglik)) / 2).

The expansion does not depend on the coordinates, so these are the logs of the parameters.
"""

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.results.stencil import Stencil, at_centre, derivative
from gemcmc.vocabulary.spec import ModelSpec


@quiet
def correction_rules(model: ModelSpec, stencil: Stencil) -> Floats:
    """Weights that give E[g] - g from g on the stencil."""
    log_prior = np.zeros(len(stencil.loglik))
    for name, prior in model.priors.items():
        log_prior += prior.log_density(stencil.logs[name])
        if not np.isfinite(log_prior).all():
            raise UndefinedEstimateError(
                f"The prior on {name} rules out values at or next to the MLE, about which "
                "Lindley's method expands.",
                "Use integrate() or sample().",
                "Use --method integrate or --method auto.",
            )
    steps, axes = stencil.steps, range(len(stencil.steps))
    rise = stencil.loglik - at_centre(stencil.loglik)
    skew = np.array([sum(derivative(steps, i, j, j) @ rise for j in axes) for i in axes])
    drift = stencil.gradient(log_prior) + skew / 2
    first = np.array([derivative(steps, i) for i in axes])
    return drift @ first + sum(derivative(steps, i, i) for i in axes) / 2
