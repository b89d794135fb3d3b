import zipfile

import pandas as pd
import pytest

import endcap as ec
from endcap.report.files import write_tables

NAMES = ["=1+1", "{=1+1}", "@SUM(1)", "+A", " -2+3", "-5", "<script>alert(1)</script>", "007"]
TABLE = pd.DataFrame({"product": NAMES, "=units": -1.5, "period": pd.Timestamp("2024-01-06")})


def test_csv_cells_that_would_run_are_quoted(tmp_path):
    paths = write_tables({"first": TABLE, "second": TABLE}, tmp_path / "out.csv")
    assert [path.name for path in paths] == ["out.csv", "out_second.csv"]
    read = pd.read_csv(paths[0], dtype={"product": str})
    assert read["product"].tolist() == ["'=1+1", "{=1+1}", "'@SUM(1)", "'+A", "' -2+3", *NAMES[5:]]
    assert (read["'=units"] == -1.5).all()


def test_excel_holds_text_and_no_formula(tmp_path):
    (path,) = write_tables({"first": TABLE}, tmp_path / "out.xlsx")
    assert b"<f" not in zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")
    read = pd.read_excel(path, engine="calamine", dtype={"product": str})
    pd.testing.assert_frame_equal(read, TABLE, check_dtype=False)


def test_another_kind_of_file_is_refused(tmp_path):
    with pytest.raises(ec.SpecificationError, match="xlsx"):
        write_tables({"first": TABLE}, tmp_path / "out.doc")
