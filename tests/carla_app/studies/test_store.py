import pytest

from carla_app.errors import BadInput
from carla_app.studies import store
from carla_app.studies.store import Store


@pytest.fixture
def folder(tmp_path):
    earlier = Store(tmp_path, "safety", {"control.gain": 1.5}, 10)
    earlier.add("a", {"x": 1})
    earlier.add("b", {"x": 2})
    return tmp_path


def test_a_line_cut_short_costs_only_its_own_run(folder):
    runs = folder / "runs.jsonl"
    runs.write_bytes(runs.read_bytes()[:-4])
    Store(folder, "safety", {"control.gain": 1.5}, 20).add("c", {"x": 3})
    assert Store(folder, "safety", {"control.gain": 1.5}, 20).results == {
        "a": {"x": 1},
        "c": {"x": 3},
    }


@pytest.mark.parametrize(
    ("study", "gain", "runs", "words"),
    [
        ("paper", 1.5, 10, "earlier `safety` study"),
        ("safety", 2.0, 10, "control.gain was 1.5, and is now 2.0"),
        ("safety", 1.5, 9, "--runs 10"),
        ("safety", 1.5, None, "earlier"),
    ],
)
def test_another_study_is_refused_and_changes_nothing(folder, study, gain, runs, words):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(BadInput, match=words):
        Store(folder, study, {"control.gain": gain}, runs)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_other_code_is_refused(folder, monkeypatch):
    monkeypatch.setattr(store, "code_version", lambda: "0.1.0+edited")
    with pytest.raises(BadInput, match="other code"):
        Store(folder, "safety", {"control.gain": 1.5}, 10)


@pytest.mark.parametrize("text", ["", "[]", '{"format_version": 2}'])
def test_an_unreadable_manifest_is_refused(folder, text):
    (folder / "study.json").write_text(text)
    with pytest.raises(BadInput, match="damaged, or in another format"):
        Store(folder, "safety", {"control.gain": 1.5}, 10)


def test_somebody_elses_files_are_not_overwritten(tmp_path):
    (tmp_path / "safety.csv").write_text("mine")
    with pytest.raises(BadInput, match=r"safety\.csv"):
        Store(tmp_path, "safety", {}, 1)
    with pytest.raises(BadInput, match="is a file"):
        Store(tmp_path / "safety.csv", "safety", {}, 1)


def test_a_study_that_stored_nothing_leaves_its_folder_free(tmp_path):
    Store(tmp_path, "safety", {"control.gain": 1.5}, 10)
    assert Store(tmp_path, "paper", {}, 1).results == {}
