import pytest

import endcap as ec
from tests.models.interface import assert_sales_rise


@pytest.fixture(scope="module")
def soda(shared):
    sales, trips = (shared / "data" / f"journey_soda_{n}" for n in ("sales.csv", "trips.csv.gz"))
    return ec.read_sales(sales), ec.read_trips(trips)


@pytest.mark.parametrize("quantities", [False, True])
@pytest.mark.parametrize("method", ["household", "ols"])
def test_the_soda_files_fit_as_they_are(soda, method, quantities):
    fit = ec.HouseholdStoreLogit(*soda, method=method, quantities=quantities, draws=64).fit()
    assert fit.converged
    assert (fit.weekly_elasticities()["mean"] < -1).all()
    assert fit.diagnostics["status"]["panel_purchase_rate"] == "ok"
    assert "528 trips with several products" in " ".join(fit.notes)
    assert "having no price: 7 rows" in " ".join(fit.notes)


def test_soda_sells_more_with_cuts_and_support(soda):
    drivers = ["price", "feature", "display"]
    fit = ec.HouseholdStoreLogit(*soda, drivers=drivers, method="auto", draws=64).fit()
    assert_sales_rise(fit, most_products=12)
    table = fit.elasticities()
    assert (table["upper"] > table["lower"]).all()
