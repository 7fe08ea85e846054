import struct
import zlib
from pathlib import Path
from random import Random

import pytest

import tagloom

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format1"
GOOD = (FORMAT_1 / "model.tlm").read_bytes()


@pytest.mark.parametrize("name", ["model", "model.tlm"])
def test_format_1_still_opens(name):
    tagged = tagloom.load(FORMAT_1 / name).tag_text("the bark can dog")
    assert [token.tag for token in tagged[0]][:3] == ["D", "N", "M"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not a Tagloom model"),
        (GOOD[:10], "cut short"),
        (GOOD[:-1], "checksum"),
        (GOOD[:8] + b"\x07" + GOOD[9:], "format version 7, and this Tagloom reads version 1"),
    ],
    ids=["empty", "header", "cut", "newer"],
)
def test_a_bad_file_gets_its_cause(write, data, message):
    with pytest.raises(tagloom.TagloomError, match=message):
        tagloom.load(write("m.tlm", data))


def test_damage_behind_a_recomputed_checksum_is_refused_or_harmless(write):
    random, refused = Random(0), 0
    for _ in range(1500):
        data = bytearray(GOOD)
        data[random.randrange(16, len(data))] = random.choice([0, 1, 57, 127, 255])
        struct.pack_into("<I", data, 12, zlib.crc32(data[24:]))
        try:
            tagged = tagloom.load(write("m.tlm", bytes(data))).tag_text("the Bark can zork dog")
        except tagloom.TagloomError:
            refused += 1
        else:
            assert sum(map(len, tagged)) == 5
    assert refused > 300
