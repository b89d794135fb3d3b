import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logsumexp, softmax

import endcap as ec
from bench.peers import margarine, xlogit_fit
from tests.support.derivatives import check_derivative
from tests.support.kernels import NATIVE

KEYS = {
    "household": "household",
    "choice_set": "trip",
    "alternative": "product",
    "chosen": "chosen",
}
TASTES = {"fixed": ["display"], "random": ["price", "quality"], "draws": 200}


def model(frame, **options):
    return ec.MixedLogit(frame, **KEYS, **TASTES | options)


@pytest.fixture(scope="module")
def data():
    return ec.datasets.simulate_choices(households=800, correlation=0.5)


@pytest.fixture(scope="module")
def fit(data):
    return model(data.frame, correlated=["price", "quality"]).fit()


@pytest.fixture(scope="module")
def small():
    return ec.datasets.simulate_choices(households=60, seed=1).frame


def test_the_truth_is_recovered_from_ragged_sets(data, fit):
    table = fit.params.join(data.truth)
    assert fit.converged
    assert ((table["estimate"] - table["truth"]).abs() < 3 * table["std_error"]).all()
    assert (table["std_error"] < 0.1).all()
    assert fit.taste_covariance.loc["price", "price"] == pytest.approx(
        table.loc["sd.price", "estimate"] ** 2
    )
    assert "6,400 choices of 800 households" in str(fit.summary())


def test_a_fits_value_can_be_evaluated_again(data, fit):
    values = fit.params["estimate"].copy()
    values[[f"sd.{name}" for name in fit.mirrored]] *= -1
    again = model(data.frame, correlated=["price", "quality"]).log_likelihood(values)
    assert again == pytest.approx(fit.log_likelihood, abs=1e-7)


@pytest.mark.parametrize("options", [{}, {"correlated": ["price", "quality"]}, {"classes": 3}])
def test_the_gradient(small, options):
    likelihood = model(small, **options)._likelihood(0, NATIVE)
    point = np.random.default_rng(0).normal(0, 0.5, 3 + likelihood.mixing.size)
    check_derivative(lambda at: likelihood(at)[0], likelihood(point)[1], point)


def test_the_likelihood_and_posteriors_are_those_of_the_definition(small):
    normals = np.random.default_rng(0).normal(size=(60, 2, 50))
    fit = model(small, draws=normals).fit()
    values = fit.params["estimate"]
    signs = np.where(np.isin(["price", "quality"], fit.mirrored), -1, 1)
    spreads, total = values[["sd.price", "sd.quality"]].to_numpy() * signs, 0
    for (home, rows), draws in zip(small.groupby("household"), normals, strict=True):
        tastes = values[["price", "quality"]].to_numpy()[:, None] + spreads[:, None] * draws
        logs = np.zeros(50)
        table = rows[["trip", "price", "quality", "display", "chosen"]].to_numpy()
        for offer in (table[table[:, 0] == trip] for trip in range(1, 9)):
            utility = offer[:, 1:3] @ tastes + values["display"] * offer[:, 3:4]
            logs += offer[:, 4] @ utility - np.log(np.exp(utility).sum(axis=0))
        total += logsumexp(logs) - np.log(50)
        mean = tastes @ softmax(logs)
        spread = np.sqrt(tastes**2 @ softmax(logs) - mean**2)
        np.testing.assert_allclose(fit.household_tastes().loc[home], [*mean, *spread])
    assert fit.log_likelihood == pytest.approx(total)


def test_without_random_tastes_it_is_a_logit_with_clustered_errors():
    import statsmodels.api as sm

    frame = ec.datasets.simulate_choices(households=200, products=2).frame
    names = ["price", "quality", "display"]
    fit = model(frame, fixed=names, random=()).fit()
    first, second = (rows.reset_index() for _, rows in frame.groupby("product"))
    clusters = {"groups": first["household"], "use_correction": False}
    theirs = sm.Logit(first["chosen"], first[names] - second[names]).fit(
        disp=0, cov_type="cluster", cov_kwds=clusters
    )
    np.testing.assert_allclose(fit.params["estimate"], theirs.params, atol=3e-4)
    np.testing.assert_allclose(fit.params["std_error"], theirs.bse * (200 / 199) ** 0.5, rtol=1e-3)
    np.testing.assert_allclose(fit.predict(frame)[::2], theirs.predict(), atol=2e-4)


def test_latent_classes_are_recovered():
    frame, random = ec.datasets.simulate_choices(households=600).frame, np.random.default_rng(0)
    is_small = random.random(601) < 0.3
    price = np.where(is_small, -2.5, -0.3)[frame["household"]]
    utility = price * frame["price"] + 0.8 * frame["quality"] + random.gumbel(size=len(frame))
    frame["chosen"] = utility == utility.groupby([frame["household"], frame["trip"]]).transform(
        "max"
    )
    classes = model(frame, fixed=["quality"], random=["price"], classes=2)
    fit = classes.fit()
    truth = {"share.class[1]": 0.7, "class[1].price": -0.3, "class[2].price": -2.5, "price": -0.96}
    table = fit.params.loc[list(truth)]
    assert ((table["estimate"] - pd.Series(truth)).abs() < 3 * table["std_error"]).all()
    assert ((fit.household_tastes()["class[2]"] > 0.5) == is_small[1:]).mean() > 0.9
    assert classes.log_likelihood(fit.params["estimate"]) == pytest.approx(fit.log_likelihood)


def test_order_units_threads_and_backend_do_not_matter(small):
    expected = model(small).fit(threads=1).params
    shuffled = small.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(model(shuffled).fit(threads=2).params, expected, check_exact=True)
    pd.testing.assert_frame_equal(model(small).fit(backend="python").params, expected, rtol=1e-4)
    cents = model(small.assign(price=100 * small["price"])).fit().params
    cents.loc[["price", "sd.price"]] *= 100
    pd.testing.assert_frame_equal(cents, expected, rtol=1e-4)


def test_labels_become_dummies_and_predictions_follow_the_rows(small):
    fit = model(small, fixed=["product"]).fit()
    assert [name for name in fit.params.index if "[" in name] == [f"product[{p}]" for p in "BCDE"]
    shuffled = small.sample(frac=1, random_state=0).drop(columns="chosen")
    chances = fit.predict(shuffled)
    pd.testing.assert_series_equal(chances.sort_index(), fit.predict(small))
    np.testing.assert_allclose(chances.groupby([small["household"], small["trip"]]).sum(), 1)
    with pytest.raises(ec.DataError, match="not fitted to product Z"):
        fit.predict(small.replace({"product": {"A": "Z"}}))


def test_a_spread_of_zero_is_flagged_and_keeps_an_error(small):
    noise = np.random.default_rng(3).normal(size=len(small))
    fit = model(small.assign(noise=noise), random=["price", "quality", "noise"], draws=2000).fit()
    assert "boundary, for noise" in fit.notes[0]
    assert fit.params.loc["sd.noise", "estimate"] >= 0
    assert fit.params.loc["sd.noise", "std_error"] > 0.05


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f.assign(chosen=0), {}, "Exactly one alternative.*household 1, trip 1"),
        (lambda f: f.assign(chosen=2 * f["chosen"]), {}, "must be 1 for the chosen"),
        (lambda f: pd.concat([f, f.head(1)]), {}, "duplicate keys"),
        (lambda f: f.assign(price=f["price"].mask(f.index == 3)), {}, "'price' is empty in rows 3"),
        (
            lambda f: (
                f.astype({"price": str})
                .replace({"price": {"2.0": "x"}})
                .assign(price=lambda g: g["price"].mask(g.index == 0, "free"))
            ),
            {},
            "finite numbers",
        ),
        (lambda f: f.assign(age=f["household"]), {"fixed": ["age"]}, "'age' is the same"),
        (
            lambda f: f.assign(tax=f["price"] / 5),
            {"fixed": ["tax"]},
            "tax is constant or collinear",
        ),
        (lambda f: f.assign(tell=f["chosen"]), {"fixed": ["tell"]}, "no finite estimate"),
        (lambda f: f, {"fixed": ["colour"]}, "no column 'colour'"),
        (lambda f: f, {"fixed": ["price"]}, "one part only"),
        (lambda f: f, {"fixed": (), "random": ()}, "Name the columns"),
        (lambda f: f, {"correlated": ["display"]}, "in random too"),
        (lambda f: f, {"classes": 1}, "classes"),
        (lambda f: f, {"draws": 0}, "draws"),
        (lambda f: f, {"draws": np.zeros((3, 9))}, r"shaped \(60, 2, draws\)"),
    ],
)
def test_bad_input_is_named(small, change, options, message):
    with pytest.raises((ec.DataError, ec.SpecificationError), match=message):
        model(change(small), **options)


def test_margarine_has_xlogits_likelihood_and_at_least_its_optimum(shared):
    pytest.importorskip("xlogit")
    frame, names = margarine(shared / "data" / "margarine.csv.gz")
    ours = ec.MixedLogit(frame, **KEYS, random=names, draws=20)
    point = np.append(np.linspace(-1, -8, 10), np.linspace(3, -1.5, 10))
    theirs = xlogit_fit(frame, names, 20, init_coeff=point, maxiter=0, skip_std_errs=True)
    values = dict(zip(theirs.coeff_names, theirs.coeff_, strict=True))
    assert ours.log_likelihood(values) == pytest.approx(theirs.loglikelihood, abs=1e-6, rel=0)
    # xlogit 0.2.7 takes over a minute to reach this; the benchmark runs it in full.
    assert ec.MixedLogit(frame, **KEYS, random=names).fit().log_likelihood >= -5224.4354


@pytest.mark.parametrize(
    "options", [{"draws": np.random.default_rng(0).normal(size=(2, 40))}, {"classes": 2}]
)
def test_a_weight_of_two_counts_a_household_twice(small, options):
    frame = small.assign(weight=1 + (small["household"] <= 20))
    twice = pd.concat([frame, frame.query("weight == 2").eval("household = household + 1000")])
    weighted = model(frame, **options, weights="weight")
    fit, expected = weighted.fit(), model(twice, **options).fit()
    np.testing.assert_allclose(fit.params["estimate"], expected.params["estimate"], atol=1e-5)
    assert fit.log_likelihood == pytest.approx(expected.log_likelihood, abs=1e-7)
    np.testing.assert_allclose(fit.predict(small), expected.predict(small), atol=1e-5)
    np.testing.assert_allclose(fit.household_tastes(), expected.household_tastes()[:60], atol=1e-4)
    values = fit.params["estimate"].copy()
    values[[f"sd.{name}" for name in fit.mirrored]] *= -1
    assert weighted.log_likelihood(values) == pytest.approx(fit.log_likelihood)
    assert "weight, in effect 53 households" in str(fit.summary())


def test_weighted_errors_are_a_surveys_whatever_the_weights_unit():
    frame, names = ec.datasets.simulate_choices(households=200, products=2).frame, ["price"]
    weights = np.random.default_rng(0).lognormal(size=200)
    frame["weight"] = weights[frame["household"] - 1]
    fit, other = (
        model(table, fixed=names, random=(), weights="weight").fit()
        for table in (frame, frame.eval("weight = 1e9 * weight")[::-1])
    )
    first, second = (rows.reset_index() for _, rows in frame.groupby("product"))
    x, w = first["price"] - second["price"], first["weight"]
    chance = expit(fit.params["estimate"]["price"] * x)
    scores = (w * x * (first["chosen"] - chance)).groupby(first["household"]).sum()
    error = np.sqrt(200 / 199 * (scores**2).sum()) / (w * x**2 * chance * (1 - chance)).sum()
    assert scores.sum() == pytest.approx(0, abs=1e-4)
    assert fit.params["std_error"]["price"] == pytest.approx(error, rel=1e-3)
    pd.testing.assert_frame_equal(other.params, fit.params)
    assert other.bic == pytest.approx(fit.bic)


def test_zero_weights_leave_households_out_and_lopsided_ones_get_a_note(small):
    fit = model(small.assign(weight=small["household"] > 10), weights="weight").fit()
    pd.testing.assert_frame_equal(fit.params, model(small.query("household > 10")).fit().params)
    assert fit.notes[0] == "Left out 10 households with a weight of zero."
    lopsided = small.assign(weight=np.where(small["household"] <= 5, 100, 1))
    assert "in effect 6.2 households" in model(lopsided, weights="weight").fit().notes[0]


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        (lambda f: np.where(f.index == 3, np.nan, 1), "'weight' is empty in rows 3"),
        (lambda f: 2 - f["household"], "'weight' is negative"),
        (lambda f: np.inf, "finite numbers"),
        (lambda f: "heavy", "finite numbers"),
        (lambda f: f["trip"], "differs among the rows of household 1"),
        (lambda f: 0, "two households or more"),
    ],
)
def test_bad_weights_are_named(small, weight, message):
    with pytest.raises(ec.DataError, match=message):
        model(small.assign(weight=weight), weights="weight")


def test_weights_must_name_a_column(small):
    with pytest.raises(ec.SpecificationError, match="must name a column"):
        model(small, weights=np.ones(60))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_no_unit_changes_a_t_statistic(small, unit):
    scaled = small.assign(price=unit * small["price"], display=small["display"] / unit)
    found, expected = (
        model(table, correlated=["price", "quality"]).fit().params.eval("estimate / std_error")
        for table in (scaled, small)
    )
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize("kind", ["string", "category"])
def test_nullable_and_categorical_labels_fit_as_text_does(small, kind):
    text = small.astype({"household": str, "trip": str})
    text["chosen"] = np.where(small["chosen"], "yes", "no")
    typed = text.convert_dtypes()
    for name in ("household", "trip", "product", "chosen") * (kind == "category"):
        typed[name] = pd.Categorical(text[name], ["unused", *sorted(set(text[name]))[::-1]])
    fit, expected = (model(table, fixed=["product"]).fit() for table in (typed, text))
    pd.testing.assert_frame_equal(fit.params, expected.params, check_exact=True)
    pd.testing.assert_frame_equal(fit.household_tastes(), expected.household_tastes())
    pd.testing.assert_series_equal(fit.predict(typed), expected.predict(text))


def test_a_coefficient_that_the_choices_cannot_pin_down_has_no_error(small):
    # Together the two terms pick every choice of five households, though neither does alone.
    noise = np.random.default_rng(0).normal(size=len(small))
    tell = noise + small["chosen"] * (small["household"] <= 5)
    frame = small.assign(noise=noise, tell=tell)
    fit = model(frame, fixed=["price", "noise", "tell"], random=()).fit()
    assert fit.params["std_error"].isna().tolist() == [False, True, True]
    assert "flat in 1 direction" in fit.notes[0]
