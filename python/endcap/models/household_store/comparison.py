"""The methods side by side."""

from dataclasses import dataclass

import pandas as pd

from endcap.models.household_store.results import HouseholdStoreLogitResults
from endcap.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class MethodComparison:
    """The result of `HouseholdStoreLogit.compare`.

    Attributes
    ----------
    fits : dict
        Each method's result, by its name.
    """

    fits: dict[str, HouseholdStoreLogitResults]

    @property
    def params(self) -> pd.DataFrame:
        """Each method's ``estimate`` and ``std_error``, as in the paper's Table 3."""
        return pd.concat({method: fit.params for method, fit in self.fits.items()}, axis=1)

    @property
    def own_elasticities(self) -> pd.DataFrame:
        """Each method's own-price elasticities over the periods, as in the paper's Table 4."""
        return pd.concat({m: fit.weekly_elasticities() for m, fit in self.fits.items()}, axis=1)

    @property
    def statistics(self) -> pd.DataFrame:
        """Each method's ``log_likelihood``, its ``bic`` and whether it ``converged``."""
        rows = [(fit.log_likelihood, fit.bic, fit.converged) for fit in self.fits.values()]
        methods = pd.Index(list(self.fits), name="method")
        return pd.DataFrame(rows, methods, ["log_likelihood", "bic", "converged"])

    def summary(self) -> Summary:
        """Show the three tables, as text or in a notebook."""
        tables = {
            "Fit": self.statistics,
            "Parameters": self.params,
            "Own-price elasticities, over the periods": self.own_elasticities,
        }
        failed = [method for method, fit in self.fits.items() if not fit.converged]
        warning = f"These fits did not converge: {', '.join(failed)}." if failed else ""
        facts = {"Data": next(iter(self.fits.values()))._facts()["Data"]}
        return Summary("HouseholdStoreLogit, by method", facts, tables, (), warning)

    def __repr__(self) -> str:
        return str(self.summary())
