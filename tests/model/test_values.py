import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.model import KINDS, Order, Quality, State, Status, wire
from gateway.model.v1 import crossing_pb2, object_pb2


def test_every_status_enum_starts_with_unknown_and_falls_to_its_one_restrictive_value():
    for kind in KINDS.values():
        for field in kind.status.values():
            if field.type == "enum":
                assert field.numbers["unknown"] == 0
                (restrictive,) = field.restrictive
                assert {field.nearest(word, {restrictive}) for word in field.numbers} == {restrictive}


@pytest.mark.parametrize(
    ("kind", "path", "value", "expressible", "sent"),
    [
        ("crossing", "protection", "warning", {"open", "protected"}, "open"),
        ("crossing", "protection", "protected", {"open", "warning"}, "warning"),
        ("point", "position", "right", {"left", "undetected"}, "undetected"),
        ("signal", "speed", "90", {"stop", "40", "60", "100"}, "60"),
        ("section", "occupancy", "unknown", {"clear", "occupied"}, "occupied"),
    ],
)
def test_the_next_more_restrictive_value(kind, path, value, expressible, sent):
    assert KINDS[kind].status[path].nearest(value, expressible) == sent


def test_a_state_is_the_typed_message():
    state = State.of("crossing", {"tracks.2.sensor": "Occupied "}, protection="protected")
    assert state.message.protection == crossing_pb2.PROTECTION_PROTECTED
    assert len(state.message.tracks) == 2
    assert State.from_wire(state.wire) == state


def test_without_its_main_field_a_state_says_nothing():
    assert State.of("crossing", barriers="down") == State.of("crossing")


def test_errors_name_the_nearest_word():
    with pytest.raises(ValueError, match="did you mean 'protected'"):
        State.of("crossing", protection="protectd")
    with pytest.raises(ValueError, match="did you mean 'track'"):
        Order.parse("crossing", "activate trak=1")


@given(st.lists(st.tuples(st.text(min_size=1, max_size=128), st.integers(1, 2**62), st.integers(0, 2**31))))
def test_joined_statuses_are_what_protobuf_reads(rows):
    state = State.of("point", position="left")
    batches = wire.encode_statuses(
        Status(name, state, Quality.GOOD, time, doubt) for name, time, doubt in rows
    )
    read = [each for batch in batches for each in object_pb2.Statuses.FromString(batch).statuses]
    assert [(each.object, each.source_time_us, each.uncertainty_ms) for each in read] == rows
    assert all(each.state.point == state.message and each.quality == object_pb2.QUALITY_GOOD for each in read)


@pytest.mark.parametrize(
    "status",
    [
        {"state": {"crossing": {"protection": 3}}},
        {"state": {"crossing": {"protection": 3}}, "quality": 77},
        {"state": {"crossing": {"protection": 77, "barriers": 3}}, "quality": 1},
        {"state": {"point": {"position": 2}}, "quality": 1},
        {"state": {"crossing": {"protection": 3, "tracks": [{"sensor": 2}] * 40}}, "quality": 1},
        {"quality": 1},
    ],
)
def test_a_doubtful_status_is_unknown(status):
    (read,), _ = wire.decode_statuses(
        object_pb2.Statuses(statuses=[{"object": "x", **status}]), {"x": "crossing"}
    )
    assert read.state == State.of("crossing")
    assert read.quality is not Quality.GOOD
