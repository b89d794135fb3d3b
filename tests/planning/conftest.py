import pytest

from tests.support.fits import MODELS, small_fit


@pytest.fixture(params=MODELS)
def fit(request):
    return small_fit(request.param)


@pytest.fixture
def var():
    return small_fit("SalesVAR")


@pytest.fixture
def logit():
    return small_fit("PromotionLogit")
