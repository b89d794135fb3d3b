"""Promotion plans against the retailer's own calendar, judged by its true, simulated demand.

The rival is the calendar of the same 13 weeks a year before, store by store, at today's regular
prices. Both pay the same fees for features and displays, and the rival pays only for the stores
that had them. The plan's budget is what the rival truly spends. Gains are over no promotions at
all, and count the weeks after.
"""

import warnings
from collections.abc import Iterator

import pandas as pd

import endcap as ec
from bench.harness import Table

SEEDS, PRODUCTS, HORIZON, LATER = 10, 40, 13, 8
FEE = 0.1  # for each support in all stores, as a share of the mean product's weekly revenue
SERIES, SUPPORT = ["market", "product"], ["feature", "display"]


def run() -> Iterator[Table]:
    """Yield each study."""
    rows = pd.DataFrame(
        row
        for shoppers in ("nested", "mixed")
        for seed in range(SEEDS)
        for row in trial(shoppers, seed)
    )
    groups = rows.assign(
        wins=rows["realised"] > rows["rival"],
        loses_money=rows["realised"] < 0,
        covered=rows["realised"].between(rows["lower"], rows["upper"]),
        spend_ratio=rows["spend"] / rows["budget"],
        claimed_ratio=rows["claimed"] / rows["realised"],
        uncorrected_ratio=(rows["claimed"] + rows["optimism"]) / rows["realised"],
    ).groupby(["objective", "shoppers"])
    table = groups.agg(
        rival=("rival", "mean"),
        plan=("realised", "mean"),
        wins=("wins", "mean"),
        loses_money=("loses_money", "mean"),
        spend_ratio=("spend_ratio", "mean"),
        most_spend_ratio=("spend_ratio", "max"),
    )
    title = f"True gains of plans and of last year's calendar, {SEEDS} retailers a row"
    yield Table(title, table, "the plan wins every time", (table["wins"] == 1).all())
    table = groups[["claimed", "realised", "claimed_ratio", "uncorrected_ratio", "covered"]].mean()
    met = table["claimed_ratio"].between(0.75, 1.25).all() and table["covered"].mean() >= 0.85
    target = "claims within 25% on average, and 85% of the 95% intervals cover"
    yield Table("Claimed against realised gains", table, target, met)


def trial(shoppers: str, seed: int) -> Iterator[dict[str, object]]:
    """Plan one retailer's first category, for margin and for revenue."""
    grocer = ec.datasets.simulate_retailer(
        products=2 * PRODUCTS, categories=2, shoppers=shoppers, seed=seed
    )
    with warnings.catch_warnings(action="ignore"):
        fit = ec.AssortmentModel(grocer.sales).fit(threads=1)
    category = grocer.sales.categories[0]
    history = grocer.complete.query("category == @category")
    fee = FEE * history.groupby(["product", "period"])["revenue"].sum().mean()
    plain = without_promotions(history)
    nothing, rival = (judge(grocer, plan, fee) for plan in (plain, year_before(history, plain)))
    for objective in ("margin", "revenue"):
        plan = ec.plan_promotions(
            fit,
            category=category,
            objective=objective,
            fees=dict.fromkeys(SUPPORT, fee),
            budget=rival["spend"],
        )
        found = judge(grocer, with_promotions(plain, plan.promotions), fee)
        yield {
            "shoppers": shoppers,
            "objective": objective,
            "budget": rival["spend"],
            "spend": found["spend"],
            "rival": rival[objective] - nothing[objective],
            "realised": found[objective] - nothing[objective],
            "claimed": plan.gain.estimate,
            "lower": plan.gain.lower,
            "upper": plan.gain.upper,
            "optimism": plan.optimism,
        }


def without_promotions(history: pd.DataFrame) -> pd.DataFrame:
    """Return the coming weeks, with the last week's range, regular prices and costs."""
    end = history["period"].max()
    shelves = history.loc[history["period"] == end, [*SERIES, "regular_price", "cost"]]
    weeks = pd.DataFrame({"period": pd.date_range(end, periods=1 + HORIZON + LATER, freq="7D")[1:]})
    plan = shelves.merge(weeks, how="cross")
    return plan.assign(price=plan["regular_price"], feature=0.0, display=0.0)


def year_before(history: pd.DataFrame, plain: pd.DataFrame) -> pd.DataFrame:
    """Repeat each store's discounts and support of 52 weeks earlier."""
    past = history[[*SERIES, *SUPPORT]].assign(
        period=history["period"] + pd.Timedelta(weeks=52),
        paid=history["price"] / history["regular_price"],
    )
    past = past[past["period"].isin(plain["period"].unique()[:HORIZON])]
    plan = plain.drop(columns=SUPPORT).merge(past, "left", [*SERIES, "period"])
    plan = plan.fillna({"paid": 1.0, **dict.fromkeys(SUPPORT, 0.0)})
    return plan.assign(price=plan["regular_price"] * plan["paid"])


def with_promotions(plain: pd.DataFrame, promotions: pd.DataFrame) -> pd.DataFrame:
    """Run a plan's promotions in every store."""
    plan = plain.merge(promotions, "left", ["product", "period"])
    supports = {name: plan["promotion"].str.contains(name, na=False) * 1.0 for name in SUPPORT}
    return plan.assign(price=plan["regular_price"] * (1 - plan["depth"].fillna(0)), **supports)


def judge(grocer: ec.datasets.RetailerSimulation, plan: pd.DataFrame, fee: float) -> pd.Series:
    """Return a plan's true revenue, its margin after fees, and its spend."""
    units = grocer.expected(plan)
    fees = fee * plan.groupby(["product", "period"])[SUPPORT].mean().sum(axis=None)
    return pd.Series(
        {
            "revenue": units @ plan["price"],
            "margin": units @ (plan["price"] - plan["cost"]) - fees,
            "spend": units @ (plan["regular_price"] - plan["price"]) + fees,
        }
    )
