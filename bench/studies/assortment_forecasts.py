"""`AssortmentModel`'s forecasts beside `AutoForecast`'s and `SalesVAR`'s, on real store sales.

It needs dunnhumby's "Breakfast at the Frat" and Dominick's orange juice in ``../shared/data``.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.studies.price_tests import DATA
from endcap.planning.origins import as_plan, folds, scorable

TARGETS = ("mean", "median", "percentage")
# Of the entries that Microsoft's TSPerf published for its orange juice benchmark.
BEST_MAPE, BEST_WAPE, ROWS = 0.3628, 0.483, 21_054
ROUNDS, ORIGIN = 12, 133


def run() -> Iterator[Table]:
    """Yield each study."""
    if DATA.is_dir():
        frat = ec.read_sales(DATA / "frat/transactions.csv.gz", products=DATA / "frat/products.csv")
        yield from last_quarter(frat)
        yield tsperf(ec.read_sales(DATA / "orange_juice.csv.gz", columns={"display": "deal"}))


def wape(forecasts: pd.DataFrame, units: pd.Series) -> pd.Series:
    """Score each column by its absolute errors, as a share of the units."""
    return forecasts.sub(units, axis=0).abs().sum() / units.sum()


def last_quarter(sales: ec.SalesPanel) -> Iterator[Table]:
    """Forecast each category's last 13 weeks, for all items and for the four that a VAR takes.

    Medians are scored, as they suit absolute errors. The file has no row where nothing sold, so
    the rows are forecast given a sale. ``any_row`` is the median without that knowledge.
    """
    every, four, seconds = {}, {}, {}
    for category in sales.categories:
        past, future = next(folds(sales.select(category=category), 13, 1, 13))
        rows = scorable(past.frame, future, [])
        models = {
            "assortment": ec.AssortmentModel(past),
            "auto": ec.AutoForecast(past),
            "auto_without": ec.AutoForecast(past, assortment=False),
        }
        fits, plan = {}, as_plan(rows)
        for name, model in models.items():
            start = time.process_time()
            fits[name] = model.fit(threads=1, progress=False)
            seconds.setdefault(category, {})[name] = time.process_time() - start
        medians = {name: fit.predict(plan, None, target="median") for name, fit in fits.items()}
        found = pd.DataFrame({name: table["units"] for name, table in medians.items()})
        found.insert(1, "any_row", found["assortment"])
        predict = partial(fits["assortment"].predict, plan, given_sale=True)
        found["assortment"], means = predict(None, target="median")["units"], predict()
        found.insert(1, "its_mean", means["units"])
        every[category] = {
            **wape(found, rows["units"]),
            "its_weight": fits["auto"].candidates.loc["assortment model", "weight"],
            "its_bias": means["units"].sum() / rows["units"].sum() - 1,
            "its_coverage": rows["units"].between(means["lower"], means["upper"]).mean(),
        }
        var = ec.SalesVAR(best := past.top(4)).fit(draws=2, progress=False)
        own = scorable(best.frame, rows.reset_index(), []).set_index("index")
        own = own[var.covers(own)].rename_axis(None)
        found = found.loc[own.index].assign(var=var.predict(as_plan(own), None)["units"])
        four[category] = wape(found, own["units"])
    table, top = pd.DataFrame(every).T, pd.DataFrame(four).T
    met = (table["assortment"] <= 1.07 * table["auto"]).all()
    yield Table("frat's last 13 weeks: WAPE of all items", table, "within 7% of AutoForecast", met)
    met = (top["assortment"] <= top["var"]).all()
    yield Table("The same for the four best sellers", top, "no worse than SalesVAR", met)
    yield Table("Seconds of one core for those fits", pd.DataFrame(seconds).T)


def tsperf(sales: ec.SalesPanel, origin: int = ORIGIN) -> Table:
    """Round r trains through week ``origin + 2r``, and forecasts the second and third after it."""
    frame, parts = sales.frame, []
    for last in range(origin + 2, origin + 2 * ROUNDS + 1, 2):
        past = replace(sales, frame=frame[frame["period"] <= last].reset_index(drop=True))
        future = frame[frame["period"].between(last + 1, last + 3)]
        fits = {
            "AutoForecast": ec.AutoForecast(past, horizon=3).fit(progress=False),
            "AssortmentModel": ec.AssortmentModel(past).fit(progress=False),
        }
        plan, var = as_plan(future), ec.SalesVAR(past).fit(draws=2, progress=False)
        found = {
            f"{name}, {target}": fit.predict(plan, None, target=target)["units"]
            for name, fit in fits.items()
            for target in TARGETS
        }
        found["SalesVAR"] = var.predict(plan, None)["units"]
        parts.append(pd.DataFrame(found)[future["period"] > last + 1])
    forecasts = pd.concat(parts)
    units = frame["units"][forecasts.index]
    table = pd.DataFrame(
        {
            "rows": forecasts.count(),
            "mape": (forecasts.div(units, axis=0) - 1).abs().mean(),
            "wape": wape(forecasts, units),
            "bias": forecasts.sum() / units.sum() - 1,
        }
    )
    met = table.eval(f"rows == {ROWS} and mape < {BEST_MAPE} and wape < {BEST_WAPE}").any()
    target = f"one forecast beats both a MAPE of {BEST_MAPE} and a WAPE of {BEST_WAPE}"
    return Table("TSPerf's orange juice", table, target, met)
