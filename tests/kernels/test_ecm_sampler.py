import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_lyapunov

from bench.ecm_joint import FAULTS, HALF_T, WISHART, draw_problems, joint_test
from endcap.kernels.ecm.dynamics_twin import long_run_variance
from endcap.kernels.ecm.records import EcmSchedule, EcmState, pack_systems, unpack_systems
from endcap.kernels.ecm.sampler import sample_ecm
from endcap.kernels.execution import Execution
from tests.support.kernels import NATIVE, TWIN, check_kernel, seconds_to_interrupt

# Of about 100 standard normal values, the largest passes this once in 150 times.
CHANCE = 4


def problem(chains=2, **options):
    posterior, start = draw_problems(1, **options)[0]
    return posterior, EcmState(*(x.repeat(chains, axis=0) for x in start))


@pytest.fixture(scope="module")
def problems():
    return draw_problems(1200)


@pytest.mark.usefixtures("each_build")
@pytest.mark.parametrize(
    ("is_blocked", "prior"), [(True, WISHART), (True, HALF_T), (False, HALF_T)]
)
def test_the_kernel_follows_its_twin(is_blocked, prior):
    posterior, start = problem(shapes=((9, 2), (1, 1), (2, 5)), prior=prior)
    schedule = EcmSchedule(3, 2, 2, 2, is_blocked)
    check_kernel(sample_ecm, posterior, start, schedule, 2**63 + 5, tolerance=1e-7)


@settings(max_examples=8)
@given(
    shapes=st.lists(st.tuples(st.integers(1, 10), st.integers(1, 4)), min_size=1, max_size=2),
    drivers=st.integers(1, 3),
    is_blocked=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_any_shape_follows_the_twin_and_stays_stationary(shapes, drivers, is_blocked, seed):
    posterior, start = problem(1, shapes=shapes, drivers=drivers, seed=seed)
    schedule = EcmSchedule(1, 3, is_blocked=is_blocked)
    check_kernel(sample_ecm, posterior, start, schedule, seed, tolerance=1e-7)
    states = sample_ecm(posterior, start, schedule, seed, NATIVE).systems
    for _, adjustment, covariance in unpack_systems(posterior.groups, states):
        assert np.abs(np.linalg.eigvals(adjustment) + 1).max() < 1
        assert np.linalg.eigvalsh(covariance).min() > 0


@pytest.mark.parametrize("is_blocked", [True, False])
def test_sweeps_keep_the_joint_distribution(problems, is_blocked):
    assert joint_test(problems, is_blocked=is_blocked).abs().max() < CHANCE


def test_so_do_sweeps_under_the_half_t_prior():
    assert joint_test(draw_problems(1200, prior=HALF_T, seed=1)).abs().max() < CHANCE


@pytest.mark.parametrize("fault", FAULTS)
def test_the_joint_test_catches_a_broken_conditional(problems, fault):
    assert joint_test(problems, spoil=FAULTS[fault], sweeps=3).abs().max() > CHANCE + 1


def test_the_long_run_variance_solves_lyapunovs_equation():
    memory, covariance = np.array([[0.999, 0.3], [0.0, -0.5]]), np.array([[1.0, 0.2], [0.2, 0.5]])
    found = long_run_variance(np.array([memory, 1.002 * memory]) - np.eye(2), covariance)
    np.testing.assert_allclose(found[0], solve_discrete_lyapunov(memory, covariance))
    assert np.isnan(found[1]).all()


def test_thinning_keeps_draws_of_the_same_chain():
    posterior, start = problem()
    every = sample_ecm(posterior, start, EcmSchedule(5, 12), 1, NATIVE)
    some = sample_ecm(posterior, start, EcmSchedule(5, 4, 3, 2), 1, NATIVE)
    np.testing.assert_array_equal(some.coefficients, every.coefficients[:, 2::3])
    np.testing.assert_array_equal(some.systems, every.systems[:, 5::6])
    assert (every.coefficients[0] != every.coefficients[1]).all()


@pytest.mark.parametrize("execution", [NATIVE, TWIN])
def test_a_start_must_be_stationary(execution):
    posterior, start = problem(1)
    parts = unpack_systems(posterior.groups, start.systems[0])
    explosive = pack_systems([(a, 0 * b + 0.1, c) for a, b, c in parts])
    with pytest.raises(np.linalg.LinAlgError):
        sample_ecm(
            posterior, start._replace(systems=explosive[None]), EcmSchedule(0, 1), 0, execution
        )


def test_wrong_shapes_are_refused():
    posterior, start = problem()
    group, schedule = posterior.groups[0], EcmSchedule(0, 1)
    for name, values in group._asdict().items():
        spoilt = posterior._replace(groups=[group._replace(**{name: values[:-1]})])
        with pytest.raises(ValueError, match="shape"):
            sample_ecm(spoilt, start, schedule, 0, NATIVE)
    spoilt = posterior._replace(groups=[group._replace(columns=group.columns + 99)])
    with pytest.raises(ValueError, match="out of range"):
        sample_ecm(spoilt, start, schedule, 0, NATIVE)
    with pytest.raises(ValueError, match="schedule"):
        sample_ecm(posterior, start, EcmSchedule(0, 1, 0), 0, NATIVE)


def test_a_long_run_reports_progress_and_stops_at_ctrl_c():
    heard = []
    execution = Execution(threads=2, report=heard.append)
    arguments = *problem(), EcmSchedule(10**8, 1), 0, execution
    assert seconds_to_interrupt(lambda: sample_ecm(*arguments)) < 1
    assert heard == sorted(heard)
    assert all(0 <= share < 1 for share in heard)
