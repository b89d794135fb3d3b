"""Checks that every compiled kernel must pass."""

import signal
import threading
import time

import numpy as np
import pytest

from endcap.kernels import loader
from endcap.kernels.execution import Execution

NATIVE, TWO_THREADS, TWIN = Execution(), Execution(threads=2), Execution(backend="python")


@pytest.fixture(params=loader.supported_instruction_sets())
def each_build(request, monkeypatch):
    """Run the test once for each instruction set."""
    monkeypatch.setattr(loader, "native", loader.load(request.param))


def check_kernel(kernel, *arguments, tolerance=1e-10):
    """Require the twin's answer, and the same bits from one thread and from two."""
    answers = (kernel(*arguments, execution) for execution in (NATIVE, TWO_THREADS, TWIN))
    fields = (answer if isinstance(answer, tuple) else (answer,) for answer in answers)
    for native, threaded, twin in zip(*fields, strict=True):
        np.testing.assert_allclose(native, twin, rtol=tolerance, atol=tolerance, strict=True)
        assert native.tobytes() == threaded.tobytes()


def seconds_to_interrupt(job):
    """Press Ctrl-C during a long job, and return how long it took to stop."""
    pressed = []

    def press():
        pressed.append(time.monotonic())
        signal.raise_signal(signal.SIGINT)

    # A process that was started in the background ignores the signal by default.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, press)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            job()
        return time.monotonic() - pressed[0]
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
