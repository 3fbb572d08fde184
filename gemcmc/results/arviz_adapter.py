"""The one place that knows how ArviZ 0.23 and 1.x hold draws."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from gemcmc._version import __version__
from gemcmc.numerics import limits
from gemcmc.numerics.logmath import quiet
from gemcmc.targets.exponentiated.likelihood import BLOCK, pointwise
from gemcmc.vocabulary.quantities import Parameter, Quantity

if TYPE_CHECKING:
    from gemcmc.results.samples import Samples

_PER_DRAW = ("chain", "draw")


def to_arviz(
    post: "Samples", quantities: Sequence[Quantity], log_likelihood: bool, predictive: bool
) -> Any:
    import arviz

    found = groups(post, quantities, log_likelihood, predictive)
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**found)
    return xr.DataTree.from_dict(found)


@quiet
def groups(
    post: "Samples",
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
    posterior = dict(post.draws)
    for quantity in quantities:
        if not (isinstance(quantity, Parameter) and quantity.label in posterior):
            posterior[_unused(quantity.label, [*posterior, *_PER_DRAW])] = post.values(quantity)
    observed = {
        "time": np.where(
            data.lower > 0, data.lower, np.where(data.upper < np.inf, data.upper, 0.0)
        ),
        "lower": data.lower,
        "upper": data.upper,
        "count": np.ones_like(data.counts) if by_unit else data.counts,
        "entry": data.entry,
    }
    found = {
        "posterior": _dataset(posterior, _PER_DRAW),
        "sample_stats": _dataset(post.sample_stats, _PER_DRAW),
        "observed_data": _dataset({name: v[row] for name, v in observed.items()}, ("obs",)),
    }
    found["posterior"].attrs |= {"model": repr(post.model), "sampler": post.sampler}
    if by_unit:
        rng = np.random.default_rng([post.seed, 1])
        wanted = {"log_likelihood": log_likelihood, "posterior_predictive": predictive}
        for name in filter(wanted.get, wanted):
            values = _by_unit(post, row, rng if name == "posterior_predictive" else None)
            found[name] = _dataset({"time": values.reshape(*shape, -1)}, (*_PER_DRAW, "obs"))
    return found


def _unused(label: str, taken: Sequence[str]) -> str:
    """Two functions may share a label, and a DataTree reads a slash as a path."""
    label = label.replace("/", "∕")
    names = (label, *(f"{label} {number}" for number in range(2, len(taken) + 2)))
    return next(name for name in names if name not in taken)


def _by_unit(post: "Samples", row: Any, rng: np.random.Generator | None) -> Any:
    """Log-likelihoods or, given a generator, new lifetimes that outlast each unit's entry."""
    logs = {name: log.reshape(-1, 1) for name, log in post.log_draws.items()}
    values = np.empty((logs[post.model.free[0]].size, len(row)))
    step = max(8 * BLOCK // len(row), 1)
    for start in range(0, len(values), step):
        block = slice(start, start + step)
        law = post.model.law({name: log[block] for name, log in logs.items()})
        if rng is None:
            values[block] = pointwise(law, post.data)[:, row]
        else:
            hazard = law.cumulative_hazard(post.data.entry)[:, row]
            hazard = hazard + rng.standard_exponential(hazard.shape)
            values[block] = np.exp(law.log_age_at_hazard(np.log(hazard)))
    return values


def _dataset(arrays: Mapping[str, Any], dims: tuple[str, ...]) -> Any:
    shape = next(iter(arrays.values())).shape
    return xr.Dataset(
        {
            name: (dims, np.require(v, requirements="W") if v.ndim > 2 else np.array(v))
            for name, v in arrays.items()
        },
        coords={dim: np.arange(size) for dim, size in zip(dims, shape, strict=True)},
        attrs={"inference_library": "gemcmc", "inference_library_version": __version__},
    )
