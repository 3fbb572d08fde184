import os

import pytest
from hypothesis import settings

import gemcmc as gm

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def bearings():
    return gm.datasets.load("ball_bearings")
