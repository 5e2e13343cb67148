import numpy as np
import pytest

from carla_app.train import main
from perception.detector import Detector
from perception.scoring import mark, scores
from perception.training.dataset import read_frames


def train(*words):
    return main([str(word) for word in words])


def recall(detector, frames):
    loaded = [frame.load() for frame in frames]
    marked = [mark(labels, detector.detect([image])[0]) for image, labels in loaded]
    return scores(marked, detector.confidence)["recall_24px"]


@pytest.fixture(scope="module")
def staged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("staged")
    assert train("stage", folder, "--frames", 12) == 0
    return folder


def test_collected_labels_sit_on_the_cars_and_a_second_run_overwrites_nothing(tmp_path):
    run = "--world", "embedded", "--scenario", "nominal", "--rate", 9000, "--duration", 4
    assert train("collect", tmp_path, "--every", 0.5, *run) == 0
    frames = read_frames(tmp_path, "train")
    assert recall(Detector(), frames) > 0.8
    assert train("collect", tmp_path, *run[:-1], 1) == 0
    after = {frame.path: frame.labels for frame in read_frames(tmp_path, "train")}
    assert len(after) > len(frames)
    assert all(np.array_equal(after[frame.path], frame.labels) for frame in frames)


def test_a_fit_and_its_export_still_find_cars(staged, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert train("fit", staged, "--out", "my.pt", "--minutes", 0.005) == 0
    assert train("export", "my.pt", "--out", "my.onnx", "--int8", staged) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["my.onnx", "my.pt"]
    assert (tmp_path / "my.onnx").stat().st_size < 1.2e6
    assert recall(Detector("my.onnx"), read_frames(staged, "train")) > 0.8


def test_steps_from_scratch_lower_the_loss(staged):
    from perception.training.batches import Batch, Sampler
    from perception.training.fit import Trainer

    sampler = Sampler([read_frames(staged, "train")], [1], 0)
    images, labels = sampler.batch()
    sampler.batch = lambda: Batch(images[:3], labels[labels[:, 0] < 3])
    losses = [step.loss for step, _ in zip(Trainer().train(sampler, 1e6), range(25), strict=False)]
    assert losses[-1] < 0.8 * losses[0]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fit nowhere --out a.pt", "images/train"),
        ("fit DATA --out a.onnx", "must end in .pt"),
        ("fit DATA --out kept.pt", "already exists"),
        ("fit DATA --out a.pt --shares 1 2", "one for each data set"),
        ("fit DATA --out a.pt --start none.pt", "no weights at"),
        ("export kept.pt --out a.onnx", "cannot use"),
        ("stage kept.pt --frames 1", "cannot write"),
        ("collect new --world embedded --perception model", "only with --perception yolo"),
    ],
)
def test_bad_input_exits_2_and_changes_nothing(staged, tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kept.pt").write_text("earlier work")
    assert train(*(staged if word == "DATA" else word for word in words.split())) == 2
    assert cause in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier work"]
