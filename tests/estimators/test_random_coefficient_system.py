import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec

EQUATIONS = {"sales": "y ~ 1 + x1 + x2 + [d ~ z1 + z2]", "reach": "d ~ 1 + x1 + x2 + z1 + z2"}


def fitted(frame, equations=EQUATIONS, backend="native", **options):
    model = ec.RandomCoefficientSystem(frame, unit="unit", equations=equations, **options)
    return model.fit(backend=backend)


@pytest.fixture(scope="module")
def frame():
    whole = ec.datasets.simulate_system(units=12, periods=40, regressors=2)
    return whole.sample(frac=0.85, random_state=0)


@pytest.fixture(scope="module")
def fit(frame):
    return fitted(frame)


@pytest.mark.parametrize(
    "formula", [EQUATIONS["sales"], "y ~ 1 + [d + x2 ~ z1 + z2 + I(z1 * z2)] + np.exp(x1)"]
)
def test_each_cross_section_agrees_with_linearmodels(frame, formula):
    peer = pytest.importorskip("linearmodels.iv")
    fit = fitted(frame, {"a": formula, "b": EQUATIONS["reach"]})
    for unit, rows in frame.groupby("unit"):
        expected = peer.IV2SLS.from_formula(formula, rows).fit(cov_type="unadjusted", debiased=True)
        for ours, theirs in (
            (fit.unit_params, expected.params),
            (fit.unit_std_errors, expected.std_errors),
        ):
            theirs = theirs.rename({"Intercept": "const"})
            np.testing.assert_allclose(ours.loc[unit, "a"][theirs.index], theirs, atol=1e-8, rtol=0)
    tests = fit.first_stage().loc[unit, "a", "d"]
    stage = expected.first_stage.diagnostics.loc["d"]
    assert tests["partial_r2"] == pytest.approx(stage["partial.rsquared"])
    assert tests["sargan_p_value"] == pytest.approx(expected.sargan.pval)
    odds = tests["partial_r2"] / (1 - tests["partial_r2"])
    spare = len(rows) - len(expected.first_stage.individual["d"].params)
    assert tests["f_statistic"] == pytest.approx(odds * spare / tests["df"])


@pytest.mark.parametrize("backend", ["native", "python"])
def test_grunfeld_agrees_with_plm(shared, backend):
    frame = pd.read_csv(shared / "data" / "grunfeld.csv").rename(columns={"firm": "unit"})
    expected = pd.read_csv(shared / "reference" / "grunfeld_plm.csv", index_col=0)["value"]
    fit = fitted(frame, {"inv": "inv ~ 1 + value + capital"}, backend, dispersion="swamy")
    found = [*fit.params.to_numpy().T.ravel(), *fit.poolability()["statistic"].iloc[:3]]
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_the_three_stages_follow_their_dense_formulas(frame):
    estimates, covariances = [], []
    for _, rows in frame.assign(one=1.0).groupby("unit"):
        z, x = rows[["one", "x1", "x2", "z1", "z2"]].values, rows[["one", "x1", "x2", "d"]].values
        maps = np.linalg.pinv(z @ np.linalg.pinv(z) @ x), np.linalg.pinv(z)
        own = maps[0] @ rows["y"].values, maps[1] @ rows["d"].values
        errors = [(rows["y"] - x @ own[0]) / np.sqrt(len(x) - 4)]
        errors.append((rows["d"] - z @ own[1]) / np.sqrt(len(x) - 5))
        blocks = [[errors[a] @ errors[b] * maps[a] @ maps[b].T for b in (0, 1)] for a in (0, 1)]
        estimates.append(np.concatenate(own))
        covariances.append(np.block(blocks))
    own, v = np.array(estimates)[..., None], np.array(covariances)
    delta = np.cov(own[..., 0].T)
    weights = np.linalg.inv(v + delta)
    c = np.linalg.inv(weights.sum(axis=0))
    mean = c @ (weights @ own).sum(axis=0)
    weighted = delta @ weights @ own + v @ weights @ mean

    fit = fitted(frame, dispersion="sample")
    np.testing.assert_allclose(fit.params, np.c_[mean, np.sqrt(np.diag(c))], rtol=1e-9)
    np.testing.assert_allclose(fit.shrunk_params, weighted[..., 0], rtol=1e-8)
    known = delta @ weights @ v + v @ weights @ c @ weights @ v
    doubt = np.diag(np.sqrt(2 / (np.linalg.diagonal(weights) ** 2).sum(axis=0)))
    errors = np.linalg.diagonal(known + v @ weights @ doubt @ weights @ v)
    np.testing.assert_allclose(fit.shrunk_std_errors**2, errors, rtol=1e-8)
    statistics = (weighted - own).mT @ np.linalg.pinv(v - known) @ (weighted - own)
    np.testing.assert_allclose(fit.hausman()["statistic"], statistics.ravel(), rtol=1e-6)


def test_least_squares_is_biased_and_the_weighted_estimates_are_best():
    frame, term = ec.datasets.simulate_system(units=150), ("sales", "d")
    fit, naive = (fitted(frame, {"sales": f"y ~ x1 + {d}"}) for d in ("[d ~ z1 + z2]", "d"))
    truth = frame.groupby("unit")["true_d"].first()
    assert naive.params.loc[term, "estimate"] > truth.mean() + 0.3
    assert fit.params.loc[term, "estimate"] == pytest.approx(truth.mean(), abs=0.07)
    rivals = fit.shrunk_params[term], fit.unit_params[term], fit.params.loc[term, "estimate"]
    weighted, separate, pooled = (((rival - truth) ** 2).mean() for rival in rivals)
    assert weighted < 0.7 * min(separate, pooled)
    limits = fit.bootstrap(199, by_unit=True).xs(term, level=[1, 2])
    assert 0.9 <= truth.between(limits["lower"], limits["upper"]).mean() <= 0.99


def test_swamys_test_compares_the_units_with_their_common_fit(frame):
    fit = fitted(frame, {"a": "y ~ 0 + [d ~ z1]"})
    own, precision = fit.unit_params["a", "d"], fit.unit_std_errors["a", "d"] ** -2
    common = np.average(own, weights=precision)
    assert fit.common_params["a", "d"] == pytest.approx(common)
    test = fit.poolability().loc["swamy", "a"]
    assert [test["statistic"], test["df"]] == pytest.approx([precision @ (own - common) ** 2, 11])


def test_the_reduced_form_substitutes_one_equation_into_the_other(frame, fit):
    sales, reach = (fit.params.loc[name, "estimate"] for name in EQUATIONS)
    expected = (sales["d"] * reach).add(sales.drop("d"), fill_value=0)
    np.testing.assert_allclose(fit.reduced_form().loc[expected.index, "y"], expected)
    shrunk = fit.shrunk_params
    through_d = shrunk["sales", "d"] * shrunk["reach", "z1"]
    np.testing.assert_allclose(fit.reduced_form(by_unit=True)["y", "z1"], through_d)
    alone = fitted(frame, {"sales": EQUATIONS["sales"]}).reduced_form()
    np.testing.assert_allclose(alone["d"], fit.unit_params["reach"].mean())


def test_the_bootstrap_follows_the_seed_on_either_backend(frame):
    native, twin = (fitted(frame, backend=b, time="period") for b in ("native", "python"))
    pd.testing.assert_frame_equal(native.bootstrap(20), twin.bootstrap(20), rtol=1e-7)
    assert not native.bootstrap(20).equals(native.bootstrap(20, seed=1))
    ratios = native.bootstrap(400)["std_error"] / native.params["std_error"]
    assert ratios.between(0.7, 1.3).all()


@settings(max_examples=8)
@given(st.integers(0, 99), st.floats(-6, 6))
def test_row_order_and_a_regressors_unit_do_not_matter(frame, seed, power):
    changed = frame.sample(frac=1, random_state=seed).assign(d=frame["d"] * 10**power)
    before, after = (fitted(table, dispersion="diagonal") for table in (frame, changed))
    effects = [found.shrunk_params["sales", "d"] for found in (before, after)]
    np.testing.assert_allclose(effects[0], effects[1] * 10**power, rtol=1e-7)


@pytest.mark.parametrize("backend", ["native", "python"])
@pytest.mark.parametrize("column", ["y", "x1", "d", "z1"])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_no_unit_of_measure_changes_a_statistic(frame, backend, column, factor):
    def statistics(fit):
        draws = fit.bootstrap(5)
        return [
            fit.params["estimate"] / fit.params["std_error"],
            fit.shrunk_params / fit.shrunk_std_errors,
            fit.common_params / fit.params["std_error"],
            draws["estimate"] / draws["std_error"],
            fit.first_stage(),
            fit.hausman(),
            fit.poolability(),
        ]

    changed = frame.assign(**{column: frame[column] * factor})
    before, after = (fitted(table, backend=backend) for table in (frame, changed))
    for found, expected in zip(statistics(after), statistics(before), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert after.notes == before.notes


def test_the_origin_of_a_regressor_changes_no_slope(frame, fit):
    moved = fitted(frame.assign(x1=frame["x1"] + 100))
    slopes = (found.params.drop("const", level="term") for found in (fit, moved))
    pd.testing.assert_frame_equal(*slopes, rtol=1e-6)


def test_the_reduced_form_follows_extreme_units(frame):
    equations, units = {"sales": EQUATIONS["sales"]}, pd.Series({"x1": 1e9, "z1": 1e-9})
    changed = frame.assign(**(frame[units.index] * units))
    before, after = (fitted(t, equations).reduced_form().loc[units.index] for t in (frame, changed))
    pd.testing.assert_frame_equal(after.mul(units, axis=0), before)


def test_a_short_cross_section_gets_the_mean(frame):
    fit = fitted(frame[(frame["unit"] != 3) | (frame["period"] < 5)])
    assert fit.unit_params.loc[3].isna().all()
    assert np.isnan(fit.hausman().loc[3, "p_value"])
    np.testing.assert_allclose(fit.shrunk_params.loc[3], fit.params["estimate"])
    assert "(unit 3), there are too few periods to estimate 'const', 'x1'" in fit.notes[0]


@pytest.mark.parametrize(
    ("columns", "words", "lacking"),
    [
        ({"d": 0.5}, "'d' never varies", ["const", "d"]),
        ({"x2": 0.0}, "'x2' never varies", ["x2"]),
        ({"x2": lambda t: 2 * t["x1"]}, "'x1', 'x2' cannot be told apart", ["x1", "x2"]),
        ({"z1": 1.0, "z2": lambda t: t["x1"]}, "do not identify 'd'", ["const", "x1", "x2", "d"]),
    ],
)
def test_what_one_cross_section_lacks_is_named_and_borrowed(frame, columns, words, lacking):
    fit = fitted(frame.mask(frame["unit"] == 3, frame.assign(**columns), axis=0))
    assert "(unit 3)" in fit.notes[0]
    assert words in fit.notes[0]
    own = fit.unit_params.loc[3, "sales"]
    assert own.index[own.isna()].tolist() == lacking
    assert np.isfinite(fit.bootstrap(10, by_unit=True)).all(axis=None)
    assert np.isfinite(fit.poolability()["statistic"]).all()


def test_few_cross_sections_are_noted(frame):
    assert (
        "3 cross-sections (unit 1, unit 2, unit 3) for 9"
        in fitted(frame.query("unit < 4")).notes[0]
    )
    alone = fitted(frame.query("unit == 1"))
    np.testing.assert_allclose(alone.shrunk_params, alone.unit_params)
    np.testing.assert_allclose(alone.shrunk_std_errors, alone.unit_std_errors)
    assert "nothing is pooled" in str(alone.summary())


def test_missing_values_are_counted_and_text_is_only_a_label(frame):
    kinds = np.where(frame["period"] % 2, "1 / 0", "b ~ [c]")
    table = frame.assign(**{"my [x]": frame["x1"].mask(frame["period"] == 1), "kind": kinds})
    fit = fitted(table.set_index("unit", append=True), {"a": "y ~ `my [x]` + kind + [d ~ z1]"})
    assert fit.params.loc["a"].index.tolist() == ["const", "my [x]", "kind[T.b ~ [c]]", "d"]
    assert f"Left out {(frame['period'] == 1).sum()} rows" in fit.notes[0]


@pytest.mark.parametrize(
    ("equations", "error", "words"),
    [
        ("y ~ x1", ec.SpecificationError, "give each formula a name"),
        ({"a": "y + x1"}, ec.SpecificationError, "must read like"),
        ({"a": "y ~ x1 * [d ~ z1]"}, ec.SpecificationError, "must read like"),
        ({"a": "y ~ absent"}, ec.SpecificationError, "absent"),
        ({"a": "y ~ lag(y)"}, ec.SpecificationError, "another unit"),
        ({"a": "y + d ~ x1"}, ec.SpecificationError, "one numeric dependent"),
        ({"a": "y ~ [d + x1 ~ z1]"}, ec.SpecificationError, r"not identified.*\(d, x1\)"),
        ({"a": "y ~ x1 + [d ~ x1]"}, ec.SpecificationError, "'x1' plays two parts"),
        ({"a": "y ~ x1 + [d ~ I(2 * x1)]"}, ec.DataError, "unit 1.*do not identify 'd'"),
        ({"a": "y ~ true_d"}, ec.DataError, "unit 1.*'true_d' never varies"),
        ({"a": "y ~ I(x1 / 0)"}, ec.DataError, "finite"),
        ({"a": "y ~ x1", "b": "I(1 - y) ~ x1"}, ec.DataError, "collinear in unit 1"),
    ],
)
def test_bad_equations_are_refused(frame, equations, error, words):
    with pytest.raises(error, match=words):
        fitted(frame, equations)
