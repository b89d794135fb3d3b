"""What a model is before it is fitted: some sales, and options."""

from typing import Any, Self

import pandas as pd

from endcap.data import SalesPanel


class Specification:
    """Remembers how a model was set up, so that a backtest can set it up again on fewer periods."""

    sales: SalesPanel
    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        """Keep all that the constructor is given, but for the sales."""
        model = super().__new__(cls)
        options.pop("sales", None)
        model._arguments = arguments[1:], options
        return model

    def with_sales(self, sales: SalesPanel) -> Any:
        """Set the model up again, with the same options, on other sales."""
        return self._remade(sales)

    def _remade(self, sales: SalesPanel, **changes: Any) -> Any:
        kind: Any = type(self)
        return kind(sales, *self._arguments[0], **self._arguments[1] | changes)

    def as_modelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Sum sales rows to the products that the fit predicts."""
        return rows
