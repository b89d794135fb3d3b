import json
import zipfile
from dataclasses import dataclass, make_dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import endcap as ec
from endcap import storage
from tests.support.fits import MODELS

KEPT = sorted((Path(__file__).parent / "saved").glob("*.endcap"))


@dataclass
class Everything:
    text: str
    number: float
    day: date
    array: np.ndarray | None
    pairs: dict[str, tuple[int, float]]
    table: pd.DataFrame
    added_later: tuple[str, ...] = ()


def round_trip(record, folder):
    saved = storage.Format(
        Everything, {Everything: "text number day array pairs table added_later"}
    )
    storage.write(folder / "record", "Everything", record, saved)
    return storage.read(folder / "record", lambda _: saved)[1]


@given(st.text(), st.floats(), st.dates(), st.lists(st.floats()))
def test_plain_values_come_back_exactly(tmp_path_factory, text, number, day, values):
    table = pd.DataFrame({"name": ["NA", None], "week": pd.to_datetime(["2024-01-06"] * 2), "n": 3})
    table.index = pd.MultiIndex.from_tuples([("007", 1), ("x", 2)], names=["a", None])
    record = Everything(text, number, day, np.array(values), {text: (1, number)}, table)
    found = round_trip(record, tmp_path_factory.getbasetemp())
    pd.testing.assert_frame_equal(found.table, table)
    np.testing.assert_equal(vars(found) | {"table": 0}, vars(record) | {"table": 0})


@pytest.fixture(scope="module")
def fit():
    return ec.SalesVAR(ec.datasets.simulate_stores(products=2, markets=3).sales).fit(draws=10)


@pytest.fixture
def path(fit, tmp_path):
    fit.save(tmp_path / "new folder" / "model.endcap")
    return tmp_path / "new folder" / "model.endcap"


def edit_manifest(path, edit):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["manifest.json"])
    edit(manifest)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)


@pytest.mark.parametrize(
    "edit",
    [
        lambda manifest: manifest.update(version=storage.FORMAT_VERSION + 1),
        lambda manifest: manifest.update(model="FutureModel"),
        lambda manifest: manifest["record"].update(future_field=1),
    ],
)
def test_a_file_from_a_newer_release_asks_for_an_upgrade(path, edit):
    edit_manifest(path, edit)
    with pytest.raises(ec.DataError, match="Upgrade Endcap"):
        ec.load(path)


def with_a_number_changed(content):
    first = content.index(b"\x93NUMPY") + 128  # An array's values follow a header of this size.
    return content[:first] + bytes([content[first] ^ 1]) + content[first + 1 :]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: b"period,units\n1,2\n",
        lambda content: content[: len(content) // 2],
        with_a_number_changed,
    ],
)
def test_a_damaged_file_is_refused(path, damage):
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(ec.DataError, match="damaged"):
        ec.load(path)


def test_a_failed_save_leaves_the_old_file_whole(fit, path, monkeypatch):
    def disk_full(*_, **__):
        raise OSError("No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(np.lib.format, "write_array", disk_full)
    with pytest.raises(OSError, match="No space"):
        fit.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_loaded_model_saves_the_same_bytes(path):
    ec.load(path).save(path.with_name("again"))
    assert path.with_name("again").read_bytes() == path.read_bytes()


def test_a_loaded_model_has_its_var(fit, path):
    pd.testing.assert_frame_equal(ec.load(path).var.coefficients, fit.var.coefficients)


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_files_from_earlier_releases_give_what_they_gave(path):
    fit = ec.load(path)
    plan = pd.read_csv(path.with_suffix(".plan.csv"), dtype={"market": str, "product": str})
    measures = ["units", "lower", "upper"]
    np.testing.assert_allclose(fit.predict(plan.drop(columns=measures))[measures], plan[measures])
    assert fit.model in str(fit.summary())
    if fit.model != "AutoForecast":
        table = pd.read_csv(path.with_suffix(".elasticities.csv"))
        measures = ["estimate", "std_error", "lower", "upper"]
        np.testing.assert_allclose(fit.elasticities()[measures], table[measures], atol=1e-12)
        assert np.isfinite(fit.simulate().total["baseline"]).all()


def test_every_model_has_a_kept_file():
    versions = [f"v{version + 1}" for version in range(storage.FORMAT_VERSION)]
    expected = {(model, version) for model in (*MODELS, "AutoForecast") for version in versions}
    expected.remove(("AssortmentModel", "v1"))  # It came later.
    assert {tuple(path.name.split(".")[:2]) for path in KEPT} == expected


def test_a_field_keeps_its_saved_name_when_its_class_renames_it(tmp_path):
    before, after = (make_dataclass("Record", [(name, float)]) for name in ("old", "new"))
    storage.write(tmp_path / "file", "Model", before(1.5), storage.Format(before, {before: "old"}))
    renamed = storage.Format(after, {after: "old:new"})
    assert storage.read(tmp_path / "file", lambda _: renamed)[1] == after(1.5)
    with pytest.raises(AssertionError, match="disagree on new, old"):
        storage.read(tmp_path / "file", lambda _: storage.Format(after, {after: "old"}))


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_an_earlier_file_can_be_saved_in_todays_format(path, tmp_path):
    (fit := ec.load(path)).save(tmp_path / "again")
    plan = pd.read_csv(path.with_suffix(".plan.csv"), dtype={"market": str, "product": str})
    plan = plan.drop(columns=["units", "lower", "upper"])
    pd.testing.assert_frame_equal(ec.load(tmp_path / "again").predict(plan), fit.predict(plan))


def test_a_plan_from_an_ungraded_fit_says_so():
    fit = ec.load(next(path for path in KEPT if path.name.startswith("SalesVAR.v1")))
    assert "evidence" not in fit.elasticities()
    assert "Fit the model again" in ec.optimize_prices(fit, objective="revenue").notes[0]
