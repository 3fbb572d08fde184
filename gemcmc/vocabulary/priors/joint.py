"""A prior on several parameters at once, given as a log density."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.numerics.arguments import is_number
from gemcmc.numerics.errors import GemcmcError, UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.vocabulary.priors.base import Prior, Tails
from gemcmc.vocabulary.ranges import RANGES

_NUDGE = 1e-4  # off a removable singularity, such as that of GE's information at alpha = 1
_FAR = np.array([8.0, 11, 14, 18, 24, 32, 48, 80, 140])  # the logs at which tails are measured
_SAME_SLOPE, _PLUNGE = 0.01, 50.0
_OTHERS = (-1.3, 0.4, 1.7)  # the other parameters' logs meanwhile


class JointPrior:
    """One prior for several parameters. Give it to each of them, as in `alpha=prior, lam=prior`.

    A density gives no draws, so there is no prior predictive or calibration. A NaN where the
    posterior has mass is refused.

    Args:
        log_density: The log density of the parameters themselves, not of their logs, up to a
            constant. It takes an array for each, and gives -inf where they are ruled out.
        names: The parameters that it takes, in order; by default, the names of its arguments.
        bounds: The lowest and highest value of any parameter that it confines. With these the
            engines keep inside, which is quicker and more exact than meeting a -inf.
        normalised: Whether it integrates to 1, as a marginal likelihood needs.
    """

    def __init__(
        self,
        log_density: Callable[..., Any],
        *,
        names: Sequence[str] | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        normalised: bool = False,
    ) -> None:
        if not callable(log_density):
            raise GemcmcError(
                f"A joint prior needs a function, not {log_density!r:.80}.",
                "Give one such as lambda alpha, lam: -np.log(alpha * lam).",
            )
        self.log_density, self.normalised = log_density, bool(normalised)
        self.names = _names(log_density, names)
        self.bounds = {
            name: _bounds(name, ends, self.names) for name, ends in (bounds or {}).items()
        }

    def __repr__(self) -> str:
        return f"JointPrior({getattr(self.log_density, '__name__', 'log_density')})"

    @quiet
    def evaluated(self, values: Mapping[str, Any]) -> Any:
        """The user's function, which may be NaN where its arithmetic gives out."""
        arguments = np.broadcast_arrays(*(np.asarray(values[n], dtype=float) for n in self.names))
        flat = [each.flatten() for each in arguments]
        found = self._called(flat)
        if (is_lost := ~(found < np.inf)).any():
            near = [each[is_lost] * (1 + _NUDGE * (1 + i / 7)) for i, each in enumerate(flat)]
            found[is_lost] = self._called(near)
        return np.where(found < np.inf, found, np.nan).reshape(arguments[0].shape)

    def _called(self, arguments: Sequence[Any]) -> Any:
        try:
            found = np.asarray(self.log_density(*arguments), dtype=float)
            return np.broadcast_to(found, arguments[0].shape).copy()
        except (TypeError, ValueError) as error:
            raise GemcmcError(
                f"{self!r} does not give one number for each point, when given an array for each "
                f"of {', '.join(self.names)}: {error!s:.150}",
                "Write it with NumPy's functions, or wrap it in np.vectorize and give names=.",
            ) from error


class JointMember(Prior):
    """One parameter's place in a joint prior. Its own density only keeps it within bounds."""

    def __init__(self, joint: JointPrior, name: str, range: str) -> None:
        if name not in joint.names:
            raise GemcmcError(
                f"{joint!r} was given for {name}, but it takes {', '.join(joint.names)}.",
                "Name its arguments after the parameters, or give names=.",
            )
        self.joint, self.name, self.range, self.is_proper = joint, name, range, joint.normalised
        low, high = joint.bounds.get(name, (-math.inf, math.inf))
        self._ends = max(low, RANGES[range].low), min(high, RANGES[range].high)
        if not self._ends[0] < self._ends[1]:
            raise GemcmcError(f"The bounds of {name} leave it no {range} value.")

    @property
    @quiet
    def log_bounds(self) -> tuple[float, float]:
        low, high = (float(RANGES[self.range].link(end)) for end in self._ends)
        return low, high

    @property
    def log_centre(self) -> float | None:
        low, high = self.log_bounds
        if math.isinf(low):
            return None if math.isinf(high) else high - 1
        return low + 1 if math.isinf(high) else (low + high) / 2

    @property
    def spread(self) -> float:
        return math.inf if self.range == "real" else 1.0

    @cached_property
    def tails(self) -> Tails:
        """A tail that is not plainly a power is taken to be light, and left to the engines."""
        at_zero, at_infinity = self._power(-1.0), self._power(1.0)
        return Tails(at_zero, at_infinity, math.inf if at_infinity == -math.inf else 0, *self._ends)

    def log_density(self, log_value: Any) -> Any:
        low, high = self.log_bounds
        return np.where((low <= log_value) & (log_value <= high), 0.0, -np.inf)[()]

    def probability_below(self, log_value: Any) -> Any:
        return np.full(np.shape(log_value), np.nan)[()]

    def draw_logs(self, rng: np.random.Generator, size: int) -> Any:
        raise UndefinedEstimateError(
            f"{self.joint!r} is only a density, so it cannot be drawn from.",
            f"Give {self.name} a prior of its own, or state its true value.",
        )

    def __repr__(self) -> str:
        return repr(self.joint)

    @quiet
    def _power(self, side: float) -> float:
        """The slope far out on one side, if it is the same whatever the other parameters are."""
        light = -side * math.inf
        if self.is_proper or self.range != "positive" or math.isfinite(self.log_bounds[side > 0]):
            return light
        slopes = []
        for log in _OTHERS:
            values = {name: self._inside(name, math.exp(log)) for name in self.joint.names}
            heights = self.joint.evaluated(values | {self.name: np.exp(side * _FAR)}) + side * _FAR
            slopes.append(_settled_slope(heights))
        return side * round(slopes[0], 2) if np.ptp(slopes) < _SAME_SLOPE else light

    def _inside(self, name: str, value: float) -> float:
        low, high = self.joint.bounds.get(name, (0.0, math.inf))
        if high == math.inf:
            return max(low, 0.0) + value
        return high - value if low == -math.inf else low + (high - low) * value / (1 + value)


@quiet
def joint_log_densities(
    priors: Mapping[str, Prior], known: Mapping[str, float], logs: Mapping[str, Any]
) -> dict[str, Any]:
    """Each joint prior's density of its members' logs; NaN where it could not be computed."""
    members = {key: prior for key, prior in priors.items() if isinstance(prior, JointMember)}
    found = {}
    for joint in dict.fromkeys(member.joint for member in members.values()):
        own = {key: member for key, member in members.items() if member.joint is joint}
        named = [member.name for member in own.values()]
        for name in joint.names:
            if named.count(name) != 1 and (name in named or name not in known):
                what = "stands for several parameters" if name in named else "was not given it"
                raise GemcmcError(
                    f"{joint!r} takes {name}, which {what}.",
                    "Give the same JointPrior, or a known value, to each parameter that it takes.",
                )
        values = {m.name: RANGES[m.range].unlink(logs[key]) for key, m in own.items()}
        jacobian = sum(RANGES[m.range].log_slope(logs[key]) for key, m in own.items())
        found[f"{joint!r} on {', '.join(own)}"] = joint.evaluated({**known, **values}) + jacobian
    return found


def require_whole_joint_priors(priors: Mapping[str, Prior]) -> None:
    """A density's slice at a known value gives the right posterior, but not its mass."""
    members = [prior for prior in priors.values() if isinstance(prior, JointMember)]
    for joint in dict.fromkeys(member.joint for member in members):
        free = [member.name for member in members if member.joint is joint]
        most = max(map(free.count, joint.names))  # once for each failure mode that it serves
        if known := [name for name in joint.names if free.count(name) < most]:
            raise UndefinedEstimateError(
                f"With {' and '.join(known)} known, {joint!r} no longer integrates to 1, so the "
                "marginal likelihood would be off by a factor.",
                "Give the free parameters a normalised prior that takes no known one.",
            )


def _settled_slope(heights: Any) -> float:
    """Outwards. NaN if it never settles, or if the density plunges farther out."""
    slopes = np.diff(heights) / np.diff(_FAR)
    settled = np.flatnonzero(np.abs(np.diff(slopes)) < _SAME_SLOPE / 2) + 1
    if not len(settled):
        return math.nan
    last = settled[-1]
    line = heights[last] + slopes[last] * (_FAR - _FAR[last])
    return math.nan if np.any((heights < line - _PLUNGE)[last:]) else float(slopes[last])


def _names(function: Callable[..., Any], given: Sequence[str] | None) -> tuple[str, ...]:
    if given is None:
        try:
            arguments = list(inspect.signature(function).parameters.values())
        except ValueError:
            arguments = []
        plain = (each for each in arguments if each.kind <= each.POSITIONAL_OR_KEYWORD)
        given = [each.name for each in plain if each.default is each.empty]
    names = (given,) if isinstance(given, str) else tuple(given)
    if not names or len(set(names)) < len(names):
        raise GemcmcError(
            "It is not clear which parameters the joint prior takes.",
            "Give each once, as in names=('alpha', 'lam').",
        )
    return names


def _bounds(name: str, ends: Any, names: Sequence[str]) -> tuple[float, float]:
    is_pair = np.shape(ends) == (2,) and all(map(is_number, ends))
    if name not in names or not is_pair or not ends[0] < ends[1]:
        raise GemcmcError(
            f"{name!r}: {ends!r:.60} does not bound one of {', '.join(names)}.",
            f"Give the low end and then the high one, as in bounds={{{names[0]!r}: (1, np.inf)}}.",
        )
    return float(ends[0]), float(ends[1])
