import numpy as np
import pandas as pd
import pytest

import endcap as ec
from endcap.estimators.random_coefficients.serial import error_weights, short_panel_bias


def fitted(frame, formula):
    return ec.RandomCoefficientSystem(frame, unit="unit", equations={"e": formula}).fit(threads=1)


def autoregression(units, periods):
    """A series that keeps half of its last value, beside one that ignores it."""
    random = np.random.default_rng(0)
    y, x = random.normal(size=(2, units, 30 + periods))
    for t in range(1, y.shape[1]):
        y[:, t] += 0.5 * y[:, t - 1]
        x[:, t] += 0.8 * x[:, t - 1]
    columns = {"y": y[:, 30:], "last": y[:, 29:-1], "x": x[:, 30:]}
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    noise = random.normal(0, 0.5, len(frame))
    return frame.assign(unit=np.arange(units).repeat(periods), d=frame["last"] + noise)


@pytest.fixture(scope="module")
def frame():
    table = ec.datasets.simulate_system()
    return table.assign(noise=np.random.default_rng(1).normal(size=len(table)))


def test_sound_instruments_get_no_note(frame):
    assert fitted(frame, "y ~ x1 + [d ~ z1 + z2]").notes == []
    assert not any("useless" in note for note in fitted(frame, "y ~ [d + x1 ~ z1 + I(x1)]").notes)


def test_a_useless_instrument_is_named(frame):
    (note,) = fitted(frame, "y ~ x1 + [d ~ z1 + z2 + noise]").notes
    assert note.startswith("In equation 'e', 'noise' is useless")
    weak, useless = fitted(frame, "y ~ x1 + [d ~ noise]").notes
    assert "first-stage F of 'd'" in weak
    assert "the instruments are weak ('noise')" in weak
    assert "'noise' is useless" in useless


@pytest.mark.parametrize("digits", [1, 15])
def test_an_instrument_that_is_the_regressor_is_named(frame, digits):
    table = frame.assign(copy=(0.7 * frame["d"]).round(digits))
    fit = fitted(table, "y ~ x1 + [d ~ z1 + copy]")
    assert fit.notes[0].startswith("In equation 'e', 'copy' explains")
    assert "'d' itself" in fit.notes[0]


@pytest.mark.parametrize("term", ["last", "[d ~ last]"])
def test_short_panel_bias_is_named_and_has_about_the_right_size(term):
    fit = fitted(autoregression(200, 20), f"y ~ {term}")
    assert any("short-panel bias" in note for note in fit.notes)
    found = short_panel_bias(fit._found, 0, error_weights(fit._found, 0))[-1]
    nickell = -(1 + 0.5) / 20
    assert found == pytest.approx(nickell, rel=0.4)


def test_long_panels_and_exogenous_regressors_have_no_such_note():
    assert fitted(autoregression(8, 400), "y ~ last").notes == []
    assert fitted(autoregression(200, 20), "y ~ x").notes == []


def test_tests_that_rest_on_few_cross_sections_say_so(frame):
    fit = fitted(frame.query("unit <= 3 or period <= 2"), "y ~ x1")
    assert "only 3 of 30 cross-sections (unit 1, unit 2, unit 3)" in fit.notes[-1]
    with pytest.warns(UserWarning, match="only 3 of 30"):
        fit.poolability()
