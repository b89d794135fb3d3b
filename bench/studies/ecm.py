"""Whether the Gibbs sampler draws from its posterior, and finds the truth of simulated sales."""

import warnings
from collections.abc import Iterator

import pandas as pd

import endcap as ec
from bench.ecm_joint import FAULTS, HALF_T, WISHART, draw_problems, joint_test
from bench.harness import Table

CHANCE = 4  # of 100 standard normal values, the largest passes this once in 150 times


def run() -> Iterator[Table]:
    """Yield each study."""
    yield joint_distribution(replicates=5000)
    yield against_numpyro(warmup=200, draws=400)
    yield recovery(panels=4)
    yield two_years(panels=20)
    yield samplers()


def joint_distribution(replicates: int) -> Table:
    """Run the joint-distribution test on each sampler and prior, and then on broken samplers."""
    problems = {
        name: draw_problems(replicates, prior=prior, seed=7)
        for name, prior in (("inverse Wishart", WISHART), ("half-t", HALF_T))
    }
    right = {
        f"{sampler}, {name}": joint_test(drawn, is_blocked=sampler == "blocked")
        for sampler in ("blocked", "paper")
        for name, drawn in problems.items()
    }
    broken = {name: joint_test(problems["inverse Wishart"], spoil=f) for name, f in FAULTS.items()}
    scores = pd.DataFrame(right | broken).abs()
    rows = pd.DataFrame({"functions": scores.count(), "largest_z": scores.max()})
    met = ((rows["largest_z"] > CHANCE) == rows.index.isin(broken)).all()
    target = f"every z is under {CHANCE}, unless a conditional is broken"
    return Table(f"The joint distribution, in {replicates:,} replicates", rows, target, met)


def against_numpyro(warmup: int, draws: int) -> Table:
    """Compare with NUTS on a likelihood that goes week by week, with gaps and seasons."""
    from bench import ecm_numpyro as peer

    frame = ec.datasets.simulate_categories(categories=6, brands=3, periods=80, seed=2).sales.frame
    model = ec.HierarchicalECM(
        frame.drop(frame.index[::61]),
        moderators=["brand_size"],
        seasonality=4,
        second_lag=False,
        priors=ec.ECMPriors(spread_scale=1.5, spread_freedom=5),
    )
    theirs, _ = peer.sample(model, peer.by_week, warmup, draws, centred=False)
    rows = peer.compare(model.fit(draws=5000, progress=False), theirs)
    target = f"every mean within {CHANCE} Monte Carlo standard errors"
    title = "Posterior means: 6 categories, 3 brands, 80 weeks"
    return Table(title, rows, target, rows["z"].abs().max() < CHANCE)


def recovery(panels: int) -> Table:
    """Fit the defaults at the paper's size, and count the 95% intervals that hold the truth."""
    found = []
    for seed in range(panels):
        simulation = ec.datasets.simulate_categories(seed=seed)
        fit = ec.HierarchicalECM(simulation.sales).fit(seed=seed, progress=False)
        params, second, two_step = (
            fit.params.filter(like="[", axis=0),
            fit.moderator_effects(),
            fit.two_step(),
        )
        truth = simulation.params[params.index].to_numpy()
        brands = simulation.truth.merge(fit.elasticities())
        misses = two_step["two_step_estimate"] - truth
        found.append(
            {
                "converged": fit.converged,
                "largest_r_hat": params["r_hat"].max(),
                "least_ess": params[["ess_bulk", "ess_tail"]].min(axis=None),
                "coefficients_covered": (
                    (second["lower"] < truth) & (truth < second["upper"])
                ).mean(),
                "elasticities_covered": brands["truth"]
                .between(brands["lower"], brands["upper"])
                .mean(),
                "rmse": ((second["estimate"] - truth) ** 2).mean() ** 0.5,
                "two_step_rmse": (misses**2).mean() ** 0.5,
                "two_step_covered": (misses.abs() < 1.96 * two_step["two_step_std_error"]).mean(),
            }
        )
    rows = pd.DataFrame(found).astype(float).rename_axis("seed")
    met = rows["largest_r_hat"].max() < 1.01 and rows["least_ess"].min() >= 400
    rows.loc["mean"] = rows.mean()
    met &= (
        rows.loc["mean", ["coefficients_covered", "elasticities_covered"]].between(0.92, 0.98).all()
    )
    target = "R-hat under 1.01, 400 effective draws, and 92% to 98% covered"
    return Table("25 categories, 4 brands, 390 weeks, 15 moderators", rows, target, met)


def two_years(panels: int) -> Table:
    """Score own elasticities and their spreads on 104 weeks, under our priors and the paper's."""
    options = {"default": None, "paper": ec.ECMPriors(spread="inverse_wishart", dynamics="flat")}
    found = []
    for seed in range(panels):
        simulation = ec.datasets.simulate_categories(periods=104, seed=seed)
        for name, priors in options.items():
            with warnings.catch_warnings(action="ignore", category=ec.ConvergenceWarning):
                fit = ec.HierarchicalECM(simulation.sales, priors=priors).fit(
                    draws=300, warmup=100, chains=1, thin=1, seed=seed, progress=False
                )
            own = simulation.truth.merge(fit.elasticities()).query("product == with_respect_to")
            spreads = "sd." + own["driver"] + "." + own["horizon"]
            found.append(
                own.assign(
                    priors=name,
                    covered=own["truth"].between(own["lower"], own["upper"]),
                    spread=spreads.map(fit.params["estimate"]),
                    true_spread=spreads.map(simulation.params),
                )
            )
    groups = pd.concat(found).groupby(["priors", "driver", "horizon"])
    rows = groups[["covered", "spread", "true_spread"]].mean()
    met = rows.loc["default", "covered"].between(0.88, 0.99).all()
    title = f"25 categories, 4 brands, 104 weeks: {panels} simulated panels"
    return Table(title, rows, "88% to 99% covered under the default priors", met)


def samplers() -> Table:
    """Count the effective draws that each sampler gets from 10,000 sweeps, on short histories."""
    model = ec.HierarchicalECM(ec.datasets.simulate_categories(periods=52).sales, moderators=())
    with warnings.catch_warnings(action="ignore", category=ec.ConvergenceWarning):
        fits = {
            name: model.fit(sampler=name, thin=1, progress=False) for name in ("blocked", "paper")
        }
    rows = pd.DataFrame({name: fit.params["ess_bulk"] for name, fit in fits.items()})
    return Table("Effective draws: 25 categories, 52 weeks, no moderators", rows)
