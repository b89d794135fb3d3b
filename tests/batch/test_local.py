import os
import re
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import endcap as ec
from endcap.batch.folder import file_name
from endcap.batch.slices import slices
from endcap.cli import app


@pytest.fixture
def again(serial, settings, tmp_path):
    """Run in a copy of the finished batch's folder."""
    shutil.copytree(serial.folder, tmp_path / "out")
    return lambda sales, **changes: ec.fit_many(
        sales, ec.SalesVAR, out=tmp_path / "out", workers=1, **settings | changes
    )


def test_a_group_is_the_fit_of_its_own_rows(serial, categories):
    alone = ec.SalesVAR(categories.query("category == '03'"), lags=1).fit(draws=20).elasticities()
    pd.testing.assert_frame_equal(serial.load("03").elasticities(), alone, check_exact=True)
    written = pd.read_csv(serial.folder / "elasticities.csv", dtype={"category": str})
    assert written.query("category == '03'")["estimate"].tolist() == pytest.approx(
        list(alone["estimate"])
    )
    assert written["category"].nunique() == 8


def test_a_rerun_redoes_only_what_changed(again, categories, serial, tmp_path):
    changed = categories.copy()
    changed.loc[0, "units"] += 1
    (tmp_path / "out" / serial.status.loc["05", "file"]).write_bytes(b"damaged")
    status = again(changed).status["status"]
    assert status[status != "skipped"].to_dict() == {"00": "fitted", "05": "fitted"}
    assert set(again(changed.query("category < '02'"), options={"lags": 2}).status["status"]) == {
        "fitted"
    }


def test_a_failed_group_is_reported_and_loses_nothing(again, categories, tmp_path):
    batch = again(categories.query("category != '01' or period < '2023-01-20'"))
    assert list(batch.failed.index) == ["01"]
    assert re.search(r"01: .*earlier model is still there", " ".join(str(batch).split()))
    assert set(batch.elasticities["category"]) == set(categories["category"]) - {"01"}
    with pytest.raises(ec.DataError, match="no fit"):
        batch.load("01")
    assert set(again(categories).status["status"]) == {"skipped"}


def test_a_slice_opens_only_its_own_files(dataset, categories, tmp_path):
    shutil.copytree(dataset, tmp_path / "sales")
    readers = slices(tmp_path / "sales", ("category", "market"), {})
    shutil.rmtree(tmp_path / "sales" / "category=00")
    expected = ec.read_sales(categories.query("category == '07' and market == '002'")).frame
    pd.testing.assert_frame_equal(readers["07", "002"]().frame, expected)


def test_a_group_that_kills_its_worker_fails_alone(categories, tmp_path):
    class Fatal(ec.SalesVAR):
        def fit(self, **options):
            if self.sales.categories == ["01"]:
                os._exit(1)
            return super().fit(draws=0)

    batch = ec.fit_many(categories.query("category < '02'"), Fatal, out=tmp_path, workers=2)
    assert batch.status["status"].to_dict() == {"00": "fitted", "01": "failed"}


def test_a_killed_batch_resumes_in_processes_with_the_serial_numbers(
    dataset, serial, settings, tmp_path
):
    arguments = f"{str(dataset)!r}, ec.SalesVAR, out='.', workers=1, **{settings}"
    program = f"import endcap as ec; ec.fit_many({arguments})"
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path) as process:
        while len(list(tmp_path.glob("parts/*.json"))) < 2 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    finished = len(list(tmp_path.glob("parts/*.json")))
    batch = ec.fit_many(dataset, ec.SalesVAR, out=tmp_path, workers=2, **settings)
    assert batch.status["status"].tolist() == ["skipped"] * finished + ["fitted"] * (8 - finished)
    pd.testing.assert_frame_equal(batch.elasticities, serial.elasticities, check_exact=True)


@given(
    st.lists(
        st.text() | st.sampled_from(["../x", "CON", "a/b", "A", "a", "x" * 999]),
        min_size=2,
        unique=True,
    )
)
def test_any_label_gives_its_own_safe_file_name(labels):
    names = {file_name((label,)) for label in labels}
    assert len(names) == len(labels)
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9-]{5,60}", name) for name in names)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("var", {}, "must be a class"),
        (ec.SalesVAR, {"options": {"lag": 1}}, "'lag'"),
        (ec.SalesVAR, {"by": "aisle"}, "no column 'aisle'"),
        (ec.SalesVAR, {"workers": 2, "scheduler": "x"}, "at most one"),
    ],
)
def test_a_mistake_that_would_fail_every_group_stops_the_batch(
    categories, tmp_path, model, options, cause
):
    with pytest.raises(ec.SpecificationError, match=cause):
        ec.fit_many(categories, model, out=tmp_path, **options)


def test_the_command_reports_a_failure_in_its_status(categories, tmp_path):
    categories.query("category == '00' or index > 3320").to_csv(tmp_path / "sales.csv", index=False)
    line = f"batch {tmp_path}/sales.csv --model var --out {tmp_path} --set lags=1 --workers 1"
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 1
    assert "1 fitted, 1 failed" in result.output
    assert ec.load(next(tmp_path.glob("models/00-*"))).lags == 1
