"""The tables in a zip."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

from streetair.core import limits
from streetair.errors import InputError
from streetair.inputs.readers import text

# What providers and operating systems pack beside the data.
_OTHER_STARTS = (".", "~$", "__macosx", "thumbs.db", "desktop.ini", "readme", "licen", "metadat")
_OTHER_ENDINGS = (".html", ".htm", ".pdf", ".xml", ".md", ".png")


def is_zip(data: bytes) -> bool:
    """An xlsx workbook is a zip too, but does not count."""
    return data[:4] == b"PK\x03\x04" and b"[Content_Types].xml" not in data and b"xl/workbook." not in data


def members(data: bytes) -> Iterator[tuple[str, bytes]]:
    """Each table's name and content, in the order of their names. Together they have one table's limit."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = sorted(filter(_is_table, archive.infolist()), key=lambda entry: entry.filename)
            if not entries:
                raise InputError("the zip holds no table; put one in it, or remove it")
            if sum(entry.file_size for entry in entries) > limits.TABLE_BYTES:
                raise InputError(text.TOO_LARGE)
            size = 0
            for entry in entries:
                content = text.decompress(archive.read(entry))
                if (size := size + len(content)) > limits.TABLE_BYTES:
                    raise InputError(text.TOO_LARGE)
                yield entry.filename, content
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"not a readable xlsx workbook or zip ({error}); download it again") from None


def _is_table(entry: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(entry.filename.lower())
    is_other = path.suffix in _OTHER_ENDINGS or any(part.startswith(_OTHER_STARTS) for part in path.parts)
    return not (entry.filename.endswith("/") or is_other)
