import json
from math import dist

import pytest

from carla_app.run import main

STATE = ["pos", "pos_noise", "spd", "spd_noise", "acl", "acl_noise", "hed", "hed_noise"]
HEADER = ["sendTime", "sender", "senderPseudo", "messageID"]


def logs(folder, *flags):
    """The ground truth by message, and each node's label and records."""
    small = "--world embedded --headless --perception model --vehicles 5 --rate 3000 --duration 15"
    assert main([*small.split(), *flags, "--veremi", "--out", str(folder)]) == 0
    read = {
        path.stem: [json.loads(line) for line in path.read_text().splitlines()]
        for path in (folder / "veremi").glob("*.json")
    }
    truth = {row["messageID"]: row for row in read.pop("traceGroundTruthJSON-0")}
    names = [name.split("-") for name in read]
    labels = {int(name[1]): name[3] for name in names}
    return truth, labels, {int(name[1]): read["-".join(name)] for name in names}


def errors(truth, records):
    """Each received beacon, and how far its position is from the truth."""
    beacons = (row for row in records if row["type"] == 3)
    return [(row, dist(row["pos"], truth[row["messageID"]]["pos"])) for row in beacons]


def test_liars_and_only_liars_are_labelled_and_differ_from_the_truth(tmp_path):
    truth, labels, records = logs(tmp_path, "--attack", "position-offset", "--set=attack.share=0.4")
    liars = {node for node, label in labels.items() if label == "A2"}
    assert len(liars) == 2
    assert {labels[node] for node in labels.keys() - liars} == {"A0"}
    for beacon, error in errors(truth, records[0]):
        assert error > 3 if beacon["sender"] in liars else error == 0
    assert list(truth[1]) == ["type", *HEADER, *STATE]
    shapes = {(row["type"], *row) for log in records.values() for row in log}
    assert shapes == {(2, "type", "rcvTime", *STATE), (3, "type", "rcvTime", *HEADER, *STATE)}


def test_ghosts_are_pseudonyms_of_one_sender_and_lost_beacons_are_in_the_truth_alone(tmp_path):
    faults = "--set=network.loss=0.3", "--set=network.delay=0.3"
    truth, labels, records = logs(tmp_path, "--ghosts", "2", *faults)
    (spoofer,) = (node for node, label in labels.items() if label == "A16")
    assert {row["senderPseudo"] for row in truth.values() if row["sender"] == spoofer} == {6, 7}
    received = [beacon for beacon, _ in errors(truth, records[0])]
    assert len(received) / len(truth) == pytest.approx(0.7, abs=0.06)
    assert max(row["rcvTime"] - row["sendTime"] for row in received) == pytest.approx(0.3)


def test_a_bias_on_the_downlink_shows_in_the_cars_logs_alone(tmp_path):
    truth, _, records = logs(tmp_path, "--attack", "bias-downlink", "--ghosts", "0")
    assert max(error for _, error in errors(truth, records.pop(0))) == 0
    heard = [error for log in records.values() for _, error in errors(truth, log)]
    assert min(heard) == pytest.approx(0.83, abs=0.02)
