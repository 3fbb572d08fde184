"""How a conclusion moves across several priors."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.analyses.fitting import Candidate, named_candidates
from gemcmc.numerics.arguments import probability
from gemcmc.numerics.errors import DataError, ImproperPosteriorError, NumericalError
from gemcmc.numerics.logmath import quiet
from gemcmc.results import tables
from gemcmc.results.base import Quantities
from gemcmc.results.posterior import Posterior
from gemcmc.vocabulary.lifetimes import as_lifetimes
from gemcmc.vocabulary.losses import LossLike, as_loss
from gemcmc.vocabulary.quantities import Quantity, single_quantities

if TYPE_CHECKING:
    import pandas as pd


@quiet
def prior_sensitivity(
    data: Any,
    models: Mapping[str, Candidate] | Sequence[Candidate],
    quantities: Quantities = None,
    *,
    at: Mapping[str, Any] | None = None,
    prob: float = 0.95,
    loss: LossLike = None,
    above: float | None = None,
    below: float | None = None,
) -> "pd.DataFrame":
    """A table of each quantity under each prior.

    `low` and `high` bound the equal-tailed interval. `shift` is how far the median lies from that
    under the first prior, in widths of the first prior's interval. A prior that leaves the
    posterior improper gets a row with the reason, and the next one takes its place as the first.

    Args:
        data: The lifetimes.
        models: The model under each prior, in a list or by name. A model is fitted by
            `integrate`; a posterior of these data, from either engine, is used as it is.
        quantities: What to follow; by default, the first model's parameters.
        at: For regressions, the condition at which to ask.
        prob: The probability that the interval holds.
        loss: The loss for the column `estimate`; by default, squared error.
        above: Add the `probability` that the quantity is above this threshold.
        below: Or below this one, or between the two.
    """
    data, prob, loss = as_lifetimes(data), probability("prob", prob), as_loss(loss)
    candidates = named_candidates(models, data)
    leading = next(iter(candidates.values()))
    first = leading.model if isinstance(leading, Posterior) else leading.for_data(data)
    first = first if at is None else first.at(at)
    chosen = single_quantities(first.reported if quantities is None else quantities, first)
    has_threshold = above is not None or below is not None
    columns = ["estimate", "median", "low", "high", "shift", *["probability"] * has_threshold]

    def cells(posterior: Posterior, quantity: Quantity) -> dict[str, Any]:
        row = tables.Row()
        row.try_cell("estimate", posterior.estimate, quantity, loss)
        row["median"] = posterior.quantile(quantity, 0.5)
        row["low"], row["high"] = posterior.interval(quantity, prob, "equal-tailed")
        if has_threshold:
            row["probability"] = posterior.probability(quantity, above=above, below=below)
        return posterior._noted(row.finished(), quantity)

    found: dict[str, list[dict[str, Any]]] = {}
    for name, candidate in candidates.items():
        try:
            fit = candidate if isinstance(candidate, Posterior) else candidate.integrate(data)
        except (DataError, ImproperPosteriorError, NumericalError) as error:
            found[name] = [{"note": error.problem}] * len(chosen)
        else:
            fit = fit if at is None else fit.at(at)
            found[name] = [cells(fit, quantity) for quantity in chosen]
    blank: dict[str, Any] = dict.fromkeys(columns, np.nan)
    rows, labels = [], []
    for index, quantity in enumerate(chosen):
        group = [blank | each[index] for each in found.values()]
        base = next((row for row in group if not np.isnan(row["median"])), group[0])
        for row in group:
            row["shift"] = (row["median"] - base["median"]) / (base["high"] - base["low"] or np.nan)
        rows += group
        labels += [(quantity.label, name) for name in found]
    return tables.frame(rows, labels, ("quantity", "prior"))
