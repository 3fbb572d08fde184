"""Independent draws, where at most one parameter is left once alpha is integrated out.

That parameter is tabulated against its normal score, so a draw is a normal variate and a
cubic. The table is used only if its distance from the posterior has been checked.
"""

from typing import NamedTuple

import numpy as np

from gemcmc.engines.exponentiated.curve_table import CurveTable, curve_table
from gemcmc.engines.exponentiated.surface import surface_of
from gemcmc.engines.quadrature.grids import Quadrature, log_stretch_slope, stretch
from gemcmc.engines.sampling.chains import Plan
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.cubics import cubic_at, cubics_through, hermite
from gemcmc.results.samples import Run
from gemcmc.vocabulary.priors import log_standard_gamma

MOST_ERROR = 1e-6  # a bound on the total variation distance from the posterior
_SCORE = 7.0  # the table leaves out 3e-12 of the probability
_FEWEST_INTERPOLATED = 100  # fewer rows are quicker to sum


class _Table(NamedTuple):
    step: float
    position: Floats  # for each cell, the coefficients of the outer coordinate
    log_rate: Floats | None  # and of the log rate of alpha's conditional
    error: float


def applies(quadrature: Quadrature) -> bool:
    surface = surface_of(quadrature)
    return len(surface.outer) <= 1 and (
        surface.conjugate is not None or surface.axes == surface.outer
    )


def sample(quadrature: Quadrature, plan: Plan) -> Run | None:
    """None if no table is accurate enough, as for a posterior with two separate peaks."""
    surface, table = surface_of(quadrature), None
    if surface.outer:
        rows = _interpolated_rows(quadrature)
        tables = (build_table(quadrature, cells, rows) for cells in (160, 640, 2560, 10240))
        table = next((each for each in tables if each.error < MOST_ERROR), None)
        if table is None:
            return None
    logs = {name: np.empty((plan.chains, plan.draws)) for name in quadrature.model.free}
    if table is None:  # alpha alone is free
        log_rate = surface.gamma_log_rate(surface.curves([])[0])
    for chain, rng in enumerate(plan.streams()):
        if table is not None:
            place = rng.standard_normal(plan.draws)
            np.clip(place, -_SCORE, _SCORE - 1e-9, out=place)
            place += _SCORE
            place *= 1 / table.step
            cell = place.astype(np.intp)
            place -= cell
            outer = surface.outer_logs([cubic_at(table.position, cell, place)])[0]
            logs[surface.outer[0]][chain] = outer[surface.outer[0]]
            if table.log_rate is not None:
                log_rate = cubic_at(table.log_rate, cell, place)
        if surface.conjugate is not None:
            gammas = log_standard_gamma(rng, surface.gamma_shape, plan.draws)
            np.subtract(gammas, log_rate, out=logs["alpha"][chain])
    return Run("independent", logs, {"accepted": np.ones((plan.chains, plan.draws), bool)}, 1.0, 0)


def _interpolated_rows(quadrature: Quadrature) -> CurveTable | None:
    likelihood, survey = surface_of(quadrature).likelihood, quadrature.survey
    if likelihood.rows < _FEWEST_INTERPOLATED:
        return None
    # The likeliest node of each line, as far as the table will reach.
    depth, t = survey.depth.reshape(len(survey.axes[0]), -1), survey.axes[0][:, None]
    low, high = quadrature.box[0]
    chosen = (depth == depth.min(axis=1, keepdims=True)) & (low <= t) & (t <= high)
    span = quadrature.model.law(survey.logs_at(chosen.reshape(survey.depth.shape)))
    return curve_table(likelihood, span)


def build_table(quadrature: Quadrature, cells: int, rows: CurveTable | None = None) -> _Table:
    from scipy.special import ndtri

    centre, scale = quadrature.top.position[0], quadrature.top.scale[0]
    t = np.linspace(*quadrature.box[0], 2 * cells + 1)
    log_density = _marginal(quadrature, centre + scale * stretch(t), rows)[0]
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
    true_log_density, log_rate = _marginal(
        quadrature, np.append(cubic_at(position, every, x), y), rows
    )
    rates = None if log_rate is None else cubics_through(log_rate[cells:])
    speed = position[1] + x * (2 * position[2] + 3 * x * position[3])
    true_mass = np.exp(true_log_density[:cells] - log_density.max()) * speed / (scale * total)
    table_mass = _normal_density(scores[1:-2] + x * step) * step
    error = np.abs(true_mass - table_mass).sum() / 2
    if rates is not None and log_rate is not None:
        shape = surface_of(quadrature).gamma_shape + 1
        error += np.sqrt(shape) * table_mass @ np.abs(cubic_at(rates, every, x) - log_rate[:cells])
    rounding = 1e-15 * abs(log_density.max())
    return _Table(step, position, rates, float(np.nan_to_num(error - rounding, nan=np.inf)))


def _marginal(
    quadrature: Quadrature, y: Floats, rows: CurveTable | None
) -> tuple[Floats, Floats | None]:
    surface = surface_of(quadrature)
    blocks = surface.blocks(len(y)) if rows is None else [slice(None)]
    curves = [surface.curves([y[block]], rows)[0] for block in blocks]
    log_density = np.concatenate([surface.collapsed(each) for each in curves])
    if surface.conjugate is None:
        return log_density, None
    return log_density, np.concatenate([surface.gamma_log_rate(each) for each in curves])


def _normal_density(score: Floats) -> Floats:
    return np.exp(-score * score / 2) / np.sqrt(2 * np.pi)


def _spline(knots: Floats, values: Floats, slopes: Floats, at: Floats) -> Floats:
    cell = np.clip(np.searchsorted(knots, at) - 1, 0, len(knots) - 2)
    ends, width = np.array([cell, cell + 1]), knots[cell + 1] - knots[cell]
    x = np.clip((at - knots[cell]) / width, 0, 1)
    return hermite(x, values[ends], slopes[ends] * width)[0]
