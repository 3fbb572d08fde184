"""Draw lam given alpha and complete data, by whichever exact route suits that alpha."""

import numpy as np

from gemcmc.engines.exponentiated.gibbs.adaptive import draw_adaptively
from gemcmc.engines.exponentiated.gibbs.conditional import Conditional, near_mode, point_at
from gemcmc.engines.exponentiated.gibbs.envelope import draw_under_envelope, fit_envelope
from gemcmc.engines.exponentiated.gibbs.scalar import inlined
from gemcmc.engines.exponentiated.gibbs.total import CompleteData, Total
from gemcmc.numerics.columns import Floats
from gemcmc.results.samples import ROUTES

ADAPTIVE, ENVELOPE, ADAPTIVE_IN_LOGS, SLICE = (
    ROUTES.index(name) for name in ("adaptive", "ge-envelope", "adaptive-in-logs", "slice")
)
LEAST_ACCEPTANCE = 0.25  # below this, adaptive rejection is quicker than the envelope


@inlined
def draw_lam(
    rng: np.random.Generator, target: Conditional, data: CompleteData, start: Total, hull: Floats
) -> tuple[Total, int, int]:
    """The draw, its route and its number of proposals. `start` affects only the cost."""
    is_small = target.alpha < 1
    near = near_mode(target, data, point_at(target, start), 0.2 if is_small else 3.0)
    if is_small:
        envelope = fit_envelope(target, data, near)
        if envelope.acceptance >= LEAST_ACCEPTANCE:
            total, proposals = draw_under_envelope(rng, target, data, envelope)
            return total, ENVELOPE, proposals
    in_logs = is_small or target.units + target.prior_shape < 1  # or it is not concave in lam
    total, proposals = draw_adaptively(rng, target, data, near, in_logs, hull)
    return total, ADAPTIVE_IN_LOGS if in_logs else ADAPTIVE, proposals
