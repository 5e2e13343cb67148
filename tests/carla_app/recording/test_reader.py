from random import Random

import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

from carla_app.errors import BadInput
from carla_app.recording import Recording, layout
from tests.carla_app.recording.samples import record, sample_step


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return record(tmp_path_factory.mktemp("recording") / "whole.mcap", 35)


@pytest.fixture(scope="module")
def chunks(whole):
    """Where each chunk starts and ends. The first holds the run's description alone."""
    with whole.open("rb") as file:
        indexes = make_reader(file).get_summary().chunk_indexes
    return [(i.chunk_start_offset, i.chunk_start_offset + i.chunk_length) for i in indexes]


def written(tmp_path, data):
    (tmp_path / "other.mcap").write_bytes(data)
    return tmp_path / "other.mcap"


def test_steps_can_be_read_in_any_order(whole):
    recording = Recording(whole)
    for index in (34, 0, 10, 9, 21, -1):
        assert recording[index].bodies == sample_step(index % 35).bodies
    with pytest.raises(IndexError):
        recording[35]


@pytest.mark.parametrize("padding", [b"", bytes(4096)], ids=["torn", "zeros of a power cut"])
def test_a_file_cut_anywhere_opens_up_to_its_last_whole_chunk(whole, chunks, tmp_path, padding):
    for kept, (start, end) in enumerate(chunks[2:], start=1):
        for cut in (start - 3, start, start + 1, start + 9, (start + end) // 2, end - 1):
            recording = Recording(written(tmp_path, whole.read_bytes()[:cut] + padding))
            assert recording.cut_short and len(recording) == 10 * kept
            assert recording[-1].bodies == sample_step(10 * kept - 1).bodies


@pytest.mark.parametrize("size", [8, 30, 500])
def test_a_file_cut_before_its_first_step_says_so(whole, tmp_path, size):
    with pytest.raises(BadInput, match="cut short before its first step"):
        Recording(written(tmp_path, whole.read_bytes()[:size]))


def test_a_changed_byte_is_reported_or_changes_nothing(whole, chunks, tmp_path):
    rng, steps, reported = Random(0), list(Recording(whole)), 0
    places = [start + offset for start, _ in chunks[:3] for offset in (0, 1, 8, 32, 40, 48)]
    for place in places + [rng.randrange(*rng.choice(chunks)) for _ in range(20)]:
        data = bytearray(whole.read_bytes())
        data[place] ^= 0x55
        try:
            assert list(Recording(written(tmp_path, data))) == steps
        except BadInput as error:
            assert "damaged" in str(error)
            reported += 1
    assert reported >= 30


@pytest.mark.parametrize("data", [b"", b"t,id\n0,1\n", b"\x80\x04\x95 a pickle"])
def test_a_file_of_another_kind_is_named_as_such(tmp_path, data):
    with pytest.raises(BadInput, match="not an MCAP file"):
        Recording(written(tmp_path, data))


def test_somebody_elses_mcap_is_named_as_such(tmp_path):
    writer = Writer(str(tmp_path / "robot.mcap"))
    writer.start()
    writer.add_message(writer.register_channel("/step", "json", 0), 0, b"{}", 0)
    writer.finish()
    with pytest.raises(BadInput, match="TrustCross did not write it"):
        Recording(tmp_path / "robot.mcap")


def test_a_newer_format_asks_for_an_upgrade(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(layout, "FORMAT_VERSION", layout.FORMAT_VERSION + 1)
        record(tmp_path / "future.mcap", 1)
    with pytest.raises(BadInput, match="Upgrade TrustCross"):
        Recording(tmp_path / "future.mcap")


def test_a_missing_file_or_a_folder_is_bad_input(tmp_path):
    for path in (tmp_path / "missing.mcap", tmp_path):
        with pytest.raises(BadInput, match="cannot read"):
            Recording(path)
