"""The first stage of prices on instruments, and whether it can be trusted."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.errors import DataError, SpecificationError, listing
from endcap.inference.groups import demeaned
from endcap.inference.instruments import copies_regressor
from endcap.inference.newey_west import score_covariance
from endcap.models.diagnostics import Check
from endcap.models.promotion_logit.identification import redundant
from endcap.models.promotion_logit.sample import Sample
from endcap.models.promotion_logit.settings import Settings

# An F that noise reaches in about one sample of twenty marks an instrument as useless.
_WEAK_F, _USELESS_F = 10, 4


class FirstStage:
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
        lost = redundant(every, groups[fitted])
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
        values = values - others @ np.linalg.lstsq(others[fitted], values[fitted])[0]
        x, z = np.hsplit(values, [len(prices)])
        left = x - z @ np.linalg.lstsq(z[fitted], x[fitted])[0]
        if np.linalg.matrix_rank((x - left)[fitted], 1e-8) < len(prices):
            raise DataError(f"{listing(settings.instruments)} do not move the prices.")

        self.surprises = np.zeros_like(terms)  # the parts of the prices that they leave unexplained
        self.surprises[:, prices] = left * (np.abs(left).max(axis=0) > 1e-9)
        self._x, self._z = x[fitted], z[fitted]
        self._sources = np.array([source[name] for name in kept])

    def checks(self) -> list[Check]:
        """Name the instruments that are weak, useless or the price itself."""
        names = list(dict.fromkeys(self._sources.tolist()))
        suspects = [(brand, "price") for brand in self._sample.utility.brands]
        strength = min(map(self._conditional_f, range(self._x.shape[1])))
        weak = Check.advisory(
            "first_stage_f",
            strength,
            strength >= _WEAK_F,
            f"The weakest price has a first-stage F of {strength:.1f}.",
            f"The instruments are weak ({listing(names)}), so the price effects are unreliable.",
        )
        if weak.status != "ok":
            weak = replace(weak, suspects=tuple(dict.fromkeys(suspects)))

        price = self._x.sum(axis=1)
        useless = [name for name in names if self._f(price, self._of([name])) < _USELESS_F]
        idle = Check.advisory(
            "useless_instruments",
            len(useless),
            not useless,
            f"Prices do not follow {listing(useless)}." if useless else "Each one moves prices.",
            "Leave out what does not move them.",
        )
        copies = [name for name in names if self._copies([name])]
        copies = copies or names * self._copies(names)
        copied = Check.doubting(
            "instrument_copies_price",
            suspects if copies else (),
            f"The price can be worked out from {listing(copies)}, so the estimates are those of "
            "least squares, with their bias."
            if copies
            else "No instrument is the price itself.",
            "Use a cost that is not booked as a share of the price.",
        )
        for check in (weak, copied):
            if check.suspects:
                warnings.warn(check.detail, stacklevel=5)
        return [weak, idle, copied]

    def _of(self, names: Sequence[str]) -> Floats:
        return self._z[:, np.isin(self._sources, names)]

    def _f(self, price: Floats, z: Floats, tested: Floats | None = None) -> float:
        """Return Montiel Olea and Pflueger's effective F, for ``tested`` combinations of ``z``."""
        from scipy.linalg import orth

        basis = orth(z if tested is None else tested, 1e-8)
        scores = basis * _residuals(price, z)[:, None]
        noise = score_covariance(scores, self._times, self._settings.newey_west_lags).matrix
        return float(np.sum((price @ basis) ** 2) / max(np.trace(noise), 1e-12 * (price @ price)))

    def _conditional_f(self, j: int) -> float:
        """Count only what predicts one price beyond the others, as Sanderson and Windmeijer do."""
        price, rivals = self._x[:, j], np.delete(self._x, j, axis=1)
        predicted = rivals - _residuals(rivals, self._z)
        own = price - rivals @ np.linalg.lstsq(predicted, price)[0]
        return self._f(own, self._z, _residuals(self._z, predicted))

    def _copies(self, names: list[str]) -> bool:
        """Look among items too: a brand's price and its instruments weigh them differently."""
        offers = self._sample.offers
        items = offers.groupby(["market", "product", "level"]).ngroup().to_numpy().astype(np.int64)
        values = demeaned(offers[["price", *names]].to_numpy(float), items)
        values /= np.where(values.any(axis=0), values.std(axis=0), 1)
        pairs = (self._x, self._of(names)), (values[:, :1], values[:, 1:])
        with np.errstate(invalid="ignore"):
            shares = [1 - (_residuals(x, z) ** 2).sum(0) / (x**2).sum(0) for x, z in pairs]
        return bool(copies_regressor(np.concatenate(shares)).any())


def _residuals(values: Floats, regressors: Floats) -> Floats:
    return np.asarray(values - regressors @ np.linalg.lstsq(regressors, values)[0])
