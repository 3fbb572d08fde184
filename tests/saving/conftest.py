import pytest

import gemcmc as gm
from gemcmc.saving import save


@pytest.fixture(scope="session")
def post(bearings):
    return gm.GeneralizedExponential().sample(bearings, chains=2, draws=800, seed=1)


@pytest.fixture(scope="session")
def saved(post, tmp_path_factory):
    return save(post, tmp_path_factory.mktemp("saved") / "fit.nc")
