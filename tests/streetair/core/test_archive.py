import io
import zipfile
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

from streetair.core import archive
from streetair.core.archive import CorruptArchiveError
from streetair.core.city.projection import Projection
from tests.streetair.inputs.readers.damage import damaged_bytes


@archive.stored
@dataclass(frozen=True)
class Parcel:
    values: np.ndarray
    matrix: sparse.csr_array
    parts: tuple


def parcel(last=3.0):
    shared = Projection(2.35, 48.85)
    values = np.array([[1, np.nan, last]], dtype=np.float32)
    return Parcel(
        values, sparse.csr_array([[0, 2.0], [0, 0]]), (shared, shared, "é", None, np.int64(4), (True,))
    )


PACKED = archive.dump(parcel())


def rewritten(name, old, new):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(PACKED.data)) as source, zipfile.ZipFile(buffer, "w") as target:
        for entry in source.namelist():
            target.writestr(
                entry, source.read(entry).replace(old, new) if entry == name else source.read(entry)
            )
    return buffer.getvalue()


def test_round_trip():
    loaded, checksum = archive.load(PACKED.data, Parcel)
    np.testing.assert_array_equal(loaded.values, parcel().values, strict=True)
    assert loaded.matrix.toarray().tolist() == [[0, 2], [0, 0]]
    assert (loaded.parts, checksum) == (parcel().parts, PACKED.checksum)
    assert loaded.parts[0] is loaded.parts[1]


@pytest.mark.parametrize(
    "values",
    [
        np.asfortranarray(np.arange(6000.0).reshape(3, -1)),
        np.arange(4, dtype=">i2"),
        np.empty((48, 0, 4), np.float16),
        np.array(True),
        np.array(["é", "ab"]),
    ],
    ids=["large, by columns", "big-endian", "empty", "no axes", "text"],
)
def test_each_load_gives_an_array_of_its_own(values):
    data = archive.dump(Parcel(values, parcel().matrix, ())).data
    archive.load(data, Parcel)[0].values[...] = 0
    np.testing.assert_array_equal(archive.load(data, Parcel)[0].values, values, strict=True)


def test_equal_content_gives_equal_bytes():
    assert archive.dump(parcel()) == PACKED
    assert archive.dump(parcel(4.0)).checksum != PACKED.checksum


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (PACKED.data[:-30], "not a usable Parcel archive"),
        (rewritten("0.npy", np.float32(3).tobytes(), np.float32(4).tobytes()), "checksum"),
        (rewritten("manifest.json", b"48.85", b"48.86"), "checksum"),
        (rewritten("manifest.json", b'"format": 1', b'"format": 2'), "needs a later streetair"),
        (archive.dump(Projection(0, 0)).data, "it holds a Projection"),
    ],
    ids=["cut", "array", "manifest", "later format", "other class"],
)
def test_corruption_is_found(data, message):
    with pytest.raises(CorruptArchiveError, match=message):
        archive.load(data, Parcel)


def test_nothing_is_pickled():
    with pytest.raises(ValueError, match="pickle"):
        archive.dump(np.array([object()]))


@settings(max_examples=400)
@given(damaged_bytes(PACKED.data))
def test_a_damaged_archive_is_refused_or_still_exact(data):
    try:
        loaded, _ = archive.load(data, Parcel)
    except CorruptArchiveError as error:
        assert str(error).startswith("not a usable Parcel archive")
    else:
        assert archive.dump(loaded) == PACKED
