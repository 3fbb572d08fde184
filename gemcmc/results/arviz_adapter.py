"""The one place that knows how ArviZ 0.23 and 1.x hold draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from gemcmc.numerics import limits
from gemcmc.numerics.logmath import quiet
from gemcmc.storage import groups
from gemcmc.targets.likelihood import BLOCK
from gemcmc.vocabulary.quantities import Parameter, Quantity


def to_arviz(
    post: Any, quantities: Sequence[Quantity], log_likelihood: bool, predictive: bool
) -> Any:
    import arviz

    found = _groups(post, quantities, log_likelihood, predictive)
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**found)
    return xr.DataTree.from_dict(found)


@quiet
def _groups(
    post: Any,
    quantities: Sequence[Quantity] = (),
    log_likelihood: bool = False,
    predictive: bool = False,
) -> dict[str, Any]:
    """One Dataset for each group. Pointwise groups have a column for each unit, not each row,
    because leave-one-out must leave out one unit."""
    data, shape = post.data, post.draws[post.model.free[0]].shape
    by_unit = log_likelihood or predictive
    if by_unit:
        limits.POINTWISE.check(shape[0] * shape[1] * data.units)
    limits.POINTWISE.check(shape[0] * shape[1] * len(quantities))
    row = np.repeat(np.arange(len(data.counts)), data.counts if by_unit else 1)
    new = (q for q in quantities if not (isinstance(q, Parameter) and q.label in post.draws))
    observed = {name: column[row] for name, column in groups.observations(data).items()}
    if by_unit:
        observed["count"] = np.ones_like(observed["count"])
    found = {
        "posterior": groups.posterior(post, [(q.label, post.values(q)) for q in new]),
        "sample_stats": groups.dataset(post.sample_stats, groups.PER_DRAW),
        "observed_data": groups.dataset(observed, groups.PER_ROW),
    }
    if by_unit:
        rng = np.random.default_rng([post.seed, 1])
        wanted = {"log_likelihood": log_likelihood, "posterior_predictive": predictive}
        for name in filter(wanted.get, wanted):
            values = _by_unit(post, row, rng if name == "posterior_predictive" else None)
            found[name] = groups.dataset(
                {"time": values.reshape(*shape, -1)}, (*groups.PER_DRAW, "obs")
            )
    return found


def _by_unit(post: Any, row: Any, rng: np.random.Generator | None) -> Any:
    """Log-likelihoods or, given a generator, new lifetimes that outlast each unit's entry."""
    logs = {name: log.reshape(-1, 1) for name, log in post.log_draws.items()}
    values = np.empty((logs[post.model.free[0]].size, len(row)))
    step = max(8 * BLOCK // len(row), 1)
    for start in range(0, len(values), step):
        block = slice(start, start + step)
        law = post.model.law({name: log[block] for name, log in logs.items()})
        if rng is None:
            values[block] = post.model.pointwise({n: v[block] for n, v in logs.items()}, post.data)[
                :, row
            ]
        else:
            hazard = law.cumulative_hazard(post.data.entry)[:, row]
            hazard = hazard + rng.standard_exponential(hazard.shape)
            values[block] = np.exp(law.log_age_at_hazard(np.log(hazard)))
    return values
