"""From a file to its text: size limits, gzip and encodings."""

import codecs
import gzip
import io
import json
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from streetair.core import limits
from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.bounded import read_past

TOO_LARGE = f"over {limits.TABLE_BYTES // limits.MB} MB once unpacked; split it, by year or by month"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Each byte that is not UTF-8, as "surrogateescape" leaves it, and what cp1252 means by it.
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def load(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if path.stat().st_size > limits.TABLE_BYTES:
                raise InputError(f"{path}: {TOO_LARGE}")
            return read_past(file, limits.TABLE_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None


def decompress(data: bytes) -> bytes:
    if data[:2] == b"\x1f\x8b":
        try:
            data = read_past(gzip.GzipFile(fileobj=io.BytesIO(data)), limits.TABLE_BYTES)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"broken gzip ({error}); copy or download it again") from None
    if len(data) > limits.TABLE_BYTES:
        raise InputError(TOO_LARGE)
    return data


def _encoding(data: bytes, settings: FileSettings) -> str | None:
    """The encoding that the file marks or the user names."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if settings.encoding:
        return settings.encoding
    head = data[:200]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes) > 0:
            return encoding
    return None


def decode(data: bytes, settings: FileSettings) -> str:
    encoding = _encoding(data, settings)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; set encoding to one such as cp1252") from None
    except UnicodeError as error:
        if encoding and not data.startswith(codecs.BOM_UTF8):
            raise InputError(f"not {encoding} ({error}); save it as UTF-8, or set encoding") from None
        # Byte by byte, so that one pasted line does not garble a file that is otherwise UTF-8.
        text = data.decode("utf-8", errors="surrogateescape").translate(_STRAY_BYTES)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if text.count("\x00", 0, 4096) > 2:
        raise InputError("it holds NUL bytes, so it is not a text table; save it as CSV or xlsx")
    return text


def encoding_doubt(data: bytes, settings: FileSettings, names: Iterable[str]) -> str | None:
    """A warning, if a name was read by a code page that the file does not mark. Numbers read alike in all."""
    if data.isascii() or data.startswith((b"PK", b"PAR1")) or _encoding(data, settings):
        return None
    try:
        data.decode("utf-8")
    except UnicodeError:
        if name := next((str(name) for name in names if not name.isascii()), None):
            return f"not UTF-8, so read as cp1252; if {name!r} is misspelt, set encoding (--encoding)"
    return None


def as_json(data: bytes, settings: FileSettings) -> Any:
    """The JSON document in the data, or None if it does not start like one."""
    head = data[:400].decode(_known(_encoding(data, settings)), errors="ignore").lstrip("\ufeff \t\r\n")
    if not (head.startswith("{") or (head.startswith("[") and head[1:].lstrip()[:1] in ("{", "]"))):
        return None
    text = decode(data, settings)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"broken JSON ({error}); download it again") from None


def _known(encoding: str | None) -> str:
    return encoding if encoding and encoding.startswith(("utf-16", "utf-32")) else "utf-8"
