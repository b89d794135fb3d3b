"""The first stage of prices on instruments, and whether it can be trusted."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.diagnostics import Check
from endcap.errors import DataError, SpecificationError, listing, users_level
from endcap.inference.groups import demeaned
from endcap.inference.instruments import (
    WEAK_F,
    copies_regressor,
    describe_copy,
    describe_useless,
    describe_weak,
    is_useless,
)
from endcap.inference.rank import independent_basis, is_left, shared_rank
from endcap.inference.robust_covariance import score_covariance
from endcap.inference.two_stage import FirstStage, TwoStage, partial_out
from endcap.models.promotion_logit.identification import redundant
from endcap.models.promotion_logit.sample import Sample
from endcap.models.promotion_logit.settings import Settings


class PriceInstruments:
    """Gives each level's price the instruments under that level."""

    def __init__(
        self, sample: Sample, settings: Settings, terms: Floats, fitted: Flags, notes: list[str]
    ) -> None:
        cells, utility = sample.cells, sample.utility
        self._sample, self._settings = sample, settings
        self._times = cells.times[fitted]
        groups, shares = utility.effect_of(cells.table), utility.price_shares(cells)
        prices = [utility.terms.index(name) for name in shares]
        controls = {name: terms[:, j] for j, name in enumerate(utility.terms) if j not in prices}
        columns, source = {}, {}
        for name in settings.instruments:
            for price, share in shares.items():
                columns[f"{name} for {price}"] = cells[name] * share / (cells[name].std() or 1)
                source[f"{name} for {price}"] = name
        every = {name: values[fitted] for name, values in (controls | columns).items()}
        lost = [name for name in redundant(every, groups[fitted]) if name in columns]
        kept = [name for name in columns if name not in lost]
        if len(kept) < len(prices):
            raise SpecificationError(
                f"{len(prices)} price effects need as many instruments, but only {len(kept)} are "
                f"left: {listing(lost)} are constant or collinear with the controls."
            )
        if lost:
            notes.append(f"Dropped instruments that are constant or collinear: {listing(lost)}.")

        # Prices, instruments and controls about their groups' means, then without the controls.
        parts = [terms[:, prices], *(columns[name] for name in kept), *controls.values()]
        values = np.column_stack(parts)
        values -= pd.DataFrame(values[fitted]).groupby(groups[fitted]).mean().to_numpy()[groups]
        values, others = np.hsplit(values, [len(prices) + len(kept)])
        x, z = np.hsplit(partial_out(values, others, fitted), [len(prices)])
        self._x, self._z = x[fitted], z[fitted]
        if shared_rank(*(independent_basis(v).vectors for v in (self._x, self._z))) < len(prices):
            raise DataError(f"{listing(settings.instruments)} do not move the prices.")

        left = partial_out(x, z, fitted)
        self.surprises = np.zeros_like(terms)  # the parts of the prices that they leave unexplained
        self.surprises[:, prices] = left * is_left(left, x)
        self._sources = np.array([source[name] for name in kept])

    def checks(self) -> list[Check]:
        """Name the instruments that are weak, useless or the price itself."""
        names = list(dict.fromkeys(self._sources.tolist()))
        suspects = [(brand, "price") for brand in self._sample.utility.brands]
        strength = min(map(self._conditional_f, range(self._x.shape[1])))
        weak = Check.advisory(
            "first_stage_f",
            strength,
            strength >= WEAK_F,
            f"The first-stage F of the weakest price is {strength:.1f}.",
            describe_weak(names),
        )
        if weak.status != "ok":
            weak = replace(weak, suspects=tuple(suspects))

        price = self._x.sum(axis=1)
        useless = [name for name in names if is_useless(self._f(price, self._of([name])))]
        idle = Check.advisory(
            "useless_instruments",
            len(useless),
            not useless,
            f"Prices do not follow {listing(useless)}." if useless else "Each one moves prices.",
            f"{describe_useless(useless, ['price'])} Leave it out.",
        )
        copies = [name for name in names if self._copies([name])]
        copies = copies or names * self._copies(names)
        copied = Check.doubting(
            "instrument_copies_price",
            suspects if copies else (),
            f"The price can be worked out from {listing(copies)}, exactly or nearly."
            if copies
            else "No instrument is the price itself.",
            f"{describe_copy('the price')} Use a cost that is not booked as a share of the price.",
        )
        for check in (weak, copied):
            if check.suspects:
                warnings.warn(check.detail, stacklevel=users_level())
        return [weak, idle, copied]

    def _of(self, names: Sequence[str]) -> Floats:
        return self._z[:, np.isin(self._sources, names)]

    def _f(self, price: Floats, z: Floats) -> float:
        """Return the effective F, for errors that markets share and that last."""
        stage, lags = FirstStage(price, z), self._settings.newey_west_lags
        errors = stage.residuals[:, None]
        return stage.effective_f(lambda w: score_covariance(w * errors, self._times, lags).matrix)

    def _conditional_f(self, j: int) -> float:
        """Count only what predicts one price beyond the others, as Sanderson and Windmeijer do."""
        on_rivals = TwoStage.of(np.delete(self._x, j, axis=1), self._z)
        return self._f(on_rivals.residuals(self._x[:, j]), on_rivals.spare)

    def _copies(self, names: list[str]) -> bool:
        """Look among items too: a brand's price and its instruments weigh them differently."""
        offers = self._sample.offers
        items = offers.groupby(["market", "product", "level"]).ngroup().to_numpy().astype(np.int64)
        values = demeaned(offers[["price", *names]].to_numpy(float), items)
        stages = [FirstStage(price, self._of(names)) for price in self._x.T]
        stages.append(FirstStage(values[:, 0], values[:, 1:]))
        return bool(copies_regressor([stage.partial_r2 for stage in stages]).any())
