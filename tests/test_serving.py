import multiprocessing
import os
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import endcap as ec
from tests.support.fits import MODELS, small_fit


@pytest.fixture(params=MODELS)
def served(request, tmp_path):
    """A freshly loaded model, some plans, and what the original fit predicts for them."""
    fit = small_fit(request.param)
    fit.save(tmp_path / "model.endcap")
    plan = fit.simulate(level=None).plan
    plans = [plan.assign(price=plan["price"] * (1 - n / 100)) for n in range(4)]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of the observed range
        yield ec.load(tmp_path / "model.endcap"), plans, [fit.predict(plan) for plan in plans]


def test_threads_share_a_model(served, capfd):
    fit, plans, expected = served
    with ThreadPoolExecutor(4) as pool:
        for found, wanted in zip(pool.map(fit.predict, plans * 2), expected * 2, strict=True):
            pd.testing.assert_frame_equal(found, wanted, check_exact=True)
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_predicts_the_same(served):
    fit, plans, expected = served
    child = multiprocessing.get_context("fork").Process(
        target=lambda: pd.testing.assert_frame_equal(
            fit.predict(plans[1]), expected[1], check_exact=True
        )
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="this system has no SIGKILL")
def test_a_kill_during_a_save_leaves_the_old_file_whole(tmp_path):
    small_fit("SalesVAR").save(path := tmp_path / "model.endcap")
    before = path.read_bytes()
    program = (
        "import os, signal, endcap, numpy;"
        "fit = endcap.load('model.endcap');"
        "numpy.lib.format.write_array = lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL);"
        "fit.save('model.endcap')"
    )
    assert (
        subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == -signal.SIGKILL
    )
    assert path.read_bytes() == before
