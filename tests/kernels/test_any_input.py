"""Spoils the arguments of real calls to every compiled function. None may crash or hang."""

import contextlib
import dataclasses
import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec
from endcap.kernels import loader
from endcap.kernels.execution import Execution
from endcap.kernels.text.cells import text_cells
from tests.support.panels import model, panel

FUNCTIONS = [name for name in dir(loader.native) if name[0] != "_" and name != "build_info"]
ODD_NUMBERS = [np.nan, np.inf, -np.inf, 0.0, -1.0, 1e300, -1e300, 1e-310]
ODD_POSITIONS = [-1, 0, 1, 2**31, 2**62, -(2**62)]


def use_every_kernel():
    small = model(panel(3, 20), exog=["x"]).fit()
    small.irf(2, draws=20)
    small.poolability(draws=20)
    moments, free = small._estimate.design.moments, small._estimate.estimator.free
    loader.native.kronecker_gls(moments.scatter, small._estimate.fit.unit_sigma, free, Execution())
    loader.native.swamy(moments.means, moments.scatter, "clip", Execution())
    for size in (2, 3):
        ec.kernels.mvn_rectangle(-np.ones((2, size)), np.ones((2, size)), 0.5 + np.eye(size) / 2)
    ec.kernels.store_type_probabilities([[0.5, 0.5], [0.2, 0.8]], 0.5)
    text_cells(b"a,1\nb,2\n", ",", 2, np.array([True, False]))

    ec.AssortmentModel(ec.datasets.simulate_retailer(products=4, markets=2, periods=20).sales).fit()
    chains = ec.datasets.simulate_chains(markets=2, periods=12).sales
    ec.PromotionLogit(chains, random=["price"], draws=8, trend=0).fit().elasticities()
    trips = ec.datasets.simulate_households(
        products=3, periods=12, households=40, trips=500, purchase_rate=0.3
    )
    ec.HouseholdStoreLogit(trips.sales, trips.trips, draws=8).fit().elasticities()
    keys = {"household": "household", "choice_set": "trip", "alternative": "product"}
    choices = ec.datasets.simulate_choices(households=20).frame
    ec.MixedLogit(choices, **keys, chosen="chosen", random=["price"], draws=8).fit()
    brands = ec.datasets.simulate_categories(categories=3, brands=2, periods=60).sales
    ec.HierarchicalECM(brands, moderators=()).fit(draws=20, warmup=0, chains=1, thin=1)
    ec.TierModel(ec.datasets.simulate_regions(products=2, markets=3).sales).fit(draws=20)


@pytest.fixture(scope="module")
def calls():
    """The arguments of each function's first call."""
    with mock.patch.object(loader, "native", mock.Mock(wraps=loader.native)) as spy:
        with warnings.catch_warnings(action="ignore"):
            use_every_kernel()
        return {name: getattr(spy, name).call_args_list[0].args for name in FUNCTIONS}


def changed(value, change):
    """Rebuild some arguments with a change to each of their arrays."""
    if isinstance(value, np.ndarray):
        return change(value)
    if isinstance(value, tuple | list):
        return getattr(value, "_make", type(value))(changed(item, change) for item in value)
    if dataclasses.is_dataclass(value):
        return dataclasses.replace(value, **{k: changed(v, change) for k, v in vars(value).items()})
    return value


def arrays_of(arguments):
    found = []
    changed(arguments, lambda array: found.append(array) or array)
    return found


def survives(name, arguments):
    """Call a function, which may refuse its input but must then still work."""
    with contextlib.suppress(ValueError):  # LinAlgError is one.
        getattr(loader.native, name)(*arguments)


def answer(name, arguments):
    return [array.tobytes() for array in arrays_of(getattr(loader.native, name)(*arguments))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_strided_arrays_give_the_same_bits(calls, name):
    strided = changed(calls[name], lambda array: np.stack([array, array], axis=-1)[..., 0])
    assert answer(name, strided) == answer(name, calls[name])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_axis_may_be_empty_or_single_in_every_array_at_once(calls, name):
    before = answer(name, calls[name])
    for length in {length for array in arrays_of(calls[name]) for length in array.shape}:
        for kept in (0, 1):

            def cut(array, length=length, kept=kept):
                return array[tuple(slice(kept if n == length else None) for n in array.shape)]

            survives(name, changed(calls[name], cut))
    assert answer(name, calls[name]) == before


@st.composite
def spoiled(draw, array):
    """An array with a wrong shape, or with odd values in one place or all."""
    if array.size == 0 or draw(st.booleans()):
        axis = draw(st.integers(0, array.ndim - 1))
        length = array.shape[axis]
        kept = draw(st.sampled_from([0, length - 1, length + 1]))
        return array.take(np.arange(kept if length else 0) % max(length, 1), axis=axis)
    odd = draw(st.sampled_from(ODD_NUMBERS if array.dtype.kind == "f" else ODD_POSITIONS))
    copy = array.copy()
    with np.errstate(over="ignore"):  # The largest is infinite in single precision.
        value = np.array(odd).astype(array.dtype)
    copy.flat[draw(st.integers(0, array.size - 1) | st.just(slice(None)))] = value
    return copy


@pytest.mark.parametrize("name", FUNCTIONS)
@settings(max_examples=100)
@given(data=st.data())
def test_a_spoiled_array_is_refused_or_survived(calls, name, data):
    target = data.draw(st.sampled_from(arrays_of(calls[name])))
    wrong, intact = data.draw(spoiled(target)), target.tobytes()
    survives(name, changed(calls[name], lambda array: wrong if array is target else array))
    assert target.tobytes() == intact
