"""Reads a stream up to a limit, without first reserving memory for the whole limit."""

import io
from typing import Protocol

from streetair.core import limits


class Stream(Protocol):
    def read(self, size: int, /) -> bytes: ...


def read_past(stream: Stream, limit: int) -> bytes:
    """All of the stream; or, if it is longer than the limit, a little more than the limit."""
    content = io.BytesIO()
    while content.tell() <= limit and (block := stream.read(limits.MB)):
        content.write(block)
    return content.getvalue()
