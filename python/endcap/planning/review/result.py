"""What a review of promotions found."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.attribution import Errors, Grid, ratio
from endcap.core.forecaster import Forecaster
from endcap.errors import check_choice, counted
from endcap.inference.intervals import normal_quantile
from endcap.planning.review.ledger import NEGLIGIBLE, Ledger
from endcap.summary import Summarised, Summary

_DEPTHS = {
    0: "under 10%",
    0.1: "10% to 20%",
    0.2: "20% to 30%",
    0.3: "30% to 40%",
    0.4: "40% or more",
}
_KEYS = ("product", "brand", "category", "depth", "support", "evidence")
_SHOWN = 5


class PromotionReview(Summarised):
    """Every past promotion and its return, as `review_promotions` finds them.

    Its tables share these columns, which cover all of a product's markets:

    - ``units`` were sold, ``baseline_units`` would have been without the event, and
      ``incremental_units`` is the difference.
    - ``later_units`` and ``cannibalised_units`` were taken from the product's later periods and
      from other products. They are NaN if the model has no estimate.
    - ``discount_cost`` is the discount on every unit sold, and ``fees`` are those that were given.
    - ``net_margin`` is the change in all products' margin after all of those. ``roi`` divides it
      by the discount and the fees, unless they are under 1% of the revenue, so 0 breaks even.
    - ``break_even_margin`` is the share of the regular prices that margins must exceed for a gain.
      It is infinite if no value was gained even at regular prices.

    Each estimate has limits, such as ``incremental_lower`` and ``roi_upper``.

    Attributes
    ----------
    notes : list of str
        What to bear in mind, such as products whose effects are suspect.
    """

    def __init__(
        self,
        fit: Forecaster,
        grid: Grid,
        ledger: Ledger,
        evidence: pd.Series,
        level: float,
        notes: list[str],
    ) -> None:
        self._fit, self._grid, self._ledger, self._level = fit, grid, ledger, level
        products = grid.products.drop(columns="unit").dropna(axis=1, how="all")
        labels = products.take(ledger.owners).reset_index(drop=True).join(ledger.labels)
        self._labels, self.notes = labels.assign(evidence=evidence.array), notes

    @cached_property
    def events(self) -> pd.DataFrame:
        """A row for each product and run of promoted periods, from ``start`` to ``end``.

        ``markets`` is the most that took part in any of its ``periods``, and ``reach`` their mean
        share of the product's usual sales. ``depth`` is the mean discount on the units there.
        ``support`` is ``none``, ``feature``, ``display`` or ``feature_display``. ``evidence`` is
        the grade of the product's effects.
        """
        table = self._labels.drop(columns="evidence").join(self._measures(None))
        return self._fit.flagged(table.assign(evidence=self._labels["evidence"]))

    @cached_property
    def decomposition(self) -> pd.DataFrame:
        """Each product's ``units`` in each ``period``, and five parts that add up to them.

        ``base`` would have sold if nothing had ever been promoted. ``events`` are their incremental
        units, and ``scattered`` those of promotions too small to be events. ``dip`` and ``rivals``,
        usually negative, are due to its earlier promotions and to other products'.
        """
        parts, grid = self._ledger.parts, self._grid
        sold = parts["units"] > 0
        living = np.maximum.accumulate(sold, 1) & np.maximum.accumulate(sold[:, ::-1], 1)[:, ::-1]
        product, time = np.nonzero(living)
        keys = {
            "product": grid.products["product"].array.take(product),
            "period": grid.periods[time],
        }
        return self._fit.flagged(pd.DataFrame(keys | {n: v[living] for n, v in parts.items()}))

    @property
    def total(self) -> pd.Series:
        """The sums over all the events."""
        return self.by().iloc[0].rename("total")

    def by(self, *keys: str) -> pd.DataFrame:
        """Sum the events by product, brand, category, depth, support or evidence, or by several.

        Parameters
        ----------
        *keys : str
            ``"depth"`` has a band for every ten points of discount.

        Returns
        -------
        DataFrame
            With the number of ``events``. A sum by product also has its ``evidence``.
        """
        labels = self._labels
        if "brand" not in labels:
            labels = labels.assign(brand=labels["product"])
        for key in keys:
            check_choice("A key", key, [name for name in _KEYS if name in labels])
        table, codes = pd.DataFrame({"events": [len(labels)]}), np.zeros(len(labels), np.int64)
        if keys:
            # A fifth off 2.49 is 1.99 or 2.00, and both belong to the same band.
            bands = np.digitize(labels["depth"].round(2), list(_DEPTHS)[1:])
            depth = pd.Categorical.from_codes(bands, pd.Index(_DEPTHS.values()), ordered=True)
            wanted = list(dict.fromkeys([*keys, *["evidence"] * ("product" in keys)]))
            groups = labels.assign(depth=depth).groupby(wanted, dropna=False, observed=True)
            table, codes = (
                groups.size().reset_index(name="events"),
                np.asarray(groups.ngroup(), np.int64),
            )
        return self._fit.flagged(table.join(self._measures(codes)))

    def summary(self) -> Summary:
        """Show the main tables, as text or in a notebook."""
        total, events = self.total, self.events
        priced, write = bool(events["net_margin"].notna().any()), in_figures(total["units"])

        def estimate(name: str, column: str) -> str:
            lower, upper = write(total[f"{name}_lower"]), write(total[f"{name}_upper"])
            return write(total[column]) + f" ({lower} to {upper})" * bool(lower)

        def shown(table: pd.DataFrame, key: str, amounts: list[str]) -> pd.DataFrame:
            table = table.set_index(key)
            found = table[[*amounts, "discount_cost", "net_margin"]].dropna(axis=1, how="all")
            found = found.map(write).rename(columns=lambda name: name.removesuffix("_units"))
            if priced:
                found["roi"] = table["roi"].map("{:+z.0%}".format, na_action="ignore")
            else:
                found["break_even"] = table["break_even_margin"].map(_margin_needed)
            return table[["events"]].join(found).join(table.filter(["evidence"]))

        facts = {
            "Events": f"{len(events):,}, of {counted(events['product'].nunique(), 'product')}",
            "Incremental units": estimate("incremental", "incremental_units"),
            "From later periods": estimate("later", "later_units"),
            "From other products": estimate("cannibalised", "cannibalised_units"),
            "Discounts and fees": write(total["discount_cost"] + total["fees"]),
            "Net margin": estimate("net_margin", "net_margin"),
        }
        if priced:
            lower, upper = events["net_margin_lower"], events["net_margin_upper"]
            facts["Events that paid"] = (
                f"{(events['net_margin'] > 0).sum():,}; {(lower > 0).sum():,} clearly paid and "
                f"{(upper < 0).sum():,} clearly lost"
            )
        else:
            facts["Break-even margin"] = _margin_needed(total["break_even_margin"])
        facts = {name: fact for name, fact in facts.items() if fact}
        facts["Intervals"] = f"{self._level:.0%}"

        units = [f"{name}_units" for name in Errors._fields]
        tables = {f"By {key}": shown(self.by(key), key, units) for key in ("depth", "support")}
        products = self.by("product").nlargest(2 * _SHOWN, "discount_cost")
        tables["The products with the largest discounts"] = shown(products, "product", [])
        sound = events[~events["evidence"].isin(["suspect", "none"])].dropna(subset="net_margin")
        if len(sound):
            ranked = sound.sort_values("net_margin", ascending=False)
            ends = ranked.drop(ranked.index[_SHOWN:-_SHOWN]).set_index(["product", "start"])
            tables["The best and the worst events"] = ends[["periods", "support"]].assign(
                depth=ends["depth"].map("{:.0%}".format), net_margin=ends["net_margin"].map(write)
            )
        return Summary("Promotions", facts, tables, self.notes, self._fit.warning, self._fit.names)

    def _measures(self, codes: Integers | None) -> pd.DataFrame:
        """Sum the amounts and their errors by group, or leave the events apart."""
        ledger = self._ledger
        amounts = ledger.amounts
        priced = amounts["net_margin"].notna().to_numpy()
        spend = amounts["discount_cost"] + amounts["fees"]
        amounts = amounts.assign(
            spend=spend, priced_spend=spend * priced, priced_revenue=amounts["revenue"] * priced
        )
        if codes is not None:
            amounts = amounts.groupby(codes).sum(min_count=1)
            order = np.argsort(codes, kind="stable")
            starts = np.searchsorted(codes[order], np.arange(len(amounts)))
        sums = {str(name): column.to_numpy() for name, column in amounts.items()}

        def limits(name: str, errors: Floats) -> tuple[Floats, Floats]:
            if codes is not None:
                errors = np.add.reduceat(errors[order], starts)
            reach = np.full(len(errors), np.nan)
            if errors.shape[1] > 1:
                reach = normal_quantile(self._level) * errors.std(axis=1, ddof=1)
            return sums[name] - reach, sums[name] + reach

        def net(worth: Floats) -> Floats:
            signed = (worth * [[1], [-1], [-1]]).astype(np.float32)
            return np.asarray(
                sum(w[:, None] * e for w, e in zip(signed, ledger.errors, strict=True))
            )

        found = {name: sums[name] for name in ("units", "baseline_units")}

        def add(name: str, column: str, *values: Floats) -> None:
            found.update(zip((column, f"{name}_lower", f"{name}_upper"), values, strict=True))

        for name, errors in zip(Errors._fields, ledger.errors, strict=True):
            add(name, f"{name}_units", sums[f"{name}_units"], *limits(f"{name}_units", errors))
        found |= {name: sums[name] for name in ("discount_cost", "fees")}
        margins = sums["net_margin"], *limits("net_margin", net(ledger.margins * priced))
        add("net_margin", "net_margin", *margins)
        outlay = sums["priced_spend"] * (sums["priced_spend"] > NEGLIGIBLE * sums["priced_revenue"])
        add("roi", "roi", *(ratio(values, outlay, np.nan) for values in margins))
        values = sums["net_value"], *limits("net_value", net(ledger.prices))[::-1]
        needed = (
            np.where(np.isnan(v), v, ratio(sums["spend"].clip(min=0), v, np.inf)) for v in values
        )
        add("break_even", "break_even_margin", *needed)
        return pd.DataFrame(found)


def _margin_needed(margin: float) -> str:
    return f"{margin:.0%}" if margin < 1 else "over 100%"


def in_figures(size: float, sign: str = "") -> Callable[[float], str]:
    """Return a writer of amounts, with decimals only if sales of this size need them."""
    decimals = int(np.clip(3 - np.floor(np.log10(size or 1)), 0, 6))
    return lambda amount: "" if np.isnan(amount) else f"{amount:{sign}z,.{decimals}f}"
