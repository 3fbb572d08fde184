"""The one place that knows how ArviZ 0.23 and 1.x hold draws."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from gemcmc.numerics import limits
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.results.replicates import AsObserved, further_lives
from gemcmc.storage import groups
from gemcmc.storage.groups import PER_DRAW, PER_ROW, Group
from gemcmc.vocabulary.quantities import Parameter, Quantity
from gemcmc.vocabulary.spec import Logs

_BLOCK = 2**18  # values computed at a time


def to_arviz(
    post: Any, quantities: Sequence[Quantity], log_likelihood: bool, predictive: bool | str
) -> Any:
    """`post` is a sampler's result."""
    import arviz

    if isinstance(predictive, str) and predictive != "as-observed":
        raise GemcmcError(
            f"posterior_predictive cannot be {predictive!r:.60}.",
            'Give "as-observed" for ArviZ\'s predictive checks, or True for uncensored lifetimes.',
        )
    found = {
        name: xr.Dataset(group.variables, group.coords, group.attrs)
        for name, group in _groups(post, quantities, log_likelihood, predictive).items()
    }
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**found)
    return xr.DataTree.from_dict(found)


@quiet
def _groups(
    post: Any, quantities: Sequence[Quantity], log_likelihood: bool, predictive: bool | str
) -> dict[str, Group]:
    """Pointwise groups have a column for each unit, not each row, because leave-one-out must leave
    out one unit."""
    model, data, as_observed = post.model, post.data, predictive == "as-observed"
    size = post.log_draws[model.free[0]].size
    limits.POINTWISE.check(size * len(quantities))
    if log_likelihood or predictive:
        limits.POINTWISE.check(size * data.units)
        data = data.by_unit()
    new = (q for q in quantities if not (isinstance(q, Parameter) and q.label in post.draws))
    found = {
        "posterior": groups.posterior(post, [(q.label, post.values(q)) for q in new]),
        "sample_stats": groups.of(post.sample_stats.items(), PER_DRAW),
    }
    observed, constant = groups.observations(data), groups.covariates(data, model.columns)
    if log_likelihood or as_observed:
        row = np.repeat(np.arange(len(post.data.counts)), post.data.counts)
        found["log_likelihood"] = _by_unit(
            post, lambda logs: model.pointwise(logs, post.data)[:, row]
        )
    if predictive:
        rng, laws = np.random.default_rng([post.seed, 1]), model.whole.laws_of(data)
        watched = AsObserved(data, model, rng) if as_observed else None

        def replicates(logs: Logs) -> Floats:
            draws = len(logs[model.free[0]])
            lives = further_lives(laws(logs, slice(None)), data.entry, draws, rng)
            return watched.times(lives) if watched else lives

        found["posterior_predictive"] = _by_unit(post, replicates)
        if watched:  # ArviZ expects a replicate of everything in observed_data
            constant += [(name, observed[name]) for name in groups.BOUNDS]
            observed = {"time": watched.observed}
    found["observed_data"] = groups.of(observed.items(), PER_ROW)
    if constant:
        # ArviZ 1.x would take a constant named like the observed variable for its censoring flag.
        found["constant_data"] = groups.of(constant, PER_ROW, reserved=["time"])
    return found


def _by_unit(post: Any, compute: Callable[[Logs], Floats]) -> Group:
    shape, units = post.log_draws[post.model.free[0]].shape, post.data.units
    logs = {name: log.reshape(-1, 1) for name, log in post.log_draws.items()}
    values, step = np.empty((shape[0] * shape[1], units)), max(_BLOCK // units, 1)
    for start in range(0, len(values), step):
        block = slice(start, start + step)
        values[block] = compute({name: log[block] for name, log in logs.items()})
    return groups.of([("time", values.reshape(*shape, units))], (*PER_DRAW, *PER_ROW))
