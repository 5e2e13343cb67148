import json

import pytest

from carla_app import evaluate, train


def study(dataset, out, *flags):
    assert evaluate.main(["detector", str(dataset), "--out", str(out), *flags]) == 0
    return json.loads((out / "detector.json").read_text())


def test_the_shipped_model_on_real_carla_frames(shared, tmp_path):
    result = study(shared / "frames", tmp_path)
    assert result["ap50"] >= 0.93
    assert result["recall_24px"] >= 0.89
    assert result["false_per_frame"] <= 0.15


def test_scores_follow_the_labels_and_survive_alterations(tmp_path):
    data = tmp_path / "<b>set"
    assert train.main(["stage", str(data), "--split", "val", "--frames", "8"]) == 0
    result = study(data, tmp_path / "true", "--altered")
    assert min(row["ap50"] for row in [result, *result["altered"].values()]) > 0.6
    assert (tmp_path / "true/worst_frames.png").stat().st_size > 10_000
    assert "<b>" not in (tmp_path / "true/report.html").read_text(encoding="utf-8")
    for labels in data.glob("labels/val/*"):
        labels.write_text("0 0.1 0.1 0.15 0.15\n")
    wrong = study(data, tmp_path / "wrong")
    assert wrong["recall_24px"] == 0
    assert wrong["false_per_frame"] > 1


@pytest.mark.parametrize(
    ("flags", "cause"), [([], "images/val"), (["--confidence", "nan"], "between")]
)
def test_bad_input_exits_2_before_a_folder_is_made(tmp_path, capsys, flags, cause):
    assert evaluate.main(["detector", str(tmp_path), "--out", str(tmp_path / "out"), *flags]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
