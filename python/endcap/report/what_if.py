"""Every answer that the page's what-if panel can show. The page looks them up and computes none."""

from itertools import product as every
from typing import Any

import numpy as np

from endcap.core.forecaster import Forecaster
from endcap.core.inputs import SUPPORT
from endcap.errors import DataError, SpecificationError
from endcap.planning.caution import elasticity_drivers, unestimated
from endcap.planning.changes import apply, promotion_as_seen, promotion_levels, read_changes
from endcap.planning.scenarios import measures, with_later_periods

PRICE_CHANGES = (-0.3, -0.2, -0.1, -0.05, 0.0, 0.05, 0.1)
DISTRIBUTION_CHANGES = (-0.2, 0.0, 0.2)
PROMOTION_NAMES = {
    "none": "No support",
    "display": "Display",
    "feature": "Feature",
    "feature_display": "Feature and display",
}


def price_driver(fit: Forecaster) -> str | None:
    """Name the driver that a shopper would call the price, if the model has one."""
    drivers = fit.today.behaviour.drivers
    return next((name for name in ("price", "regular_price") if name in drivers), None)


def what_if(fit: Forecaster, products: list[str]) -> dict[str, Any]:
    """Run one period's change for each product, price, promotion and distribution.

    An answer has, for each measure, the change in the product, in all others, and in later periods.
    It, or the change in the others, is None where the model has no estimate.
    """
    today, driver = fit.today, price_driver(fit)
    behaviour = today.behaviour
    plan = with_later_periods(today, today.plan(np.array([today.end])))
    later, before = plan["later"].to_numpy(bool), measures(fit, plan, 0)
    shown = [name for name, values in before.items() if np.isfinite(values).all()]
    axes: dict[str, Any] = {
        "price": PRICE_CHANGES if driver else (0.0,),
        "promotion": promotion_levels(behaviour),
        "distribution": DISTRIBUTION_CHANGES if "distribution" in behaviour.drivers else (0.0,),
    }
    seen = today.observed_range(driver or "price")

    def answer(
        own: np.ndarray, price: float, support: dict[str, float], distribution: float
    ) -> Any:
        given = {f"{driver}_change": price, "distribution_change": distribution}
        wanted: dict[str, Any] = {name: value for name, value in given.items() if value}
        changes = read_changes(wanted | support, behaviour)
        try:
            after = measures(fit, apply(plan, [(c, own) for c in changes], behaviour.drivers), 0)
        except (DataError, SpecificationError):
            return None
        parts = own, ~own & ~later, later
        sums = [[float((after[m] - before[m])[0, rows].sum()) for rows in parts] for m in shown]
        if not np.isfinite(sums).all():
            return None
        moved = bool(wanted) or any(support.values())
        lacking = unestimated(plan, own & moved, before["units"], after["units"])
        if lacking[own].any():
            return None
        if lacking.any() and not sums[0][1]:
            return [[mine, None, afterwards] for mine, _, afterwards in sums]
        return sums

    entries, moving = [], [driver or "price", *SUPPORT]
    for name in products:
        own = (plan["product"] == name).to_numpy() & ~later
        prices, (lowest, highest) = plan[driver or "price"][own], seen.loc[[name]].to_numpy()[0]
        groups, most = (own, ~own & ~later), today.most_support(name)
        supports = [promotion_as_seen(level, most) for level in axes["promotion"]]
        choices = every(axes["price"], supports, axes["distribution"])
        entries.append(
            {
                "name": fit.label(name),
                "price": float(np.average(prices, weights=before["units"][0, own] + 1e-12)),
                "suspect": fit.why_suspect(name, elasticity_drivers(moving)),
                "observed": [
                    bool((prices * (1 + p)).between(lowest - 1e-9, highest + 1e-9).all())
                    for p in axes["price"]
                ],
                "baseline": [[float(before[m][0, rows].sum()) for rows in groups] for m in shown],
                "answers": [answer(own, *choice) for choice in choices],
            }
        )
    axes["promotion"] = [PROMOTION_NAMES[level] for level in axes["promotion"]]
    return {"axes": axes, "measures": shown, "dynamic": bool(later.any()), "products": entries}
