"""Independent draws, where at most one parameter is left once a gamma variate is taken out.

That parameter is tabulated against its normal score, so a draw is a normal variate and a
cubic. The table is used only if its distance from the posterior has been checked.
"""

from typing import NamedTuple

import numpy as np

from gemcmc.engines.quadrature.grids import Quadrature, log_stretch_slope, stretch
from gemcmc.engines.quadrature.surface import Marginal
from gemcmc.engines.sampling.chains import Plan
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.cubics import cubic_at, cubics_through, hermite
from gemcmc.results.samples import Run
from gemcmc.vocabulary.priors import log_standard_gamma

MOST_ERROR = 1e-6  # a bound on the total variation distance from the posterior
_SCORE = 7.0  # the table leaves out 3e-12 of the probability


class _Table(NamedTuple):
    step: float
    position: Floats  # for each cell, the coefficients of the outer coordinate
    log_rate: Floats | None  # and of the log rate of the gamma conditional
    error: float


def sample(quadrature: Quadrature, plan: Plan) -> Run | None:
    """None if more axes are left, or no table is accurate enough, as with two separate peaks."""
    if (marginal := quadrature.surface.marginal(quadrature)) is None:
        return None
    if marginal.size:
        tables = (build_table(quadrature, marginal, cells) for cells in (160, 640, 2560, 10240))
        if (table := next((each for each in tables if each.error < MOST_ERROR), None)) is None:
            return None
    else:
        log_rate = marginal.at([])[1]
    logs = {name: np.empty((plan.chains, plan.draws)) for name in quadrature.model.free}
    for chain, rng in enumerate(plan.streams()):
        outer, log_gamma = [], None
        if marginal.size:
            place = rng.standard_normal(plan.draws)
            np.clip(place, -_SCORE, _SCORE - 1e-9, out=place)
            place += _SCORE
            place *= 1 / table.step
            cell = place.astype(np.intp)
            place -= cell
            outer = [cubic_at(table.position, cell, place)]
            if table.log_rate is not None:
                log_rate = cubic_at(table.log_rate, cell, place)
        if marginal.gamma_shape is not None:
            log_gamma = log_standard_gamma(rng, marginal.gamma_shape, plan.draws) - log_rate
        drawn = marginal.logs(outer, log_gamma)
        for name, log in logs.items():
            log[chain] = drawn[name]
    return Run("independent", logs, {"accepted": np.ones((plan.chains, plan.draws), bool)}, 1.0, 0)


def build_table(quadrature: Quadrature, marginal: Marginal, cells: int) -> _Table:
    from scipy.special import ndtri

    centre, scale = quadrature.top.position[0], quadrature.top.scale[0]
    t = np.linspace(*quadrature.box[0], 2 * cells + 1)
    log_density = marginal.at([centre + scale * stretch(t)])[0]
    log_density += log_stretch_slope(t)
    density, width = np.exp(log_density - log_density.max()), t[2] - t[0]
    mass = (density[:-1:2] + 4 * density[1::2] + density[2::2]) * (width / 6)  # Simpson's rule
    total = mass.sum()
    below, above = np.cumsum(mass)[:-1] / total, np.cumsum(mass[::-1])[-2::-1] / total
    score = np.where(below < above, ndtri(below), -ndtri(above))
    slope = _normal_density(score) * total / density[2:-1:2]
    usable = np.isfinite(score) & np.isfinite(slope)
    if usable.sum() < 4:
        return _Table(1.0, t, None, np.inf)

    step = 2 * _SCORE / cells
    scores = np.arange(-1, cells + 2) * step - _SCORE
    y = centre + scale * stretch(_spline(score[usable], t[2:-1:2][usable], slope[usable], scores))
    position = cubics_through(y)

    # Compare the density that the table implies with the true one, where a cubic's slope is worst.
    every, x = np.arange(cells), 0.2
    true_log_density, log_rate = marginal.at([np.append(cubic_at(position, every, x), y)])
    rates = None if log_rate is None else cubics_through(log_rate[cells:])
    speed = position[1] + x * (2 * position[2] + 3 * x * position[3])
    true_mass = np.exp(true_log_density[:cells] - log_density.max()) * speed / (scale * total)
    table_mass = _normal_density(scores[1:-2] + x * step) * step
    error = np.abs(true_mass - table_mass).sum() / 2
    if rates is not None and marginal.gamma_shape is not None:
        misses = np.abs(cubic_at(rates, every, x) - log_rate[:cells])
        error += np.sqrt(marginal.gamma_shape + 1) * table_mass @ misses
    rounding = 1e-15 * abs(log_density.max())
    return _Table(step, position, rates, float(np.nan_to_num(error - rounding, nan=np.inf)))


def _normal_density(score: Floats) -> Floats:
    return np.exp(-score * score / 2) / np.sqrt(2 * np.pi)


def _spline(knots: Floats, values: Floats, slopes: Floats, at: Floats) -> Floats:
    cell = np.clip(np.searchsorted(knots, at) - 1, 0, len(knots) - 2)
    ends, width = np.array([cell, cell + 1]), knots[cell + 1] - knots[cell]
    x = np.clip((at - knots[cell]) / width, 0, 1)
    return hermite(x, values[ends], slopes[ends] * width)[0]
