"""Each law's terms in single precision, against those in double."""

import itertools

import numpy as np
import pytest

from gemcmc import families
from gemcmc.numerics.logmath import quiet

LAWS = [
    family().standard
    for family in (
        families.Exponential,
        families.Weibull,
        families.LogNormal,
        families.LogLogistic,
        families.GeneralizedExponential,
        families.ExponentiatedWeibull,
    )
]
FAR = np.geomspace(6, 1e4, 300)
U = np.concatenate([-FAR, np.linspace(-6, 6, 601), FAR])[:, None]


@quiet
@pytest.mark.parametrize("term", ["log_density", "log_sf"])
@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.title)
def test_a_rough_term_is_right_or_not_finite(law, term):
    logs = [-120, -95, -30, -4, -0.7, 0, 0.3, 1.9, 2.1, 8, 30, 85, 120]
    for shapes in itertools.product(logs, repeat=len(law.shapes)):
        own = [np.full((1, 1), float(each)) for each in shapes]
        rough, exact = (getattr(law, name)(U, *own) for name in (f"rough_{term}", term))
        assert rough.dtype == np.float32
        # Rounding a large argument or log shape costs as much as its size.
        size = 1 + np.abs(exact) + 3 * np.abs(shapes).sum()
        slope = np.abs(getattr(law, term)(U * (1 + 1e-7), *own) - exact)
        is_right = np.abs(rough - exact) < 1e-6 * size + 3 * slope + 2e-7 * np.abs(U).clip(0, 90)
        assert np.all(is_right | ~np.isfinite(rough)), shapes
        if np.abs(shapes).max(initial=0) < 1:
            assert np.isfinite(rough[np.abs(U) < 3]).all()
