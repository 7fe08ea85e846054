from hypothesis import given, settings
from hypothesis import strategies as st

from tagloom.runtime.files.utf8 import valid_size

EDGES = [0x41, 0x80, 0x8F, 0x90, 0x9F, 0xA0, 0xBF, 0xC0, 0xC1, 0xC2, 0xDF, 0xE0, 0xED, 0xEE, 0xEF]
EDGES += [0xF0, 0xF4, 0xF5, 0xFF]


def python_size(data):
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return error.start
    return len(data)


def test_each_sequence_at_the_edges_of_the_ranges_is_judged_as_python_does():
    for tail in (b"", b"\x80", b"\xbf\x80", b"\x80\xc0"):
        for data in (bytes([a, b]) + tail + b"x" * 70 for a in EDGES for b in EDGES):
            assert valid_size(data) == min(python_size(data), 64), data[:4]


@settings(max_examples=60)
@given(st.text("aé中🎉", min_size=40, max_size=90), st.sampled_from(EDGES))
def test_it_stops_at_the_first_bad_byte_wherever_that_lies_in_a_block(text, byte):
    data = text.encode() + bytes([byte]) + b"\xff" + b"x" * 70
    assert valid_size(data) == python_size(data)
