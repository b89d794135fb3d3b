"""A fit for each category or market, on local cores or on a Dask cluster."""

from endcap.batch.run import Batch, fit_many

__all__ = ["Batch", "fit_many"]
