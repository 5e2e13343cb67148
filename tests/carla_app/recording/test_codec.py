import json
import struct
from dataclasses import fields
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from carla_app.recording import layout
from carla_app.recording.codec import JsonFormat
from perception import Box, Kind
from tests.carla_app.recording.samples import sample_step


class Old(NamedTuple):
    values: tuple[float, ...]


class New(NamedTuple):
    values: tuple[float, ...]
    added: int = 7


def not_json(constant):
    raise AssertionError(f"{constant} is not JSON, so a browser cannot parse this message")


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.floats(allow_nan=False), max_size=50))
@example([-0.0, 5e-324, 1.7976931348623157e308, float("inf"), float("-inf"), float("nan")])
def test_floats_come_back_bit_for_bit_through_strict_json(values):
    form = JsonFormat(Old)
    data = form.dumps(Old(tuple(values)))
    json.loads(data, parse_constant=not_json)
    bits = struct.Struct(f"{len(values)}d")
    assert bits.pack(*form.loads(data).values) == bits.pack(*values)


def test_numpy_scalars_from_a_plugin_are_recorded():
    form = JsonFormat(New)
    sent = New((np.float32(0.1), np.float64(0.1)), np.int64(3))
    assert form.loads(form.dumps(sent)) == ((float(np.float32(0.1)), 0.1), 3)


def test_a_field_added_later_takes_its_default():
    assert JsonFormat(New).loads(JsonFormat(Old).dumps(Old((1.5,)))) == New((1.5,), 7)


def test_a_field_from_a_later_release_is_ignored():
    assert JsonFormat(Old).loads(JsonFormat(New).dumps(New((1.5,), 2))) == Old((1.5,))


@pytest.mark.parametrize("data", [b"", b"[]", b"{}", b'{"values": 1}', b'{"values": ["x"]}'])
def test_anything_else_is_a_value_error(data):
    with pytest.raises(ValueError):
        JsonFormat(Old).loads(data)


def test_an_entry_that_many_advisories_repeat_is_stored_once():
    step = sample_step(0)
    recorded = layout.RecordedStep(*(getattr(step, field.name) for field in fields(step)))
    stored = json.loads(layout.step_format().dumps(recorded))
    assert len(stored["entry_table"]) == len(step.entries)
    assert len(stored["advisory_table"]) == len(step.advisories)


def test_a_box_keeps_its_kind_and_one_stored_without_a_kind_is_a_vehicle():
    boxes = JsonFormat(Box)
    assert boxes.loads(boxes.dumps(Box(1, 2, 3, 4, kind=Kind.PERSON))).kind is Kind.PERSON
    assert boxes.loads(b'{"left": 1, "top": 2, "right": 3, "bottom": 4}').kind is Kind.VEHICLE
