"""Batches in order, each with its pooled and its unpooled estimate."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gemcmc.numerics.arguments import probability
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.bands import Band
from gemcmc.plots.canvas import TALL, AxesLike, finish, foreground, name_ticks, next_colour, panels
from gemcmc.plots.conditions import Condition, listed, shown, stresses, typical, words
from gemcmc.plots.paper import padded
from gemcmc.plots.quantity_axis import QuantityAxis, notes_on, require_result
from gemcmc.plots.thinning import weighted_quantiles
from gemcmc.results.posterior import Posterior
from gemcmc.vocabulary.quantities import Quantile, Quantity, QuantityLike, single_quantities

_POINTS, _MOST_NAMED, _BLOCK = 4096, 40, 100
_MEDIAN_LIFE = Quantile(0.5)


@quiet
def batches(
    fit: Posterior,
    quantity: QuantityLike = _MEDIAN_LIFE,
    *,
    at: Condition | None = None,
    prob: float = 0.95,
    ax: AxesLike = None,
) -> Figure:
    """Each batch's answer from lowest to highest, against that for a batch not yet made.

    The unpooled estimate is the maximum likelihood one from the batch's own units, with the shapes
    and slopes that all the batches share. A batch with no failures has none.

    Args:
        fit: The result of a `Regression` with `batch=`.
        quantity: What to compare; by default, the median life.
        at: The condition, if the formula has columns. Any that are left out take typical values.
        prob: The probability that each interval holds.
        ax: The `Axes` to draw on.
    """
    band, new = Band(probability("prob", prob)), _new_batch(fit, at)
    model: Any = new.model
    quantity, *more = single_quantities(quantity, model)
    if more:
        raise GemcmcError("plots.batches compares one quantity.", "Call it once for each.")
    pooled = _pooled(new, quantity, (0.5, *band.shares))
    if not np.ptp(pooled[:, 0]):
        raise GemcmcError(
            f"{quantity.label} is the same in every batch.", "Give a B-life or a reliability."
        )
    order = np.argsort(pooled[:-1, 0], kind="stable")
    centre, effects = new.central_logs(), _own_effects(new)
    alone = quantity.linked(
        model.inner.law(centre).rescaled(np.nan_to_num(effects, posinf=0, neginf=0))
    )
    rises = bool(np.diff(quantity.linked(model.inner.law(centre).rescaled(np.array([0, 0.1])))) > 0)
    is_log = quantity.range == "positive"
    axis = QuantityAxis.of(new, quantity, pooled, is_log)
    if axis.quantity is not quantity:
        raise GemcmcError(f"{quantity.label} is too large or too small to draw.", "Give a B-life.")
    pooled, alone = quantity.scale.unlink(pooled), quantity.scale.unlink(alone)

    figure, (panel,) = panels(ax, size=TALL)
    colour, places, is_few = next_colour(panel), np.arange(len(order)), len(order) <= _MOST_NAMED
    middle, low, high = pooled[order].T
    name = f"new {model.batch}"
    panel.axhspan(*pooled[-1, 1:], color="0.5", alpha=0.13, linewidth=0, label=f"{name}: interval")
    panel.axhline(
        pooled[-1, 0], color="0.45", linestyle="--", linewidth=1.0, label=f"{name}: median"
    )
    width = float(np.clip(150 / len(order), 0.4, 2))
    label = band.name(fit, "interval")
    panel.vlines(places, low, high, color=colour, alpha=0.6, linewidth=width, label=label)
    size = 5 if is_few else 2.5
    panel.plot(places, middle, "o", color=colour, markersize=size, label="pooled: median")
    linear = axis.to_linear(np.append(pooled, alone[np.isfinite(effects)]))
    view = axis.from_linear(padded(linear[np.isfinite(linear)], 0.09, 0.1))
    axis.apply(panel, "y")
    panel.set_ylim(*view)
    _draw_unpooled(panel, alone[order], effects[order], rises, size)
    panel.set_xlim(-0.7, len(order) - 0.3)
    names = [shown(model.batches[index]) for index in order] if is_few else []
    slant: Any = {"rotation": 90} if sum(len(name) + 1 for name in names) > 55 else {}
    name_ticks(panel.xaxis, places[: len(names)], names, fontsize="small", **slant)
    x = model.batch if is_few else f"{model.batch}: all {len(order):,}, in order"
    notes = [f"At {words(model.condition)}."] * bool(model.condition)
    notes += [note for note in notes_on([new], quantity) if "not yet made" not in note]
    finish(panel, x=x, y=axis.label, notes=notes, legend="below")
    return figure


def _new_batch(fit: Any, at: Condition | None) -> Posterior:
    require_result(fit, Posterior, "batches", "gm.Regression(family, batch=column).sample(data)")
    if not fit.model.batch:
        raise GemcmcError(
            f"plots.batches needs batches, and the {fit.model.title} model has none.",
            "Give it the result of gm.Regression(family, batch=column).sample(data).",
        )
    first, *more = listed(at) or [fit.model.condition or {}]
    if more:
        raise GemcmcError("plots.batches compares the batches at one condition.", "Give one.")
    condition = typical(fit.data, stresses(fit.model)) | dict(first)
    return fit.whole.at({name: v for name, v in condition.items() if name != fit.model.batch})


def _pooled(new: Posterior, quantity: Quantity, shares: Any) -> Floats:
    """Linked quantiles, in a row for each batch and a last for a new one."""
    model: Any = new.model
    logs, weight = new.thinned_logs(_POINTS)
    law, rows = model.inner.law(logs), []
    for start in range(0, len(model.latent), _BLOCK):
        effects = np.array([logs[name] for name in model.latent[start : start + _BLOCK]])
        rows.append(weighted_quantiles(quantity.linked(law.rescaled(effects)), weight, shares))
    return np.vstack(rows)


def _own_effects(fit: Posterior) -> Floats:
    """Each batch's maximum likelihood effect on log scale, all found at once by golden section."""
    model: Any = fit.model
    data, centre, count = fit.data, fit.central_logs(), len(model.batches)
    index = model.batch_of_rows(data)

    def loglik(effects: Floats) -> Any:
        logs = {**centre, **dict(zip(model.latent, effects, strict=False))}
        terms = model.pointwise({name: np.full(1, log) for name, log in logs.items()}, data)
        return np.bincount(index, data.counts * np.fmax(terms, -1e290), count)

    ages = np.append(data.lower[data.lower > 0], data.upper[~data.right_censored])
    reach = 10 + 2 * np.ptp(np.log(ages))
    low, high, ratio = np.full(count, -reach), np.full(count, reach), (np.sqrt(5) - 1) / 2
    best = low + ratio * (high - low)
    height = loglik(best)
    for _ in range(26):
        other = low + high - best
        trial = loglik(other)
        # The likelihood underflows only where the scale is too small, so a tie goes to the right.
        is_better = np.where(other > best, trial >= height, trial > height)
        best, worse = np.where(is_better, other, best), np.where(is_better, best, other)
        height = np.maximum(height, trial)
        low, high = np.where(worse < best, worse, low), np.where(worse > best, worse, high)
    failed, lasted = (
        np.bincount(index, rows, count) for rows in (~data.right_censored, data.lower)
    )
    return np.where(failed == 0, np.inf, np.where(lasted == 0, -np.inf, best))


def _draw_unpooled(panel: Axes, alone: Floats, effects: Floats, rises: bool, size: float) -> None:
    """`rises` says whether the quantity grows with life."""
    places, is_found = np.arange(len(alone)), np.isfinite(effects)
    look: Any = {"color": foreground(), "markersize": size, "markeredgewidth": 0.5 + size / 10}
    panel.plot(places[is_found], alone[is_found], "x", label="unpooled", **look)
    for side, name in ((np.inf, "none failed"), (-np.inf, "all were found failed")):
        if (chosen := effects == side).any():
            is_up = (side > 0) == rises
            heights = np.full(chosen.sum(), 0.975 if is_up else 0.025)
            where: Any = {"transform": panel.get_xaxis_transform(), "markerfacecolor": "none"}
            marker, label = "^" if is_up else "v", f"unpooled: {name}"
            panel.plot(places[chosen], heights, marker, label=label, **look, **where)
