"""The bias, accuracy and coverage of the tier model, and the size of Hausman's test, simulated."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table

EQUATIONS = {"sales": "y ~ 1 + x1 + [d ~ z1 + z2]", "distribution": "d ~ 1 + x1 + z1 + z2"}
PANELS, CATEGORIES = 100, 100


def run() -> Iterator[Table]:
    """Yield each study."""
    yield from system_studies(PANELS, draws=199)
    yield from tier_studies(CATEGORIES, draws=1000)


def system_studies(panels: int, draws: int) -> Iterator[Table]:
    """Study the effect of the endogenous regressor, in 30 units of 48 periods."""
    found = pd.DataFrame([_one_panel(seed, draws) for seed in range(panels)])
    means, title = found.mean(), f"RandomCoefficientSystem, {panels} panels"

    bias = pd.DataFrame({"bias": means, "monte_carlo_error": found.sem()}).filter(
        like="mean: ", axis=0
    )
    size = bias["bias"].abs()
    met = size["mean: this estimator"] < size["mean: least squares"] / 10
    yield Table(f"{title}: bias of a mean of 1", bias, "a tenth of least squares' at most", met)

    errors = means.filter(like="error: ").to_frame("mean_squared_error")
    met = errors["mean_squared_error"].idxmin() == "error: weighted"
    yield Table(f"{title}: the units' effects", errors, "the weighted estimates are best", met)

    covered = means.filter(like="covers: ").to_frame("coverage")
    met = covered["coverage"].drop("covers: units, the paper's bootstrap").between(0.9, 0.98).all()
    yield Table(f"{title}: 95% intervals", covered, "90% to 98%, but for the paper's", met)
    yield Table(f"{title}: Hausman's test at 5%", means[["rejected"]].to_frame("share"))


def _one_panel(seed: int, draws: int) -> dict[str, float]:
    frame, term = ec.datasets.simulate_system(seed=seed), ("sales", "d")
    truth = frame.groupby("unit")["true_d"].first()
    fit, naive = (
        ec.RandomCoefficientSystem(frame, unit="unit", equations=equations).fit(seed=seed)
        for equations in (EQUATIONS, {"sales": "y ~ 1 + x1 + d"})
    )

    def covers(value: Any, **options: Any) -> float:
        rows = fit.bootstrap(draws, **options).query("equation == 'sales' and term == 'd'")
        return float(
            np.mean((rows["lower"].to_numpy() <= value) & (value <= rows["upper"].to_numpy()))
        )

    mean, errors = fit.params.loc[term], fit.shrunk_params[term] - truth
    return {
        "mean: least squares": naive.params.loc[term, "estimate"] - 1,
        "mean: this estimator": mean["estimate"] - 1,
        "error: separate": ((fit.unit_params[term] - truth) ** 2).mean(),
        "error: pooled": ((mean["estimate"] - truth) ** 2).mean(),
        "error: weighted": (errors**2).mean(),
        "covers: mean, standard error": abs(mean["estimate"] - 1) < 1.96 * mean["std_error"],
        "covers: mean, bootstrap": covers(1),
        "covers: units, standard error": (errors.abs() < 1.96 * fit.shrunk_std_errors[term]).mean(),
        "covers: units, bootstrap": covers(truth.to_numpy(), by_unit=True),
        "covers: units, the paper's bootstrap": covers(
            truth.to_numpy(), by_unit=True, coefficients="fixed"
        ),
        "rejected": (fit.hausman()["p_value"] < 0.05).mean(),
    }


def tier_studies(categories: int, draws: int) -> Iterator[Table]:
    """Study the elasticities of 9 products in 6 regions over 60 months."""
    runs = [_one_category(seed, draws) for seed in range(categories)]
    found = pd.concat([table for table, _ in runs], ignore_index=True)
    found["error"] = found["estimate"] - found["truth"]
    found["covered"] = found["truth"].between(found["lower"], found["upper"])
    title = f"TierModel, {categories} categories"

    def by_effect(values: pd.Series, scope: str, fits: list[str]) -> pd.DataFrame:
        rows = found[found["scope"] == scope]
        return values[rows.index].groupby([rows["effect"], rows["fit"]]).mean().unstack()[fits]

    bias = by_effect(found["error"], "national", ["least squares", "weighted"])
    size = bias.loc["distribution"].abs()
    met = size["weighted"] < size["least squares"] / 5
    yield Table(f"{title}: bias", bias, "on distribution, a fifth of least squares' at most", met)

    errors = by_effect(found["error"] ** 2, "regional", ["separate", "pooled", "weighted"]).dropna()
    met = (errors.idxmin(axis=1) == "weighted").all()
    yield Table(f"{title}: regions' mean squared error", errors, "the weighted are best", met)

    fits = ["weighted", "the paper's bootstrap"]
    covered = pd.concat({s: by_effect(found["covered"], s, fits) for s in ("national", "regional")})
    met = covered["weighted"].between(0.9, 0.98).all()
    yield Table(f"{title}: 95% intervals", covered, "90% to 98%, but for the paper's", met)
    rejected = pd.DataFrame({"share": [np.mean([share for _, share in runs])]}, ["rejected"])
    yield Table(f"{title}: Hausman's test at 5%", rejected)


def _one_category(seed: int, draws: int) -> tuple[pd.DataFrame, float]:
    simulated = ec.datasets.simulate_regions(seed=seed)
    model = ec.TierModel(simulated.sales)
    fits = {
        "weighted": model.fit(draws=draws, seed=seed),
        "the paper's bootstrap": model.fit(draws=draws, seed=seed, coefficients="fixed"),
        "least squares": ec.TierModel(simulated.sales, instruments=()).fit(draws=0),
    }
    tables = [
        fit.elasticities(by=by).assign(fit=name, scope=scope)
        for name, fit in fits.items()
        for by, scope in (("regime", "national"), ("market", "regional"))
    ]
    fit = fits["weighted"]
    own = tables[1].query("product == with_respect_to")
    slopes = fit.comparison().loc[list(own[["product", "market", "driver"]].itertuples(False))]
    separate = own["estimate"] * (slopes["separate"] / slopes["weighted"]).to_numpy()
    tables.append(own.assign(fit="separate", estimate=separate))
    pooled = own["driver"].map(fit.pooled.loc["units", "estimate"])
    tables.append(own.assign(fit="pooled", estimate=pooled))
    table = pd.concat(tables).merge(simulated.truth)
    table["effect"] = table["driver"].where(
        table["product"] == table["with_respect_to"], "cross price"
    )
    return table, float((fit.cross_sections["hausman_p_value"] < 0.05).mean())
