"""What a simulator returns."""

from dataclasses import dataclass
from string import ascii_uppercase

import pandas as pd

from endcap.data import SalesPanel


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated sales and the truth behind them.

    Attributes
    ----------
    sales : SalesPanel
    truth : DataFrame
        The true values, in a column ``truth``, beside the keys that the model's own table has.
    """

    sales: SalesPanel
    truth: pd.DataFrame


def letters(count: int) -> list[str]:
    """Name simulated products A, B, C, ..., Z, A2, B2 and so on."""
    return [ascii_uppercase[j % 26] + (str(j // 26 + 1) if j >= 26 else "") for j in range(count)]
