"""What the result of every model must do. A model's tests subclass `ResultContract`."""

import contextlib
import dataclasses
import itertools
import pickle
import subprocess
import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import endcap as ec
from endcap.core.diagnostics import Check

KEYS = ["product", "with_respect_to", "driver", "horizon"]

PARTS = ("elasticity", "lower", "upper", "evidence")
CUTS = (0, 0.04, 0.06, 0.1, 0.2, 0.3)


def assert_sales_rise(fit, most_products=6):
    """Sales do not fall as a cut deepens or support is added, unless the fit flags the product."""
    today, compared = fit.forecaster.today, 0
    plan = today.plan(np.array([today.end])).drop(columns="time")
    if "price" not in today.behaviour.drivers:
        return
    for product in plan["product"].unique()[:most_products]:
        own, most = (plan["product"] == product).to_numpy(), today.most_support(product)
        flagged = {driver for c in fit._record.checks for p, driver in c.suspects if p == product}
        units = {}
        for size, cut in itertools.product(range(len(most) + 1), CUTS):
            for given in map(frozenset, itertools.combinations(most, size)):
                changed = plan.copy()
                changed.loc[own, "price"] *= 1 - cut
                for name in given:
                    changed.loc[own, name] = most[name]
                with contextlib.suppress(ec.SpecificationError):  # It has no estimate for that.
                    units[given, cut] = fit.forecaster.expected(changed, 0)[0, own].sum()
        for (given, cut), (more, deeper) in itertools.permutations(units, 2):
            added = more - given
            if (given == more and deeper > cut) or (
                cut == deeper and given < more and len(added) == 1
            ):
                compared += 1
                if units[more, deeper] < units[given, cut] * (1 - 1e-9):
                    excuses = {"", *added} if added else flagged - {"regular_price", *most}
                    assert flagged & excuses, (product, given, cut, more, deeper)
    assert compared


class ResultContract:
    """Needs two fixtures: `fit`, which has converged, and `plan`, a data frame for it."""

    preamble = ""  # what a new process must run to know the model

    def test_params_are_named_once_each(self, fit):
        assert {"estimate", "std_error"} <= set(fit.params)
        assert fit.params.index.is_unique
        assert np.isfinite(fit.params["estimate"]).all()

    def test_it_converged_and_says_why(self, fit):
        assert fit.converged is True
        assert set(fit.diagnostics["status"]) <= {"ok", "note"}

    def test_elasticities_are_tidy_and_follow_the_level(self, fit):
        wide, narrow = fit.elasticities(), fit.elasticities(level=0.5)
        assert {*KEYS, "estimate", "std_error", "lower", "upper"} <= set(wide)
        assert set(wide["horizon"]) <= {"immediate", "cumulative", "long_run"}
        assert not wide.drop(columns=["estimate", "std_error", "lower", "upper"]).duplicated().any()
        assert wide["estimate"].between(wide["lower"], wide["upper"]).all()
        assert (wide["upper"] - wide["lower"]).sum() > (narrow["upper"] - narrow["lower"]).sum()

    def test_every_elasticity_is_graded_and_none_is_a_certain_zero(self, fit):
        table = fit.elasticities()
        assert set(table["evidence"]) <= {"own", "borrowed", "suspect"}
        assert table["reason"].str.len().all()
        assert (table["upper"] > table["lower"]).all()

    def test_the_overview_has_one_row_a_product(self, fit):
        table = fit.overview()
        kinds = [f"{kind}_{part}" for kind in ("promo", "regular") for part in PARTS]
        labels = ["product", "name", "category", "revenue_share"]
        assert table.columns.tolist() == [*labels, *kinds, "display_lift", "feature_lift"]
        assert sorted(table["product"]) == sorted(fit.elasticities()["product"].unique())
        assert table["revenue_share"].sum() == pytest.approx(1)
        assert table["promo_elasticity"].between(table["promo_lower"], table["promo_upper"]).all()
        assert (table["promo_elasticity"][table["promo_evidence"] != "suspect"] < 0).all()

    def test_fitted_sales_follow_the_actual_ones(self, fit):
        table = fit.fitted()
        names = ["name"] * bool(fit.names)
        assert table.columns.tolist() == ["market", "product", *names, "period", "units", "fitted"]
        assert not table.duplicated(["market", "product", "period"]).any()
        assert table["fitted"].sum() == pytest.approx(table["units"].sum(), rel=0.1)

    def test_the_forecaster_gives_the_predictions(self, fit):
        today = fit.forecaster.today
        plan = today.plan(np.array([today.end])).drop(columns="time")
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            predicted = fit.predict(plan, level=None)["units"]
        np.testing.assert_allclose(fit.forecaster.expected(plan, 0)[0], predicted)

    def test_sales_rise_with_cuts_and_support(self, fit):
        assert_sales_rise(fit)

    @pytest.mark.parametrize("level", [0, 95, "high"])
    def test_a_level_must_be_a_share(self, fit, plan, level):
        for call in (fit.elasticities, lambda level: fit.predict(plan, level)):
            with pytest.raises(ec.SpecificationError, match="level"):
                call(level)

    def test_predictions_follow_the_plans_rows(self, fit, plan):
        before, shuffled = plan.copy(), plan.sample(frac=1, random_state=1)
        predicted = fit.predict(plan)
        assert predicted["product"].tolist() == plan["product"].tolist()
        assert predicted["units"].between(predicted["lower"], predicted["upper"]).all()
        pd.testing.assert_frame_equal(fit.predict(shuffled), predicted.loc[shuffled.index])
        pd.testing.assert_frame_equal(plan, before)

    def test_intervals_can_be_skipped(self, fit, plan):
        expected = fit.predict(plan).drop(columns=["lower", "upper"])
        pd.testing.assert_frame_equal(fit.predict(plan, level=None), expected)

    def test_an_unknown_product_is_named(self, fit, plan):
        renamed = plan.assign(product=plan["product"].replace({plan["product"].iloc[0]: "novel"}))
        with pytest.raises(ec.DataError, match="novel"):
            fit.predict(renamed)

    def test_the_summary_reads_as_text_and_as_html(self, fit):
        assert str(fit.summary()).startswith(fit.model)
        assert "<table" in fit.summary()._repr_html_()

    def test_the_plot_draws(self, fit, tmp_path):
        figure = fit.plot()
        figure.savefig(tmp_path / "plot.png", dpi=40)
        plt.close(figure)
        assert any(axes.has_data() for axes in figure.axes)

    def test_saving_and_pickling_lose_nothing(self, fit, plan, tmp_path):
        fit.save(tmp_path / "model.endcap")
        for copy in (ec.load(tmp_path / "model.endcap"), pickle.loads(pickle.dumps(fit))):
            assert type(copy) is type(fit)
            assert str(copy.summary()) == str(fit.summary())
            for ask in (
                lambda f: f.params,
                lambda f: f.diagnostics,
                lambda f: f.elasticities(0.9),
                lambda f: f.predict(plan),
            ):
                pd.testing.assert_frame_equal(ask(copy), ask(fit), check_exact=True)

    def test_a_new_process_predicts_the_same_bits(self, fit, plan, tmp_path):
        fit.save(tmp_path / "model.endcap")
        plan.to_parquet(tmp_path / "plan.parquet")
        program = (
            f"import sys; {self.preamble} before = set(sys.modules); import endcap;"
            "endcap.load('model.endcap').predict('plan.parquet').to_parquet('out.parquet');"
            "assert not {'matplotlib', 'typer', 'rich'} & (set(sys.modules) - before)"
        )
        subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
        measures = ["units", "lower", "upper"]
        served = pd.read_parquet(tmp_path / "out.parquet")
        np.testing.assert_array_equal(served[measures], fit.predict(plan)[measures])

    def test_every_table_shows_a_failure(self, fit, plan):
        failure = Check("example", 1.0, "failed", "An example failed.")
        failed = type(fit)(dataclasses.replace(fit._record, checks=[failure]))
        assert not failed.converged
        assert "An example failed." in str(failed.summary())
        for table in (failed.params, failed.elasticities(), failed.predict(plan)):
            assert not table["converged"].any()
