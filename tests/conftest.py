import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(2007)


@pytest.fixture(params=[(), (5,), (2, 3)], ids=str)
def batch(request):
    return request.param
