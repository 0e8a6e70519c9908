"""A Parquet table. Its values become text, so that they pass the same checks as any other table's."""

from itertools import chain
from typing import Any

from streetair.core import limits
from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.readers import text
from streetair.inputs.readers.grid import CellGrid, GridBuilder, check_size

_BATCH_CELLS = 200_000


def read(data: bytes, name: str, settings: FileSettings) -> CellGrid:
    import pyarrow
    from pyarrow import parquet

    builder, done = GridBuilder(), 0
    try:
        about = parquet.read_metadata(pyarrow.BufferReader(data))
        check_size(about.num_rows, about.num_rows * about.num_columns)
        if sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)) > limits.TABLE_BYTES:
            raise InputError(text.TOO_LARGE)
        headings = [f.name for f in about.schema.to_arrow_schema() if not pyarrow.types.is_nested(f.type)]
        builder.add(0, headings)
        # As dictionaries, so that one long text in many rows is not copied for each.
        table = parquet.ParquetFile(pyarrow.BufferReader(data), read_dictionary=headings)
        for batch in table.iter_batches(
            _BATCH_CELLS // (len(headings) + 1) + 1, columns=headings, use_threads=False
        ):
            cells = chain.from_iterable(zip(*map(_texts, batch.columns), strict=True))
            builder.add_many(range(done + 1, done + 1 + len(batch)), [len(headings)] * len(batch), cells)
            done += len(batch)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"not a readable Parquet table ({error}); download it again") from None
    return builder.grid(name, settings, place="row")


def _texts(column: Any) -> list[str]:
    encoded = column.dictionary_encode()
    texts = [*(text or "" for text in encoded.dictionary.cast("string").to_pylist()), ""]
    return [texts[code] for code in encoded.indices.cast("int32").fill_null(len(texts) - 1).to_pylist()]
