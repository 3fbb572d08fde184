"""Coordinates for a regression, in which neither units nor few failures bend the posterior."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.roots import invert_rising
from gemcmc.targets.coordinates import SHAPE_STARTS, Coordinates, Support
from gemcmc.targets.late_entry import all_entered_late, as_entrants_see
from gemcmc.targets.regression.algebra import lengths, stacked, triangle
from gemcmc.targets.regression.predictor import Matrix
from gemcmc.targets.regression.spec import RegressionSpec
from gemcmc.targets.scale_coordinates import SCALE_STARTS
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors import Prior
from gemcmc.vocabulary.spec import Logs

# The weight of the survivors in the first estimate. They settle only what no failure does.
_SURVIVOR_WEIGHT = 1e-8


class RegressionCoordinates(Coordinates):
    """The shapes, then the coefficients that have priors of their own, then the others.

    The others are turned so that their columns are orthonormal over the failures, and measured
    from a least squares fit in widths of log life. For a Weibull that makes them coefficients of
    the log hazard, whose spread is the same for any shape. The last sets the level of all lives.
    """

    def __init__(self, model: RegressionSpec, data: Lifetimes, priors: Mapping[str, Prior]) -> None:
        self._model, (life, *varying) = model, model.matrices(data)
        self._is_late = all_entered_late(data)
        ages, weights = _log_ages_and_weights(data)
        factor = triangle(life.values, weights, np.ones(len(ages)), ages - life.offset)
        columns = model.life.about_anchor(factor[:, :-2])
        self._units = dict(zip(model.life.parameters, _slope_units(life), strict=True))
        shapes, self._shape_row = list(model.common_shapes), None
        if model.varying is not None:
            shapes += model.varying.parameters
            self._units |= dict(zip(model.varying.parameters, _slope_units(*varying), strict=True))
            self._shape_row = np.average(varying[0].values, axis=0, weights=weights)
        self._levels = {
            p.parameters[at] for p in model.predictors for at in p.design.intercepts
        } | set(model.common_shapes)

        names = model.life.parameters
        weak = [at for at in _intercepts_first(model) if model.is_weak(names[at], priors)]
        others = [at for at in _intercepts_first(model)[::-1] if at not in weak]
        others.sort(key=lambda at: names[at] in model.priors)
        shapes = [name for name in shapes if name in model.priors]
        self._others = [names[at] for at in others]
        super().__init__([*shapes, *(n for n in self._others if n in model.priors)], priors)
        self._first, self._weak = len(self.names), [names[at] for at in weak]
        self.names = (*self.names, *self._weak[::-1])
        self.shape_axes = tuple(range(len(shapes)))
        self._scales = {n: self._scale(n, each) for n, each in self._supports.items()}
        wanted = np.column_stack([factor[:, -1], factor[:, -2], columns[:, others]])
        self._own_fits = {
            names[at]: _first_fit(columns[:, others[place:] + weak], wanted[:, : place + 2])
            for place, at in enumerate(others)
        }

        # The ridge gives a unit to a column that no row moves.
        spreads = model.life.about_anchor(life.factor)[:, weak]
        ridge = np.diag(1e-13 * lengths(spreads))
        axes, upper = np.linalg.qr(np.vstack([columns[:, weak], ridge]))
        inverse = np.linalg.inv(upper)
        self._fits = inverse @ (axes[: len(wanted)].T @ wanted)
        # Where only survivors speak, the prior sets the spread, whatever the width of log life.
        overall = np.abs(np.diag(np.linalg.qr(np.vstack([spreads, ridge]), mode="r")))
        ratios, is_blank = np.diag(upper) / overall, overall < 3 * np.diag(ridge)
        is_seen = (np.abs(ratios) > 30 * _SURVIVOR_WEIGHT**0.5) & (data.failures > 0)
        self._is_scaled = is_seen & ~is_blank
        self._basis = inverse * np.where(self._is_scaled, np.sign(ratios), ratios)
        self._basis[:, is_blank] = np.diag([self._units[n] for n in self._weak])[:, is_blank]
        self._reach: dict[int, float] = {}
        to_coefficients = model.life.about_anchor(np.eye(len(names)))[:, weak]
        sds = np.array([getattr(priors.get(name), "sd", np.inf) for name in self._weak])
        for axis in np.flatnonzero(~self._is_scaled & ~is_blank).tolist():
            moves = life.values @ (to_coefficients @ self._basis[:, axis])
            largest = moves[np.abs(moves).argmax()]
            self._basis[:, axis] /= largest
            pull = np.linalg.norm(self._basis[:, axis] / sds)
            if pull and (moves / largest).min() > -1e-3:
                self._reach[axis] = 1 / pull
        self._pulls = np.linalg.norm(self._basis / sds[:, None], axis=0)
        self._log_volume = float(np.log(np.abs(np.diag(self._basis))).sum())
        if model.life.design.intercepts == tuple(weak[:1]) == (0,) and self._is_scaled[0]:
            self.level_unit = float(self._basis[0, 0])
            # Even the survivors' slight weight would move a lone failure by many narrow widths.
            own = weights * ~data.right_censored
            means = model.life.about_anchor((own @ life.values / own.sum())[None])[0]
            wanted = np.array([own @ (ages - life.offset) / own.sum(), 1.0, *means[others]])
            self._fits[0] = wanted - means[weak[1:]] @ self._fits[1:]
            self._basis[0, 1:] = -means[weak[1:]] @ self._basis[1:, 1:]
        self._to_weak = np.hstack([self._basis, self._fits])

    def logs(self, points: Sequence[Floats]) -> tuple[dict[str, Floats], Any]:
        logs, log_jacobian = self._leading(points)
        if not self._weak:
            return logs, log_jacobian
        origin, width = self._origin_and_width(logs)
        units = self._axis_units(width)
        steps = list(points[self._first :][::-1])
        log_jacobian = log_jacobian + self._log_volume + sum(map(np.log, units))
        for axis, reach in self._reach.items():
            own = reach / units[axis]
            log_jacobian = log_jacobian + np.log1p(1 / (1 / own + np.exp(-steps[axis])))
            steps[axis] = _one_sided(steps[axis], own)
        parts = stacked([*(y * unit for y, unit in zip(steps, units, strict=True)), *origin])
        values = (self._to_weak @ parts.reshape(len(parts), -1)).reshape(-1, *parts.shape[1:])
        return logs | dict(zip(self._weak, values, strict=True)), log_jacobian

    def position(self, logs: Logs) -> Floats:
        leading = [s.position(logs[n]) / self._scales[n] for n, s in self._supports.items()]
        (origin, width), size = self._origin_and_width(logs), len(self._weak)
        parts = np.array(np.broadcast_arrays(*(logs[name] for name in self._weak), *origin))
        moved = parts[:size] - np.tensordot(self._fits, parts[size:], 1)
        steps = np.tensordot(np.linalg.inv(self._basis), moved, 1)
        units = self._axis_units(width)
        own = [step / unit for step, unit in zip(steps, units, strict=True)]
        for axis, reach in self._reach.items():
            own[axis] = invert_rising(partial(_one_sided, reach=reach / units[axis]), own[axis])
        return np.array(np.broadcast_arrays(*leading, *own[::-1]))

    def starts(self, earlier: Sequence[Floats]) -> Floats:
        name, points = self.names[len(earlier)], len(earlier[0]) if len(earlier) else 1
        if name in self._weak:
            is_level = name == self._weak[0] or not self._is_scaled[self._weak.index(name)]
            return np.tile(SCALE_STARTS[: None if is_level else 1, None], points)
        support, logs = self._supports[name], np.zeros((1, points))
        if name in self._others:
            # Least squares, given the axes before it. `support` adds the prior's centre.
            origin = self._origin_and_width(self._leading(earlier)[0], self._others.index(name))[0]
            logs = logs + sum(a * b for a, b in zip(self._own_fits[name], origin, strict=True))
            logs = logs + SCALE_STARTS[: None if name in self._levels else 1, None]
        elif name in self._levels:
            logs = logs + SHAPE_STARTS[:, None]
        return support.starts(logs) / self._scales[name]

    def cautious(self, start: Floats) -> Floats:
        """With no slopes. Fitted to a few failures, they can rule out the survivors."""
        logs = self.logs(list(start[:, None]))[0]
        logs |= {name: np.zeros(1) for name in self._weak if name not in self._levels}
        level = slice(-1, None) if self.has_weak_level else slice(0)
        found = np.array([np.ravel(each)[0] for each in self.position(logs)])
        found[level] = start[level]
        return found

    @property
    def has_weak_level(self) -> bool:
        """Whether the last axis sets the level of all lives, in widths of log life."""
        return bool(self._weak) and self._weak[0] in self._levels

    def width(self, logs: Logs) -> Any:
        return self._origin_and_width(logs)[1]

    def _axis_units(self, width: Any) -> list[Any]:
        """A width of log life, but no more than a slope's prior allows.

        Unbounded, the Jacobian would put the peak at a vast width that has next to no mass.
        """
        units: list[Any] = [1.0] * len(self._pulls)
        for axis, pull in enumerate(self._pulls):
            if self._is_scaled[axis] or axis in self._reach:
                unit = width / np.sqrt(1 + (pull * width) ** 2) if pull else width
                # The cliff of a level with no failures is as wide as log life, where that is wide.
                units[axis] = unit if self._is_scaled[axis] else np.hypot(1.0, unit)
        return units

    def _scale(self, name: str, support: Support) -> float:
        """How much of a parameter one unit of its axis is."""
        if name in self._levels or (support.low > -np.inf and support.high < np.inf):
            return 1.0
        return 1.0 if support.is_bounded else float(self._units[name])

    def _leading(self, points: Sequence[Floats]) -> tuple[dict[str, Floats], Any]:
        scales = self._scales.values()
        logs, log_jacobian = super().logs([y * s for y, s in zip(points, scales, strict=False)])
        return logs, log_jacobian + sum(map(np.log, scales))

    def _origin_and_width(self, logs: Logs, given: int | None = None) -> tuple[list[Any], Any]:
        """The weights of the columns of `_fits` that give the first estimate, and one width."""
        model = self._model
        shapes = model.shapes_at(logs, self._shape_row)
        seen = as_entrants_see(model.standard, shapes) if self._is_late else shapes
        centre, width = model.standard.location_and_width(*seen)
        others = (-model.log_of(name, logs) for name in self._others[:given])
        return [1.0, model.anchor_shift(logs) - centre, *others], width


def _first_fit(columns: Floats, wanted: Floats) -> Floats:
    """The first column's least squares coefficient for each of the `wanted` columns."""
    sizes = lengths(columns)
    return np.asarray(np.linalg.lstsq(columns / sizes, wanted, rcond=1e-12)[0][0] / sizes[0])


def _one_sided(y: Floats, reach: Any) -> Floats:
    """Linear at both ends, and `reach` times as steep at the upper one.

    A level with no failures has a posterior that rises at a cliff and then falls slowly with its
    prior, whose sd is `reach`. Along y it is nearly normal.
    """
    return y + reach * np.logaddexp(0.0, y - np.log(reach))


def _intercepts_first(model: RegressionSpec) -> list[int]:
    design = model.life.design
    return list(dict.fromkeys([*design.intercepts, *range(len(design.names))]))


def _slope_units(matrix: Matrix) -> Floats:
    """For each column, the coefficient that moves the predictor by about 1 over the data."""
    spreads = np.ptp(matrix.values, axis=0)
    return 1 / np.where(spreads > 0, spreads, lengths(matrix.factor))


def _log_ages_and_weights(data: Lifetimes) -> tuple[Floats, Floats]:
    """A typical log age for each row, and its weight in the first estimate."""
    upper = np.where(data.right_censored, data.lower, data.upper)
    upper = np.where(upper > 0, upper, upper.max() or 1.0)
    ages = (np.log(np.where(data.lower > 0, data.lower, upper)) + np.log(upper)) / 2
    share = _SURVIVOR_WEIGHT * data.failures / data.units if data.failures else 1.0
    return ages, np.where(data.right_censored, share, 1.0) * data.counts
