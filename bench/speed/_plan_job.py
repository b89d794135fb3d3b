"""Times `plan_promotions` on three products. It runs under the released Endcap too.

    python _plan_job.py MODEL FILE ROUNDS

The first run fits MODEL and saves it in FILE, so that every version plans with the same fit.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import scipy.optimize  # noqa: F401  Both versions load it, which is no part of planning.

import endcap as ec


def fitted(model: str) -> object:
    """Fit a model to simulated sales."""
    if model == "SalesVAR":
        return ec.SalesVAR(ec.datasets.simulate_stores().sales).fit(draws=200)
    sales = ec.datasets.simulate_categories(categories=4, brands=3, periods=156, seed=3).sales
    return ec.HierarchicalECM(sales, moderators=(), seasonality=None).fit(chains=2, draws=1000)


def main(model: str, file: str, rounds: str) -> None:
    """Print the least CPU time and the plan's own gain, without a budget and with one."""
    if not Path(file).exists():
        fitted(model).save(file)
    today = ec.load(file).simulate(level=None).plan
    costs = (0.55 * today.groupby("product")["price"].mean()).head(3).to_dict()
    found, budget = {}, None
    for case in ("no budget", "half that spend"):
        seconds = []
        for _ in range(int(rounds)):
            fit, start = ec.load(file), time.process_time()
            plan = ec.plan_promotions(fit, products=list(costs), costs=costs, budget=budget)
            seconds.append(time.process_time() - start)
        gain = plan.gain.estimate + getattr(plan, "optimism", 0)
        found[case], budget = {"seconds": min(seconds), "gain": gain}, round(plan.spend / 2, -2)
    print(json.dumps(found))


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main(*sys.argv[1:])
