"""Lindley's expansion of a posterior expectation, for any number of parameters.

On axes where the observed information is the identity it reads

    E[g] = g + laplacian(g) / 2 + grad(g) . (grad(log prior) + grad(laplacian(loglik)) / 2).

The expansion does not depend on the coordinates, so these are the stencil's own.
"""

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.results.stencil import Stencil
from gemcmc.vocabulary.spec import ModelSpec


@quiet
def correction_rules(model: ModelSpec, stencil: Stencil) -> Floats:
    """Weights that give E[g] - g from g on the stencil."""
    terms = {name: prior.log_density(stencil.logs[name]) for name, prior in model.priors.items()}
    terms = {f"The prior on {name}": term for name, term in terms.items()}
    for whose, term in (terms | model.joint_log_priors(stencil.logs)).items():
        if not np.isfinite(term).all():
            raise UndefinedEstimateError(
                f"{whose} rules out values at or next to the MLE, about which Lindley's method "
                "expands.",
                "Use integrate() or sample().",
                "Use --method integrate or --method auto.",
            )
    skew = stencil.gradient_of_laplacian(stencil.loglik)
    log_prior = model.log_prior(stencil.logs) + stencil.log_jacobian
    return stencil.weights(stencil.gradient(log_prior) + skew / 2, laplacian=0.5)
