"""Stores dataclasses of arrays as a zip of one JSON manifest and ``.npy`` files, with a checksum.

There is no pickle: loading builds only classes marked ``@stored``, so an archive cannot run code.
A stored class's name and fields are part of the format. A field added later needs a default.
"""

import dataclasses
import hashlib
import io
import json
import struct
import zipfile
import zlib
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from streetair.core.arrays import Array
from streetair.errors import InputError

FORMAT = 1
_ZIP_HEADER_BYTES = 30
_REMEMBERED_BYTES = range(4096, 1_000_000)  # arrays that are worth keeping, and small enough to keep
_CLASSES: dict[str, Any] = {}
_NAMES: dict[type, tuple[str, dict[str, str]]] = {}
_T = TypeVar("_T")


class CorruptArchiveError(InputError):
    pass


class Archive(NamedTuple):
    data: bytes
    checksum: str

    @property
    def id(self) -> str:
        return self.checksum[:16]


def stored_as(name: str, **fields: str) -> Callable[[type[_T]], type[_T]]:
    """For a class that has been renamed, or whose fields have: it keeps its first names in archives."""

    def register(cls: type[_T]) -> type[_T]:
        if _CLASSES.setdefault(name, cls) is not cls:
            raise TypeError(f"two stored classes are named {name}")
        _NAMES[cls] = name, fields
        return cls

    return register


def stored(cls: type[_T]) -> type[_T]:
    return stored_as(cls.__name__)(cls)


def is_stored(value: object) -> bool:
    return type(value) in _NAMES


def stored_fields(cls: Any) -> dict[str, "dataclasses.Field[Any]"]:
    """By their names in archives."""
    renamed = _NAMES[cls][1]
    return {renamed.get(field.name, field.name): field for field in dataclasses.fields(cls) if field.init}


class _Encoder:
    def __init__(self) -> None:
        self.objects: list[dict[str, Any]] = []
        self.arrays: list[bytes] = []
        self._numbers: dict[int, int] = {}

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            buffer = io.BytesIO()
            np.save(buffer, value, allow_pickle=False)
            self.arrays.append(buffer.getvalue())
            return {"array": len(self.arrays) - 1}
        if isinstance(value, sparse.csr_array):
            return {"csr": self.encode((value.data, value.indices, value.indptr, value.shape))}
        if dataclasses.is_dataclass(value):
            if id(value) not in self._numbers:
                named = stored_fields(type(value)).items()
                fields = {name: self.encode(getattr(value, field.name)) for name, field in named}
                self.objects.append({"class": _NAMES[type(value)][0], "fields": fields})
                self._numbers[id(value)] = len(self.objects) - 1
            return {"object": self._numbers[id(value)]}
        if isinstance(value, tuple):
            return [self.encode(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value


def dump(root: object) -> Archive:
    """Equal content gives equal bytes. An object that is referred to twice is stored once."""
    encoder = _Encoder()
    root, arrays = encoder.encode(root), encoder.arrays
    content = {"root": root, "objects": encoder.objects, "arrays": len(arrays)}
    checksum = _checksum(content, arrays)
    manifest = json.dumps({"format": FORMAT, "checksum": checksum, "content": content})
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in [
            ("manifest.json", manifest.encode()),
            *((f"{i}.npy", a) for i, a in enumerate(arrays)),
        ]:
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, 1)
    return Archive(buffer.getvalue(), checksum)


def load(data: bytes, expected: type[_T]) -> tuple[_T, str]:
    """The stored object and its checksum."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            manifest = json.loads(_unzip(data, archive.getinfo("manifest.json")))
            if manifest["format"] != FORMAT:
                raise ValueError(f"format {manifest['format']} needs a later streetair")
            content = manifest["content"]
            arrays = [_unzip(data, archive.getinfo(f"{i}.npy")) for i in range(content["arrays"])]
        if _checksum(content, arrays) != manifest["checksum"]:
            raise ValueError("the checksum does not match")
        root = _decode(content, arrays)
        if not isinstance(root, expected):
            raise TypeError(f"it holds a {type(root).__name__}")
    except (
        zipfile.BadZipFile,
        struct.error,
        zlib.error,
        EOFError,
        LookupError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise CorruptArchiveError(f"not a usable {expected.__name__} archive: {error}") from None
    return root, manifest["checksum"]


def _unzip(data: bytes, member: zipfile.ZipInfo) -> bytes:
    """As ``ZipFile.read``, less its checks: they take as long as the rest, and the checksum repeats them."""
    name_bytes, extra_bytes = struct.unpack_from("<HH", data, member.header_offset + _ZIP_HEADER_BYTES - 4)
    start = member.header_offset + _ZIP_HEADER_BYTES + name_bytes + extra_bytes
    packed = data[start : start + member.compress_size]
    if member.compress_type == zipfile.ZIP_STORED:
        return packed
    inflate = _inflate_again if member.file_size in _REMEMBERED_BYTES else _inflate
    return inflate(packed, member.file_size)


def _inflate(packed: bytes, size: int) -> bytes:
    return zlib.decompressobj(-zlib.MAX_WBITS).decompress(packed, size + 1)


# A model's large arrays describe the streets, and most of them stay the same from one training to the next.
_inflate_again = lru_cache(16)(_inflate)


def _decode(content: dict[str, Any], arrays: list[bytes]) -> object:
    objects: list[object] = []
    for entry in content["objects"]:
        cls = _CLASSES[entry["class"]]
        fields, values = stored_fields(cls), entry["fields"].items()
        objects.append(cls(**{fields[name].name: _decode_value(v, objects, arrays) for name, v in values}))
    return _decode_value(content["root"], objects, arrays)


def _decode_value(value: Any, objects: list[object], arrays: list[bytes]) -> Any:
    # A closure that called itself would be a cycle, and keep every model alive until a full garbage collection.
    match value:
        case {"array": number}:
            return _read_npy(arrays[number])
        case {"csr": parts}:
            *parts, shape = _decode_value(parts, objects, arrays)
            return sparse.csr_array(tuple(parts), shape)
        case {"object": number}:
            return objects[number]
        case list():
            return tuple(_decode_value(item, objects, arrays) for item in value)
    return value


def _read_npy(data: bytes) -> Array:
    """As ``np.load``, which spends most of its time on the header. A city's models all have the same ones."""
    start = 10 + int.from_bytes(data[8:10], "little")
    shape, is_fortran, dtype = _npy_header(data[:start])
    return np.frombuffer(data, dtype, offset=start).copy().reshape(shape, order="F" if is_fortran else "C")


@lru_cache(256)
def _npy_header(header: bytes) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    file = io.BytesIO(header)
    np.lib.format.read_magic(file)
    return np.lib.format.read_array_header_1_0(file)


def _checksum(content: object, arrays: list[bytes]) -> str:
    digest = hashlib.sha256(json.dumps(content).encode())
    for array in arrays:
        digest.update(array)
    return digest.hexdigest()
