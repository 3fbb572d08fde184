import pytest

import gemcmc as gm


@pytest.fixture(scope="session")
def samples(bearings):
    return gm.GeneralizedExponential().sample(bearings, chains=2, draws=4000, seed=1)


@pytest.fixture(scope="session")
def exact(bearings):
    return gm.GeneralizedExponential().integrate(bearings)


@pytest.fixture(scope="session")
def mle(bearings):
    return gm.GeneralizedExponential().mle(bearings)


@pytest.fixture(scope="session")
def warranty():
    return gm.GeneralizedExponential().sample(gm.datasets.load("simulated_warranty"), seed=1)
