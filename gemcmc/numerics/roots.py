"""Invert many rising functions at once, such as a cumulative hazard at each of many parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gemcmc.numerics.logmath import quiet

_MOST_ROUNDS = 200
_PRECISION = 2 * np.finfo(float).eps


@quiet
def invert_rising(
    function: Callable[[Any], Any],
    target: Any,
    start: Any = 0.0,
    step: Any = 1.0,
    limit: float = 1e300,
) -> Any:
    """The x at which `function(x)` reaches `target`; ±inf where that is beyond ±`limit`.

    The search goes out from `start` in growing steps, then narrows by Chandrupatla's method.
    `function` always gets whole arrays, so it may close over arrays of parameters, which SciPy's
    elementwise solvers do not allow. It may be infinite in places.
    """

    def excess(x: Any) -> Any:
        return function(x) - target

    a = np.clip(np.where(np.isfinite(start), start, 0.0), -limit, limit)
    a, fa = np.broadcast_arrays(a, excess(a))
    direction = np.where(fa < 0, 1.0, -1.0)
    step = np.where((step > 0) & (step < np.inf), step, 1.0)
    b, fb, growth = a, fa, 2.0
    while (short := (fb * direction < 0) & (b * direction < limit) & np.isfinite(target)).any():
        a, fa = np.where(short, b, a), np.where(short, fb, fa)
        b = np.where(short, np.clip(b + direction * step, -limit, limit), b)
        fb, step, growth = excess(b), step * growth, growth * 1.5
    is_bracketed = fb * direction >= 0
    root = _narrow(excess, np.where(is_bracketed, a, b), fa, b, fb)
    root = np.where(is_bracketed, root, np.where(np.isnan(fb), np.nan, direction * np.inf))
    return np.where(np.isinf(target), target, root)[()]


def _narrow(excess: Callable[[Any], Any], a: Any, fa: Any, b: Any, fb: Any) -> Any:
    share: Any = 0.5
    for _ in range(_MOST_ROUNDS):
        least = (_PRECISION * np.maximum(np.abs(a), np.abs(b)) + 1e-30) / np.abs(b - a)
        is_open = (least < 0.5) & (np.minimum(np.abs(fa), np.abs(fb)) > _PRECISION)
        if not is_open.any():
            break
        x = np.where(is_open, a + np.clip(share, least, 1 - least) * (b - a), a)
        fx = np.where(is_open, excess(x), fa)
        kept = (np.sign(fx) == np.sign(fa)) | ~is_open
        c, fc = np.where(kept, a, b), np.where(kept, fa, fb)
        a, fa, b, fb = x, fx, np.where(kept, b, a), np.where(kept, fb, fa)
        # Interpolate through the three points only where their inverse parabola is monotone.
        place, height = (a - b) / (c - b), (fa - fb) / (fc - fb)
        is_smooth = (height**2 < place) & ((1 - height) ** 2 < 1 - place)
        parabola = fa / (fb - fa) * fc / (fb - fc)
        parabola += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        share = np.where(is_smooth, parabola, 0.5)
    return np.where(np.abs(fa) < np.abs(fb), a, b)
