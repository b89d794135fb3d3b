import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app
from tests.models.interface import ResultContract


class TestInterface(ResultContract):
    pass


def test_the_papers_size_recovers_the_truth():
    simulation = ec.datasets.simulate_categories(seed=1)
    fit = ec.HierarchicalECM(simulation.sales).fit(draws=1000, warmup=100, chains=2, thin=1)
    assert fit.converged
    assert set(fit.params.index) == set(simulation.params.index)
    z = (fit.params["estimate"] - simulation.params) / fit.params["std_error"]
    assert z.abs().max() < 3.8
    assert 0.7 < z.std() < 1.3
    table = simulation.truth.merge(fit.elasticities())
    assert len(table) == len(simulation.truth) == 1000
    assert 0.92 < table["truth"].between(table["lower"], table["upper"]).mean() < 0.98
    lifts = fit.support_effects().groupby(["driver", "horizon"])["estimate"].mean()
    np.testing.assert_allclose(lifts, [0.3, 0.35, 0.2, 0.25], atol=0.04)

    both = fit.two_step().query("driver == 'promo_price'")
    assert ((both["two_step_estimate"] - both["estimate"]).abs() < both["std_error"]).all()


def test_one_brand_agrees_with_least_squares(quick):
    frame = ec.datasets.simulate_categories(categories=1, brands=1, seed=2).sales.frame
    frame = frame.drop(columns=["feature", "display"]).drop([100, 101, 250])
    fit = quick(frame, {"draws": 1000}, seasonality=None, priors=ec.ECMPriors(spread="half_t"))
    series = frame.set_index("period").asfreq("7D")
    logs = np.log(series[["units", "price", "regular_price"]])
    logs["price"] -= logs["regular_price"]
    table = logs.diff().join(logs.shift().add_suffix("_before")).dropna()
    peer = sm.OLS(table["units"], sm.add_constant(table.drop(columns="units"))).fit()
    totals = -peer.params[["price_before", "regular_price_before"]] / peer.params["units_before"]
    expected = [peer.params["price"], totals.iloc[0], peer.params["regular_price"], totals.iloc[1]]
    np.testing.assert_allclose(fit.two_step()["two_step_estimate"], expected, atol=2e-3)
    found = fit.elasticities()
    assert ((found["estimate"] - expected).abs() < 0.3 * found["std_error"]).all()
    assert found["std_error"][0] == pytest.approx(peer.bse["price"], rel=0.12)


def test_the_two_step_is_least_squares_on_the_separate_fits(frame, quick):
    model = ec.HierarchicalECM(frame, moderators=["brand_size"])
    fit, first = quick(frame, moderators=["brand_size"]), model._systems.separate[0].effects
    size = fit.moderators["brand_size"].to_numpy()
    peer = sm.OLS(first[:, -6:-3].ravel(), sm.add_constant((size - size.mean()) / size.std())).fit()
    found = fit.two_step().query("horizon == 'cumulative'")
    np.testing.assert_allclose(found["two_step_estimate"], peer.params)
    np.testing.assert_allclose(found["two_step_std_error"], peer.bse)


def test_a_seed_gives_the_same_draws_whatever_the_threads_backend_and_row_order(frame, quick):
    run = {"draws": 4, "warmup": 2, "seed": 4}
    first = quick(frame, run | {"threads": 1}).draws()
    pd.testing.assert_frame_equal(
        quick(frame[::-1], run | {"threads": 2}).draws(), first, check_exact=True
    )
    pd.testing.assert_frame_equal(
        quick(frame, run | {"backend": "python"}).draws(), first, atol=1e-6
    )
    assert (quick(frame, run | {"seed": 5}).draws() != first).all(axis=None)


def test_cents_and_dollars_give_the_same_elasticities(frame, quick):
    cents = frame.assign(
        **{name: 100 * frame[name] for name in ("price", "regular_price", "revenue")}
    )
    found = (quick(sales, {"draws": 10}).elasticities() for sales in (frame, cents))
    pd.testing.assert_frame_equal(*found, atol=1e-4)


def test_short_chains_warn_and_name_the_parameter(frame):
    with pytest.warns(ec.ConvergenceWarning, match=r"effective draws or more, \w+_price\."):
        fit = ec.HierarchicalECM(frame).fit(draws=4, warmup=0, chains=1)
    assert not fit.converged
    assert not fit.moderator_effects()["converged"].any()


def test_the_papers_order_has_the_same_posterior_and_mixes_worse(frame, quick):
    priors = ec.ECMPriors(spread_scale=1, spread_freedom=4)
    blocked, paper = (
        quick(frame, {"draws": 1200, "sampler": name}, priors=priors).params.filter(
            like="[", axis=0
        )
        for name in ("blocked", "paper")
    )
    errors = sum(fit["std_error"] ** 2 / fit["ess_bulk"] for fit in (blocked, paper)) ** 0.5
    assert ((blocked["estimate"] - paper["estimate"]).abs() < 4 * errors).all()
    assert paper["ess_bulk"].min() < blocked["ess_bulk"].min() / 4


def test_priors_bind(frame, quick):
    tight = ec.ECMPriors(
        coefficients=0.001, other_effects=0.001, spread_scale=1e6, spread_freedom=1e6
    )
    fit = quick(frame, priors=tight)
    assert fit.params["estimate"].filter(like="[").abs().max() < 0.01
    np.testing.assert_allclose(fit.params["estimate"].filter(like="sd."), 1, atol=0.01)
    assert fit.elasticities().query("product != with_respect_to")["estimate"].abs().max() < 0.01


def test_responses_add_up_to_the_elasticities(split, quick):
    fit = quick(split[0].query("product >= '7'"), {"draws": 50})
    keys = ["product", "with_respect_to", "driver"]
    effects = fit.elasticities().pivot(index=keys, columns="horizon", values="estimate")
    paths, sums = (
        fit.responses(150, cumulative=summed).pivot(index=keys, columns="step", values="estimate")
        for summed in (False, True)
    )
    np.testing.assert_allclose(-paths[0], effects["immediate"], atol=1e-5)
    totals = -sums[150].where(effects["long_run"].isna(), paths[150])
    np.testing.assert_allclose(totals, effects["cumulative"].fillna(effects["long_run"]), atol=1e-3)


def test_table_2_and_the_probabilities_agree_with_arviz(fit):
    from arviz_stats.base import array_stats

    tree, table = fit.to_arviz(), fit.moderator_effects(0.9)
    name = "promo_price.cumulative[brand_size]"
    draws = tree["posterior"][name].transpose("chain", "draw").to_numpy()
    row = table.query("horizon == 'cumulative' and moderator == 'brand_size'").iloc[0]
    np.testing.assert_allclose(
        array_stats.hdi(draws.ravel(), 0.9), row[["lower", "upper"]].astype(float)
    )
    assert bool(row["stars"]) == (row["lower"] * row["upper"] > 0)
    assert table["stars"][0] == "***"
    assert float(array_stats.rhat(draws)) == pytest.approx(fit.params.loc[name, "r_hat"])

    brands = tree["posterior_brands"]
    chances = fit.probabilities()
    assert len(chances) == 4
    for effect, other, chance in chances.to_numpy():
        assert chance == pytest.approx(float((abs(brands[effect]) > abs(brands[other])).mean()))
    own = fit.elasticities().query("product == '2B' and horizon == 'long_run'")["estimate"].item()
    assert float(brands["regular_price.long_run"].sel(product="2B").mean()) == pytest.approx(
        own, abs=1e-4
    )


def test_a_new_brand_follows_the_second_level(fit):
    size, params = fit.moderators["brand_size"], fit.params["estimate"]
    sizes = [size.mean(), size.mean() + size.std(ddof=0)]
    found = fit.predict_brand(pd.DataFrame({"product": ["usual", "large"], "brand_size": sizes}))
    usual, large = found[:4], found[4:]
    np.testing.assert_allclose(usual["estimate"], params.filter(like="[const]"))
    np.testing.assert_allclose(
        large["estimate"] - usual["estimate"].to_numpy(), params.filter(like="[brand")
    )
    assert (usual["std_error"].to_numpy() > params.filter(like="sd.").to_numpy()).all()
    np.testing.assert_allclose(fit.predict_brand({})["estimate"], usual["estimate"])
    with pytest.raises(ec.SpecificationError, match=r"'size'.*brand_size"):
        fit.predict_brand({"size": 1})
    with pytest.raises(ec.DataError, match="numbers"):
        fit.predict_brand({"brand_size": "large"})


def test_the_other_figures_draw(fit):
    for figure, count in ((fit.plot_traces(), 8), (fit.plot_moderators(), 4)):
        assert sum(axes.has_data() for axes in figure.axes) == count
        plt.close(figure)
    with pytest.raises(ec.SpecificationError, match="nothing"):
        fit.plot_traces("nothing")


def test_the_command_fits_all_categories(frame, tmp_path, monkeypatch):
    monkeypatch.setitem(ec.HierarchicalECM.fit.__kwdefaults__, "draws", 700)
    frame[frame["product"].isin(["1A", "1B", "2A", "2B"])].to_csv(
        tmp_path / "sales.csv", index=False
    )
    arguments = ["fit", str(tmp_path / "sales.csv"), "--model", "ecm", "--out", str(tmp_path)]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 0, result.output
    assert pd.read_csv(tmp_path / "elasticities.csv")["category"].nunique() == 2
    assert ec.load(tmp_path / "model.endcap").converged
