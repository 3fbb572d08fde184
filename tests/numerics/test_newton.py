import numpy as np
import pytest

from gemcmc.numerics.newton import maximise


def test_a_finite_wall_of_any_height_is_backed_away_from(monkeypatch):
    def walled(points):
        return -np.square(points + 1).sum(axis=0) / 2 - 1e280 * (points[0] > 0.01)

    def eigh(matrix, real=np.linalg.eigh):
        assert np.abs(matrix).max() < 1e150  # whether LAPACK then fails depends on its build
        return real(matrix)

    monkeypatch.setattr(np.linalg, "eigh", eigh)
    top = maximise(walled, np.zeros(3), np.eye(3))
    assert top.is_confirmed
    assert top.position == pytest.approx(-np.ones(3), abs=0.01)
