"""pyblp and xlogit, set up to answer the same questions as Endcap."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Floats


def pyblp_problem(shares: Floats, features: Floats, normals: Floats) -> Any:
    """Make a problem whose tastes for (markets, items, K) features are the (K, draws) normals."""
    import pyblp

    pyblp.options.verbose = False
    (markets, items, count), draws = features.shape, normals.shape[1]
    names = [f"x{k}" for k in range(count)]
    products = dict(zip(names, features.reshape(-1, count).T, strict=True))
    products |= {"market_ids": np.arange(markets).repeat(items), "shares": shares.ravel()}
    products["prices"] = np.ones(shares.size)
    agents = {"market_ids": np.arange(markets).repeat(draws)}
    agents |= {"weights": np.full(markets * draws, 1 / draws), "nodes": np.tile(normals, markets).T}
    formulas = pyblp.Formulation("0 + prices"), pyblp.Formulation(" + ".join(["0", *names]))
    return pyblp.Problem(formulas, products, agent_data=agents)


def pyblp_inversion(
    problem: Any,
    spreads: Sequence[float],
    tolerance: float,
    fixed_point: str = "safe_linear",
    newton: bool = False,
) -> Callable[[], Floats]:
    """Return a job that inverts the shares with pyblp's markets, from the logit's solution."""
    import pyblp
    from pyblp.markets.problem_market import ProblemMarket
    from pyblp.parameters import Parameters

    iteration = pyblp.Iteration("squarem", {"atol": tolerance, "max_evaluations": 20_000})
    if newton:
        limits = {"xtol": tolerance, "ftol": tolerance}
        iteration = pyblp.Iteration("lm", limits, compute_jacobian=True)
    parameters = Parameters(problem, sigma=np.diag(spreads), allow_linear_nans=True)
    values = parameters.sigma, parameters.pi, parameters.rho

    def invert(market: int) -> Floats:
        built = ProblemMarket(problem, market, parameters, *values)
        shares = built.products.shares
        start = np.log(shares / (1 - shares.sum()))
        return built.compute_delta(start, iteration, fixed_point, (1e-300, np.inf))[0].ravel()

    return lambda: np.array([invert(market) for market in problem.unique_market_ids])


def margarine(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """Return the table with a dummy for each product but the first, and the ten terms."""
    frame = pd.read_csv(path)
    names = list(frame["product"].unique()[1:])
    frame = frame.assign(**{name: (frame["product"] == name) * 1.0 for name in names})
    return frame.assign(set=frame.groupby(["household", "trip"]).ngroup()), [*names, "price"]


def xlogit_fit(frame: pd.DataFrame, names: list[str], draws: int, **options: Any) -> Any:
    """Fit independent normal tastes for all the terms, on xlogit's own Halton draws."""
    import xlogit

    model, tastes = xlogit.MixedLogit(), dict.fromkeys(names, "n")
    data = frame[names], frame["chosen"], names, frame["product"], frame["set"], tastes
    with np.errstate(all="ignore"):
        model.fit(*data, panels=frame["household"], n_draws=draws, verbose=0, **options)
    return model
