"""A model that `endcap check` recommends must fit."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from endcap.cli import app
from tests.support.shelves import plain_sales


def spoiled(seed):
    """Give each product one of the faults of real files."""
    random = np.random.default_rng(seed)
    weeks = int(random.choice([12, 30, 60]))
    sales = plain_sales(
        "ABCDEFGH"[: random.integers(1, 9)], random.choice([1, 3, 8]), weeks, seed=seed
    )
    first = sales.query("product == 'A'")
    faults = [
        lambda rows: rows,
        lambda rows: rows[rows["t"] < 3].assign(units=lambda r: 99 * r["units"]),
        lambda rows: rows[rows["t"] > weeks // 2],
        lambda rows: rows[rows["t"] < weeks // 2],
        lambda rows: rows.sample(frac=0.6, random_state=seed),
        lambda rows: rows.assign(price=3.0),
        lambda rows: rows.assign(
            price=first["price"].to_numpy(), display=first["display"].to_numpy()
        ),
        lambda rows: rows.assign(display=1.0 * (rows["t"] == weeks - 1)),
        lambda rows: rows.assign(units=random.poisson(0.7, len(rows))),
    ]
    parts = (faults[random.integers(len(faults))](rows) for _, rows in sales.groupby("product"))
    return pd.concat(parts).drop(columns=["t", "regular_price"])


@pytest.mark.parametrize("seed", range(12))
def test_the_recommended_model_fits(seed, tmp_path):
    spoiled(seed).to_csv(path := str(tmp_path / "sales.csv"), index=False)
    advice = CliRunner().invoke(app, ["check", path]).stdout
    result = CliRunner().invoke(app, ["fit", path, "--out", str(tmp_path), "--no-report"])
    assert result.exit_code in ((0, 3) if "endcap fit would choose" in advice else (1,))
    assert (tmp_path / "elasticities.csv").exists() != ("No model suits" in result.stderr)
