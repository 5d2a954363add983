import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dkf_seek_ros.consensus import messages
from dkf_seek_ros.consensus.messages import Evidence, Packet, RepairRequest, SessionState, Status, Table

pytestmark = pytest.mark.ros

NAMES = st.integers(1, 32).map(lambda length: "n" * length)


@st.composite
def packets(draw):
    count, alike = draw(st.sampled_from([0, 1, 49, 81, 82, 200])), draw(st.booleans())
    values, width = np.arange(count) / 3, draw(st.sampled_from([1, 5]))
    columns = np.column_stack([*[values] * width, np.ones(count) if alike else 1 + values])
    pieces = messages.split([Table(np.arange(count), columns)])
    items = [Evidence(draw(NAMES), 2**64 - 1, 2**40, *piece, speed=0.25, goal=3) for piece in pieces]
    rows = (SessionState(2**63, 2, 1, True),) * draw(st.sampled_from([0, 1, 3, messages.SESSIONS_PER_STATUS]))
    wants = (RepairRequest(2**63, 2, 3, 4, 5),) * draw(st.sampled_from([0, 1, messages.REQUESTS_PER_STATUS]))
    items += [Status(9, 0.5, 1.5, rows), Status(9, 0.5, 1.5, wants=wants)]
    return messages.pack(Packet(draw(NAMES), 5, 6, 7), draw(st.permutations(items)))


@settings(max_examples=150)
@given(packets())
def test_packets_cross_the_wire_unchanged_within_1200_bytes_and_are_counted_at_their_true_size(packets):
    from rclpy.serialization import deserialize_message, serialize_message

    from dkf_seek_ros import msg
    from dkf_seek_ros.ros import conversions

    for packet in packets:
        serialised = serialize_message(conversions.packet_message(packet))
        assert messages.size(packet) == len(serialised) <= 1200
        read = conversions.packet_of(deserialize_message(serialised, msg.Packet))
        assert read.status == packet.status
        for before, after in zip(packet.evidence, read.evidence, strict=True):
            assert all(np.array_equal(value, getattr(after, name)) for name, value in vars(before).items())
