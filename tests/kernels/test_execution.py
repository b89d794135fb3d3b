import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from endcap.kernels import execution, loader
from tests.support.kernels import seconds_to_interrupt
from tests.support.panels import model, panel


def bands():
    return model(panel()).fit(threads=2).irf(3, draws=50)


@pytest.mark.parametrize("pooling", ["fixed", "random"])
def test_ctrl_c_stops_a_bootstrap_within_a_second(pooling):
    fit = model(panel(20, 200, series=6), lags=2, pooling=pooling).fit(threads=2)
    assert seconds_to_interrupt(lambda: fit.irf(draws=100_000)) < 1
    assert fit.irf(1, draws=2)["lower"].notna().all()


@pytest.mark.skipif(sys.platform != "linux", reason="forking is safe only on Linux")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_gets_the_same_answer():
    expected = bands()
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert pool.submit(bands).result(timeout=30).equals(expected)


def test_python_threads_can_run_kernels_side_by_side():
    expected = bands()
    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(lambda _: bands().equals(expected), range(3)))


@pytest.mark.parametrize(
    ("terminal", "progress", "shown"),
    [(True, True, True), (True, False, False), (False, True, False)],
)
def test_the_bar_shows_only_on_a_terminal(terminal, progress, shown, capsys, monkeypatch):
    monkeypatch.setattr(execution, "_SECONDS_BEFORE_BAR", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    model(panel()).fit(progress=progress, backend="python").irf(1, draws=4)
    out, err = capsys.readouterr()
    assert not out
    assert "Bootstrap" in err if shown else not err


def test_a_kernel_reports_its_progress_and_stops_if_the_listener_fails():
    def report(done):
        raise RuntimeError(done)

    fit = model(panel(20, 200, series=6)).fit()
    fit._execution = execution.Execution(report=report)
    with pytest.raises(RuntimeError) as caught:
        fit.irf(draws=100_000)
    assert 0 <= caught.value.args[0] < 1


def test_the_fastest_build_is_chosen_unless_another_is_named(monkeypatch):
    supported = loader.supported_instruction_sets()
    monkeypatch.delenv(loader.VARIABLE, raising=False)
    assert loader._choose() == supported[-1]
    monkeypatch.setenv(loader.VARIABLE, supported[0])
    assert loader._choose() == supported[0]
    monkeypatch.setenv(loader.VARIABLE, "avx1024")
    with pytest.raises(ImportError, match=f"avx1024.*{supported[0]}"):
        loader._choose()


def test_builds_that_are_absent_or_too_new_are_passed_over(monkeypatch):
    monkeypatch.delenv(loader.VARIABLE, raising=False)
    monkeypatch.setattr(loader, "_is_compiled", lambda module: module != "_baseline")
    monkeypatch.setattr(loader._cpu, "x86_level", lambda: 3)
    assert loader.supported_instruction_sets() == ["x86-64-v3"]
    monkeypatch.setattr(loader._cpu, "x86_level", lambda: 1)
    with pytest.raises(ImportError, match="ENDCAP_LEVELS"):
        loader._choose()


def test_each_build_runs_its_own_code():
    builds = map(loader.load, loader.supported_instruction_sets())
    widths = [build.build_info()["vector width"] for build in builds]
    assert len(set(widths)) == len(widths)
