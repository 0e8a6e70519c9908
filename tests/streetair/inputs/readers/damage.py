"""Hypothesis strategies that damage a sound file in a few places."""

import copy

from hypothesis import strategies as st

_SCRAPS = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b".",
    b"24",
    b"9" * 12,
    b"e308",
    b"Z",
    b" ",
    b"(",
]
_JUNK = [
    None,
    True,
    -1,
    0,
    1e308,
    10**400,
    float("nan"),
    "",
    "x",
    "-1",
    [],
    [[]],
    [1],
    [1, 2, 3],
    {},
    {"a": 1},
]


@st.composite
def damaged_bytes(draw, data):
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        length = draw(st.sampled_from([0, 1, 1, 2, 5, 20, len(data)]))
        data = data[:start] + draw(st.sampled_from(_SCRAPS) | st.binary(max_size=3)) + data[start + length :]
    return data


def _slots(node):
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from _slots(node[key])


@st.composite
def damaged_json(draw, document):
    """One value, at any depth, is removed or replaced by something of another shape."""
    document = copy.deepcopy(document)
    slots = list(_slots(document))
    parent, key = slots[draw(st.integers(0, len(slots) - 1))]
    choice = draw(st.integers(0, len(_JUNK)))
    if choice == len(_JUNK):
        del parent[key]
    else:
        parent[key] = copy.deepcopy(_JUNK[choice])
    return document
