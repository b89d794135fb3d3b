import numpy as np
import pandas as pd
import pytest

import endcap as ec


def fitted(frame, formula, **options):
    model = ec.RandomCoefficientSystem(frame, unit="unit", equations={"e": formula}, **options)
    return model.fit(threads=1)


def estimates(frame, formula, **options):
    return fitted(frame, formula, **options).params.loc["e", "estimate"]


@pytest.fixture(scope="module")
def frame():
    random = np.random.default_rng(0)
    z, u, x = random.normal(size=(3, 1200))
    table = pd.DataFrame({"unit": np.arange(6).repeat(200), "t": np.tile(np.arange(200), 6)})
    table = table.assign(x=x, z=z, kind=random.choice(list("abc"), 1200), on=x > 0)
    table["deal"], table["push"] = np.where([2 * z + u > 0, z > 0], "on", "off")
    table["y"] = 5 + 2 * (table["deal"] == "on") + (table["kind"] == "c") + 0.5 * u
    return table


def test_without_a_constant_an_instrumented_label_keeps_all_its_levels(frame):
    plain = frame[frame["kind"] != "c"]
    found = estimates(plain, "y ~ 0 + [deal ~ push]")
    assert found.to_dict() == pytest.approx({"deal[off]": 5, "deal[on]": 7}, abs=0.1)
    assert estimates(plain, "y ~ 0 + [deal ~ 1 + z]").tolist() == pytest.approx([5, 7], abs=0.1)


def test_a_label_loses_a_level_where_another_spans_the_constant(frame):
    expected = {"kind[a]": 5, "kind[b]": 5, "kind[c]": 6, "deal[T.on]": 2}
    found = estimates(frame, "y ~ 0 + kind + [deal ~ push]")
    assert found.to_dict() == pytest.approx(expected, abs=0.1)


def test_an_instrumented_interaction_loses_the_level_that_its_main_effect_has(frame):
    table = frame.assign(y=frame["x"] * (1 + (frame["deal"] == "on")) + 0.1 * frame["y"])
    found = estimates(table, "y ~ x + [x:deal ~ x:push]")
    assert found.iloc[1:].to_dict() == pytest.approx({"x": 1, "x:deal[T.on]": 1}, abs=0.05)


@pytest.mark.parametrize(
    "term",
    [
        "x.shift(1)",
        "x.diff()",
        "I(x.rolling(3).mean())",
        "x.cumsum()",
        "I(x.ewm(3).mean())",
        "np.roll(x, 1)",
        "{x.where(t > 0).ffill()}",
        "C(kind.shift(1))",
        "[x ~ z.shift(-1)]",
    ],
)
@pytest.mark.parametrize("order", [["unit", "t"], ["t", "unit"]])
def test_a_term_that_reaches_into_another_unit_is_refused(frame, term, order):
    with pytest.raises(ec.SpecificationError, match=r"another unit.*groupby"):
        fitted(frame.sort_values(order), f"y ~ {term}")


def test_a_term_that_stays_in_its_unit_is_the_same_as_a_column(frame):
    formula, table = "y ~ I(x.groupby(unit).shift(1)) + scale(z)", frame.sort_values("t")
    expected = estimates(table.assign(a=table.groupby("unit")["x"].shift()), "y ~ a + scale(z)")
    np.testing.assert_allclose(estimates(table, formula, time="t"), expected)
    with pytest.raises(ec.SpecificationError, match="order of the rows"):
        fitted(table.sample(frac=1, random_state=0), formula, time="t")


@pytest.mark.parametrize(
    "convert",
    [
        lambda t: t.convert_dtypes(),
        lambda t: t.convert_dtypes(dtype_backend="pyarrow"),
        lambda t: t.assign(kind=pd.Categorical(t["kind"], list("0abcd"))),
        lambda t: t.astype({"kind": "string", "deal": "category"}).astype({"kind": "category"}),
    ],
)
def test_nullable_and_categorical_columns_fit_as_plain_ones_do(frame, convert):
    table = frame.assign(kind=frame["kind"].mask(frame["t"] == 3), half=frame["t"] % 2)
    table["x"] = table["x"].mask(table["t"] == 5)
    formula = "y ~ x + on + kind + C(half) + [deal ~ push]"
    pd.testing.assert_series_equal(estimates(convert(table), formula), estimates(table, formula))


@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_level_that_only_incomplete_rows_have_is_no_level(frame, dtype):
    table = frame.assign(y=frame["y"].mask(frame["kind"] == "a")).astype({"kind": dtype})
    for label in ("kind", "C(kind)"):
        found = estimates(table, f"y ~ {label} + [deal ~ push]")
        assert found.tolist() == pytest.approx([5, 1, 2], abs=0.1)
