"""The diagnostics of a fitted `HierarchicalECM`."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import bdtrc, chdtri

from endcap._arrays import Flags, Floats
from endcap.core.diagnostics import Check
from endcap.core.evidence import support_check
from endcap.core.inputs import SUPPORT
from endcap.core.sample_checks import recency_check
from endcap.errors import counted, listing
from endcap.inference.chains import r_hat
from endcap.models.hierarchical_ecm.drivers import Drivers
from endcap.models.hierarchical_ecm.equations import FREEDOM
from endcap.models.hierarchical_ecm.first_level import FirstLevel
from endcap.models.hierarchical_ecm.record import SecondLevel
from endcap.models.hierarchical_ecm.system_history import SystemHistory
from endcap.models.hierarchical_ecm.systems import Systems

_LONGER = "Leave out products with few sales or price changes, or raise draws= or thin=."
# The largest R-hat and the fewest effective draws, for the coefficients and for the spreads.
_LIMITS = {"coefficients": (1.01, 400), "spreads": (1.05, 100)}
# The brands' effects are many and their kept draws few, so the worst R-hat is high by chance.
_BRAND_R_HAT, _CHANCE_DRAWS, _MOST_TESTED = 1.1, 40, 200
_LEAST_ACCEPTANCE = 0.01
# The error-correction test's 5% points beside one integrated driver, without and with a trend.
_UNIT_ROOT = -3.21, -3.69
_VAGUE = 1.0
# Each brand's residuals are tested at the first level, and the count of rejections at the second.
_TEST_LEVEL, _COUNT_LEVEL, _NOTABLE_SHARE = 0.05, 0.01, 0.15


def chain_checks(mixing: pd.DataFrame) -> list[Check]:
    """Check that the chains agree on the second level, and have seen enough of it."""
    checks, is_coefficient = [], mixing.index.str.endswith("]")
    for kind, rows in (
        ("coefficients", mixing[is_coefficient]),
        ("spreads", mixing[~is_coefficient]),
    ):
        (most, least), r_hats = _LIMITS[kind], rows["r_hat"].fillna(np.inf)
        sizes = rows[["ess_bulk", "ess_tail"]].min(axis=1, skipna=False).fillna(0)
        agreement = f"The {kind}' largest R-hat is {r_hats.max():.3f}, for {r_hats.idxmax()}"
        amount = (
            f"The {kind} have {sizes.min():,.0f} effective draws or more, {sizes.idxmin()} least"
        )
        checks += [
            Check.required(
                f"r_hat_{kind}",
                r_hats.max(),
                r_hats.max() < most,
                f"{agreement}; it must be under {most}.",
                _LONGER,
            ),
            Check.required(
                f"effective_draws_{kind}",
                sizes.min(),
                sizes.min() >= least,
                f"{amount}; they need {least}.",
                _LONGER,
            ),
        ]
    return checks


def system_checks(
    history: SystemHistory, drivers: Drivers, draws: FirstLevel, acceptance: Floats
) -> list[Check]:
    """Check that the chains agree on the brands, and move; ``acceptance`` is (chains, C, 2)."""
    (systems, slots), chains = history.places, len(acceptance)
    own = draws.own[:, :, :, drivers.pooled][:, systems, :, :, slots].astype(float)
    own = own.swapaxes(0, 1).reshape(chains, len(draws) // chains, -1)
    worst = np.nan_to_num(r_hat(_most_at_odds(own)), nan=np.inf).max()
    limit = max(_BRAND_R_HAT, 1 + _CHANCE_DRAWS / len(draws))
    lowest = acceptance.min(axis=(0, 2))
    return [
        Check.required(
            "r_hat_brands",
            worst,
            worst < limit,
            f"The brands' own price effects have an R-hat of up to {worst:.3f}; it must be under "
            f"{limit:.2f}.",
            _LONGER,
        ),
        Check.required(
            "acceptance",
            lowest.min(),
            lowest.min() >= _LEAST_ACCEPTANCE,
            f"Every chain accepted {lowest.min():.1%} or more of each system's proposed dynamics.",
            f"A chain is stuck in {listing(history.system_names(lowest < _LEAST_ACCEPTANCE), 3)}, "
            "whose sales drift or have many gaps. Leave those out.",
        ),
    ]


def data_checks(
    history: SystemHistory,
    drivers: Drivers,
    unit_roots: Floats,
    first: FirstLevel,
    second: SecondLevel,
) -> list[Check]:
    """Check for unit roots, given their test statistics (C, I), gaps and vague effects."""
    complete = history.complete(drivers.covariates)
    used = complete.sum() / np.isfinite(history.log_units).any(axis=2).sum()
    return [
        _unit_root_check(history, unit_roots > _UNIT_ROOT[drivers.time.trend], second.prices),
        Check.advisory(
            "periods_used",
            used,
            used >= 0.9,
            f"The fit rests on {used:.0%} of the systems' periods with sales.",
            "The others lack a brand; fewer products, or SKUs summed to brands, keep more.",
        ),
        _vagueness_check(history, drivers, first, second),
    ]


def history_checks(systems: Systems) -> list[Check]:
    """Advise on autocorrelated residuals, and doubt estimates from a small or stale sample."""
    history = systems.history
    statistics = systems.by_slot([block.equations.ljung_box for block in systems.blocks])
    rejected = statistics > chdtri(FREEDOM, _TEST_LEVEL)
    share, products = rejected[history.places].mean(), history.product_codes.max() + 1
    # A product's markets may share their shocks, so only products count as separate tests.
    by_chance = bdtrc(round(share * products) - 1, products, _TEST_LEVEL) > _COUNT_LEVEL
    autocorrelation = Check.advisory(
        "residual_autocorrelation",
        share,
        share < _NOTABLE_SHARE or (by_chance and share <= 0.5),
        f"The residuals of {share:.0%} of the brands are autocorrelated by Ljung and Box's test, "
        f"where chance gives {_TEST_LEVEL:.0%}.",
        f"The model misses some of the dynamics of {listing(history.names(rejected), 3)}, so "
        "cumulative and long-run effects are less certain than their intervals say.",
    )

    (places, slots), (codes, names) = history.places, pd.factorize(history.series["product"])
    complete = history.complete(systems.drivers.covariates)
    sold, used = np.zeros((2, len(names), complete.shape[1]))
    np.add.at(sold, codes, np.isfinite(history.log_units)[places, :, slots])
    np.add.at(used, codes, complete[places])
    return [autocorrelation, recency_check(list(names), sold.T, used.T, history.calendar.per_year)]


def support_checks(history: SystemHistory, drivers: Drivers, draws: FirstLevel) -> list[Check]:
    """Doubt the support that lowers a product's usual sales, summed over its markets."""
    (systems, slots), falling = history.places, []
    usual = np.nanmedian(np.exp(history.log_units[systems, :, slots]), axis=1)
    for name in SUPPORT:
        lifts = draws.own[:, :, 0, drivers.names.index(name)].mean(axis=0, dtype=float)
        gains = pd.Series(usual * np.expm1(lifts[systems, slots])).groupby(
            history.series["product"]
        )
        falling += [(str(product), name) for product, gain in gains.sum().items() if gain < 0]
    return [support_check(falling)]


def _unit_root_check(history: SystemHistory, unrejected: Flags, prices: tuple[str, ...]) -> Check:
    """Doubt the prices of a product whose sales may wander in most of its markets."""
    names = history.names(unrejected)
    check = Check.advisory(
        "unit_roots",
        len(names),
        not names,
        f"A unit root is not rejected at 5% for {counted(len(names), 'brand')} of "
        f"{len(history.series):,}.",
        f"The sales of {listing(names, 3)} may not be stationary, and their cumulative and "
        f"long-run effects then mean little. Try a shorter history, without breaks.",
    )
    shares = pd.Series(unrejected[history.places]).groupby(history.series["product"]).mean()
    wandering = shares.index[shares > 0.5]
    return replace(check, suspects=tuple((name, price) for name in wandering for price in prices))


def _vagueness_check(
    history: SystemHistory, drivers: Drivers, first: FirstLevel, second: SecondLevel
) -> Check:
    """Where a price's mean effect is vague, doubt the products whose own is no clearer."""
    deviations = second.coefficients[..., 0].std(axis=(0, 1)).max(axis=0)
    check = Check.advisory(
        "mean_effect_error",
        deviations.max(),
        deviations.max() < _VAGUE,
        f"The mean effects have posterior standard deviations of up to {deviations.max():.2f}.",
        f"The {second.prices[int(deviations.argmax())]} moves too little to tell its effects.",
    )
    (systems, slots), suspects = history.places, list[tuple[str, str]]()
    for d in np.array(drivers.pooled)[deviations >= _VAGUE].tolist():
        price = drivers.names[d]
        horizon = int(price == "regular_price")  # A lasting change is judged by where it ends.
        draws = pd.DataFrame(first.own[:, systems, horizon, d, slots].T)
        errors = draws.groupby(history.series["product"]).mean().std(axis=1)
        suspects += [(name, price) for name in errors.index[errors >= _VAGUE]]
    return replace(check, suspects=tuple(suspects))


def _most_at_odds(draws: Floats) -> Floats:
    """Keep the values whose half-chains' means differ most, since ranking all of them is slow."""
    halves = draws[:, : draws.shape[1] // 2 * 2].reshape(2 * len(draws), -1, draws.shape[2])
    between = halves.mean(axis=1).var(axis=0) / draws.var(axis=(0, 1))
    return draws[..., np.argsort(between)[-_MOST_TESTED:]]
