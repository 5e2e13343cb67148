"""The file as other programs see it: through the MCAP library, and its own schemas alone."""

import json
import math

import cv2
import numpy as np
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from mcap.reader import NonSeekingReader, SeekingReader

from tests.carla_app.recording.samples import record, sample_step


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return record(tmp_path_factory.mktemp("recording") / "run.mcap", photos=True)


def messages(path, reader=SeekingReader, **query):
    with path.open("rb") as file:
        return list(reader(file, validate_crcs=True).iter_messages(**query))


def decoded(path, topic, number):
    schema, _, message = messages(path, topics=[topic])[number]
    assert message.log_time == number * 10**8
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(schema.data).file:
        pool.Add(file)
    kind = message_factory.GetMessageClass(pool.FindMessageTypeByName(schema.name))
    return schema.name, kind.FromString(message.data)


def test_the_index_and_the_statistics_agree_with_the_data(path):
    indexed, streamed = messages(path), messages(path, NonSeekingReader)
    assert [message for *_, message in indexed] == [message for *_, message in streamed]
    with path.open("rb") as file:
        reader = SeekingReader(file)
        statistics = reader.get_summary().statistics
        assert [label.metadata for label in reader.iter_metadata()] == [{"format_version": "1"}]
    assert statistics.message_count == len(streamed)
    assert statistics.message_end_time == 2_400_000_000


def test_the_scene_is_right_handed_with_north_up(path):
    name, scene = decoded(path, "/traffic", 13)
    body, cubes = sample_step(13).bodies[1], scene.entities[0].cubes
    assert name == "foxglove.SceneUpdate"
    assert (cubes[0].pose.position.x, cubes[0].pose.position.y) == (body.x, -body.y)
    turn = cubes[0].pose.orientation
    assert 2 * math.atan2(turn.z, turn.w) == pytest.approx(-body.yaw)
    assert [cube.color.a < 1 for cube in cubes] == [False, False, True]  # the ghost
    assert len(decoded(path, "/road", 0)[1].entities[0].lines) == 16


def test_a_camera_is_a_compressed_image_with_annotations_of_the_same_time(path):
    name, image = decoded(path, "/camera/1/image", 13)
    assert (name, image.format, image.frame_id) == ("foxglove.CompressedImage", "jpeg", "car_2")
    assert cv2.imdecode(np.frombuffer(image.data, np.uint8), cv2.IMREAD_COLOR).shape == (
        192,
        416,
        3,
    )
    name, found = decoded(path, "/camera/1/detections", 13)
    (outline,) = found.points
    assert name == "foxglove.ImageAnnotations"
    assert [(p.x, p.y) for p in outline.points] == [(100, 60), (200, 60), (200, 140), (100, 140)]
    assert outline.timestamp.nanos == image.timestamp.nanos == 300_000_000


def check(value, schema):
    """Foxglove reads only plain types, objects, and lists of either."""
    if schema["type"] == "object":
        for name, inner in schema["properties"].items():
            check(value and value[name], inner)
    elif schema["type"] == "array":
        assert schema["items"]["type"] != "array"
        for item in value or [None]:
            check(item, schema["items"])
    elif value not in (None, "Infinity"):
        kinds = {"number": (int, float), "integer": int, "boolean": bool, "string": str}
        assert isinstance(value, kinds[schema["type"]])


def test_our_own_messages_follow_schemas_that_foxglove_can_read(path):
    ours = [found for found in messages(path) if found[0].encoding == "jsonschema"]
    assert {channel.topic for _, channel, _ in ours} == {"/run", "/step", "/events", "/end"}
    for schema, _, message in ours:
        check(json.loads(message.data), json.loads(schema.data))
