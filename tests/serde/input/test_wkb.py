"""Files may hold more kinds of WKB than a PostGIS column does."""

import struct

import pytest

from dyndbscan.serde.input.wkb import NotAPointError, read_wkb

POINT = struct.pack("<BI2d", 1, 1, 3, 4)


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (POINT, (None, [3, 4])),
        (struct.pack(">BII4d", 0, 0xE0000001, 4326, 3, 4, 5, 6), (4326, [3, 4, 5])),
        (struct.pack("<BI3d", 1, 0x40000001, 3, 4, 6), (None, [3, 4])),
    ],
)
def test_a_point_of_postgis_is_read_without_its_measure(data, expected, strict):
    assert read_wkb(data, strict=strict) == expected


@pytest.mark.parametrize(
    ("data", "expected", "error"),
    [
        (struct.pack("<BI3d", 1, 1001, 3, 4, 5), (None, [3, 4, 5]), NotAPointError),
        (struct.pack("<BIII", 1, 0x20000004, 3857, 1) + POINT, (3857, [3, 4]), NotAPointError),
        (POINT + b"\0", (None, [3, 4]), ValueError),
    ],
)
def test_other_forms_are_read_only_if_not_strict(data, expected, error):
    assert read_wkb(data, strict=False) == expected
    with pytest.raises(error):
        read_wkb(data, strict=True)
