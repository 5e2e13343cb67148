from carla_app.evaluate import main
from tests.carla_app.studies import spy


def test_a_report_names_its_inputs_without_their_folders(tmp_path, monkeypatch):
    spy.skip_plots(monkeypatch)
    folder = tmp_path / "secret project"
    folder.mkdir()
    assert main([*spy.install(folder), "--runs=1", "--jobs=1"]) == 0
    page = (folder / "out" / "report.html").read_text(encoding="utf-8")
    assert "spy.py:Spy" in page
    assert "secret" not in page
