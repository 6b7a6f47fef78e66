"""A sweep's files may be locked, or be what its studies read."""

import logging
import shutil

import pytest

import flows
from flows.cluster.performance import recorded
from flows.cluster.watch import Watch
from flows.reproduce.folder import Index
from flows.reproduce.scale import SCALES
from tests.flows.harness import files_in, rows_in
from tests.flows.models import pumps
from tests.locks import locked
from twolevel import InputError, load_study


@pytest.fixture
def caplog(client, caplog):
    caplog.set_level(logging.WARNING)  # starting a cluster silences the handler
    return caplog


def test_a_sweep_goes_on_past_locked_files(client, tmp_path, caplog):
    (first,) = flows.sweep({"a": pumps()}, client, out=tmp_path).folder
    held = [tmp_path / name for name in ("results.csv", "report.html", f"{first}/values.csv")]
    before, both = files_in(tmp_path / first), {"a": pumps(), "b": pumps(35)}
    with locked(*held):
        table = flows.sweep(both, client, out=tmp_path)
    assert list(table.cost) == [450, 600]
    assert table.folder[0] == f"{first}/while-locked-1"
    assert (tmp_path / table.folder[0] / "values.csv").exists()
    assert before.items() <= files_in(tmp_path / first).items()
    assert len(rows_in(tmp_path)) == 1
    assert (tmp_path / "results.while-locked-1.csv").read_text().count("within_gap") == 2
    assert "A sweep of 2" in (tmp_path / "report.while-locked-1.html").read_text()
    assert [caplog.text.count(f"{file} is locked") for file in held] == [1, 1, 1]

    flows.sweep(both, client, out=tmp_path)
    assert len(rows_in(tmp_path)) == 2
    assert not list(tmp_path.glob("*.while-locked-*"))


def test_a_locked_index_and_its_locked_spare_are_read_from_the_next(tmp_path):
    Index("1", SCALES["quick"], {}).write(tmp_path)
    with locked(tmp_path / "paper.json"):
        Index("2", SCALES["quick"], {}).write(tmp_path)
        with locked(tmp_path / "paper.while-locked-1.json"):
            Index("3", SCALES["quick"], {}).write(tmp_path)
    assert Index.read(tmp_path).release == "3"


def test_a_locked_performance_report_is_written_beside(client, tmp_path, caplog):
    (file := tmp_path / "dask[1].html").write_text("earlier")
    with locked(file), Watch(client) as watch, recorded(watch, file):
        pass
    assert file.read_text() == "earlier"
    assert "Dask" in (spare := tmp_path / "dask[1].while-locked-1.html").read_text()
    assert str(spare) in caplog.text


def study_of(file):
    hours = (f"2024-01-01 {hour:02}:00,5,1\n" for hour in range(24))
    file.write_text("timestamp,electricity_kw,heat_kw\n" + "".join(hours))
    return load_study("retail", {"site.loads": str(file), "site.days": 1})


@pytest.mark.parametrize("name", ["results.csv", "report.html"])
def test_a_sweep_is_refused_if_it_would_overwrite_an_input(client, tmp_path, name):
    study, before = study_of(tmp_path / name), (tmp_path / name).read_bytes()
    with pytest.raises(InputError, match=f"would overwrite .*{name}"):
        flows.sweep({"a": study}, client, out=tmp_path)
    assert (tmp_path / name).read_bytes() == before


def test_an_experiment_fails_if_it_would_overwrite_an_input(client, tmp_path):
    (folder,) = flows.sweep({"a": study_of(tmp_path / "a.csv")}, client, out=tmp_path).folder
    shutil.rmtree(tmp_path / folder)
    (tmp_path / folder).mkdir()
    study, before = study_of(tmp_path / folder / "inputs.csv"), files_in(tmp_path / folder)
    table = flows.sweep({"a": study, "b": study}, client, out=tmp_path)
    assert list(table.status) == ["failed", "within_gap"]
    assert "would overwrite" in table.reason[0]
    assert files_in(tmp_path / folder) == before
