import errno
import gc
import shutil
import subprocess
import sys
import tracemalloc
from dataclasses import fields, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from mcap.reader import make_reader

from carla_app.errors import BadInput
from carla_app.recording import Recording, container
from carla_app.sim.step import Step
from carla_app.worlds.true_boxes import true_boxes
from maps import load_town
from tests.carla_app.recording.samples import CAMERA, EVENTS, open_recorder, record, sample_step


def test_every_field_of_every_step_comes_back_exactly(tmp_path):
    recording = Recording(record(tmp_path / "run.mcap"))
    assert len(recording) == 25 and not recording.cut_short and not recording.notes
    for number, step in enumerate(recording):
        for field in fields(Step):
            assert getattr(step, field.name) == getattr(sample_step(number), field.name)
    assert recording.events == list(EVENTS.values())
    assert recording.junction.to_dict() == load_town("Town05").to_dict()
    assert (recording.world, recording.camera) == ("embedded", CAMERA)
    assert recording.scenario["traffic"]["vehicles"] == 30
    assert recording.versions["numpy"] == np.__version__


def test_each_photo_comes_back_with_its_car_and_its_true_boxes(tmp_path):
    recording = Recording(record(tmp_path / "run.mcap", 12, photos=True))
    step, sent = recording[11], sample_step(11, photos=True)
    assert recording.frames == 24
    for car, photo in sent.photos.items():
        assert np.abs(step.photos[car].pixels.astype(int) - photo.pixels).max() <= 3
    assert [true.id for true in step.true_boxes[2]] == [1]
    assert step.true_boxes[2] == true_boxes(CAMERA, 2, sent.bodies)


def test_an_earlier_recording_is_never_overwritten(tmp_path):
    path = record(tmp_path / "new" / "folder" / "run.mcap", 1)
    before = path.read_bytes()
    with pytest.raises(BadInput, match="already exists"):
        open_recorder(path)
    assert path.read_bytes() == before


def test_a_path_that_cannot_be_written_fails_before_the_run(tmp_path):
    (tmp_path / "file").write_text("x")
    for path in (tmp_path, tmp_path / "file" / "run.mcap"):
        with pytest.raises(BadInput, match="cannot write the recording"):
            open_recorder(path)


def test_a_run_that_never_started_leaves_no_file(tmp_path):
    open_recorder(tmp_path / "run.mcap").close()
    assert not list(tmp_path.iterdir())


def test_a_killed_run_loses_less_than_a_second(tmp_path):
    script = (
        "import sys\n"
        "from tests.carla_app.recording.samples import open_recorder, sample_step\n"
        "recorder = open_recorder(sys.argv[1])\n"
        "for number in range(39): recorder.watch(sample_step(number))\n"
        "print('ready', flush=True); input()\n"
    )
    command = [sys.executable, "-c", script, tmp_path / "run.mcap"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=Path(__file__).parents[3], **pipes) as child:
        assert child.stdout.readline().strip() == b"ready"
        child.kill()
    recording = Recording(tmp_path / "run.mcap")
    assert [step.t for step in recording] == [sample_step(n).t for n in range(30)]
    assert "cut short" in recording.notes[0]


def fail_once_in_mid_write(monkeypatch, error):
    write_all = container._write_all

    def torn(file, data):
        monkeypatch.setattr(container, "_write_all", write_all)
        write_all(file, data[: len(data) // 2])
        raise error

    monkeypatch.setattr(container, "_write_all", torn)


def test_a_full_disk_ends_the_recording_but_not_the_run(tmp_path, monkeypatch):
    recorder = open_recorder(tmp_path / "run.mcap")
    for number in range(50):
        if number == 25:
            fail_once_in_mid_write(monkeypatch, OSError(errno.ENOSPC, "No space left on device"))
        recorder.watch(sample_step(number))
    recorder.close()
    (note,) = recorder.notes
    assert "cut short at 1.9 s" in note and "No space left" in note
    recording = Recording(tmp_path / "run.mcap")
    assert recording.cut_short and len(recording) == 20


def test_it_stops_while_the_results_still_fit_on_the_disk(tmp_path, monkeypatch):
    recorder = open_recorder(tmp_path / "run.mcap")
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=1000))
    for number in range(30):
        recorder.watch(sample_step(number))
    recorder.close()
    assert "nearly full" in recorder.notes[0]
    assert len(Recording(tmp_path / "run.mcap")) == 10


def test_ctrl_c_in_mid_write_loses_nothing(tmp_path, monkeypatch):
    recorder = open_recorder(tmp_path / "run.mcap")
    fail_once_in_mid_write(monkeypatch, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        for number in range(30):
            recorder.watch(sample_step(number))
    recorder.close()
    recording = Recording(tmp_path / "run.mcap")
    assert len(recording) == 10 and not recording.cut_short


def test_memory_does_not_grow_with_the_run(tmp_path):
    recorder, step = open_recorder(tmp_path / "run.mcap"), sample_step(1)

    def held_after(numbers):
        for number in numbers:
            recorder.watch(replace(step, t=number / 10))
        gc.collect()
        # The interpreter's method cache holds on to the names that protobuf looks up.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = held_after(range(50)), held_after(range(50, 550))
    finally:
        tracemalloc.stop()
        recorder.close()
    assert late - early < 10_000  # bytes; keeping these 50 chunks' indexes would take over 20,000


def test_new_cars_reuse_the_camera_topics_of_those_that_left(tmp_path):
    recorder = open_recorder(tmp_path / "run.mcap")
    for number in range(20):
        recorder.watch(sample_step(number, photos=True, first_car=10 + number))
    recorder.close()
    with (tmp_path / "run.mcap").open("rb") as file:
        topics = [channel.topic for channel in make_reader(file).get_summary().channels.values()]
    assert sum(topic.endswith("/image") for topic in topics) == 2
    assert set(Recording(tmp_path / "run.mcap")[19].photos) == {29, 30}
