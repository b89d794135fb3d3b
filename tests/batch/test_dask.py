"""A real cluster on the loopback interface, started with the commands that the manual gives."""

import json
import logging
import subprocess
import sys
import time

import pandas as pd
import pytest

import endcap as ec

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "cluster.json"]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    processes, file = [], tmp_path / "cluster.json"
    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_serial_numbers_though_a_worker_is_killed(
    cluster, dataset, serial, settings, tmp_path, caplog, monkeypatch
):
    address, workers = cluster
    caplog.set_level(logging.INFO, "endcap")
    # The first finished group is logged while both workers still have jobs.
    monkeypatch.setattr(
        logging.getLogger("endcap.batch.run"), "filters", [lambda _: workers[0].kill()]
    )
    batch = ec.fit_many(dataset, ec.SalesVAR, out=tmp_path, scheduler=address, **settings)
    assert workers[0].wait(10) != 0
    assert set(batch.status["status"]) == {"fitted"}
    pd.testing.assert_frame_equal(batch.elasticities, serial.elasticities, check_exact=True)
