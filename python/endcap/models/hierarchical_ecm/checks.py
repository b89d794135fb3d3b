"""The diagnostics of a fitted `HierarchicalECM`."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.errors import counted, listing
from endcap.inference.chains import r_hat
from endcap.models.diagnostics import Check
from endcap.models.hierarchical_ecm.drivers import Drivers
from endcap.models.hierarchical_ecm.first_level import FirstLevel
from endcap.models.hierarchical_ecm.history import History
from endcap.models.hierarchical_ecm.record import SecondLevel

_LONGER = "Raise draws= or thin=."
# The largest R-hat and the fewest effective draws, for the coefficients and for the spreads.
_LIMITS = {"coefficients": (1.01, 400), "spreads": (1.05, 100)}
# The brands' effects are many and their kept draws few, so the worst R-hat is high by chance.
_BRAND_R_HAT, _CHANCE_DRAWS, _MOST_TESTED = 1.1, 40, 200
_LEAST_ACCEPTANCE = 0.01
# The error-correction test's 5% points beside one integrated driver, without and with a trend.
_UNIT_ROOT = -3.21, -3.69
_VAGUE = 1.0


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
    history: History, drivers: Drivers, draws: FirstLevel, acceptance: Floats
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
            "whose sales drift or have many gaps. Try trend=True, or leave those out.",
        ),
    ]


def data_checks(
    history: History, drivers: Drivers, unit_roots: Floats, second: SecondLevel
) -> list[Check]:
    """Advise on unit roots, given their test statistics (C, I), gaps and vague means."""
    doubtful = history.names(unit_roots > _UNIT_ROOT[drivers.trend])
    complete = history.complete(drivers.covariates)
    used = complete.sum() / np.isfinite(history.log_units).any(axis=2).sum()
    remedy = "a shorter history" if drivers.trend else "trend=True"
    deviations = second.coefficients[..., 0].std(axis=(0, 1)).max(axis=0)
    return [
        Check.advisory(
            "unit_roots",
            len(doubtful),
            not doubtful,
            f"A unit root is not rejected at 5% for {counted(len(doubtful), 'brand')} of "
            f"{len(history.brands):,}.",
            f"The sales of {listing(doubtful, 3)} may not be stationary, and their cumulative and "
            f"long-run effects then mean little. Try {remedy}.",
        ),
        Check.advisory(
            "periods_used",
            used,
            used >= 0.9,
            f"The fit rests on {used:.0%} of the systems' periods with sales.",
            "The others lack a brand; summing SKUs to brands, or a lower max_brands, keeps more.",
        ),
        Check.advisory(
            "mean_effect_error",
            deviations.max(),
            deviations.max() < _VAGUE,
            f"The mean effects have posterior standard deviations of up to {deviations.max():.2f}.",
            f"The {second.prices[int(deviations.argmax())]} moves too little to tell its effects.",
        ),
    ]


def _most_at_odds(draws: Floats) -> Floats:
    """Keep the values whose half-chains' means differ most, since ranking all of them is slow."""
    halves = draws[:, : draws.shape[1] // 2 * 2].reshape(2 * len(draws), -1, draws.shape[2])
    between = halves.mean(axis=1).var(axis=0) / draws.var(axis=(0, 1))
    return draws[..., np.argsort(between)[-_MOST_TESTED:]]
