"""Cuts an archive into events that any cluster takes, and puts it together again."""

from streetair.events.internal import ArchivePart

PART_BYTES = 512 * 1024  # with its encoding, well under Kafka's usual limit of 1 MB


def cut(city: str, id: str, data: bytes) -> list[ArchivePart]:
    starts = range(0, len(data), PART_BYTES)
    return [
        ArchivePart(city=city, id=id, part=part, parts=len(starts), data=data[start : start + PART_BYTES])
        for part, start in enumerate(starts)
    ]


class Assembly:
    """Parts may be repeated, and those of several archives may be mixed."""

    def __init__(self) -> None:
        self._waiting: dict[tuple[str, int], dict[int, bytes]] = {}

    def add(self, event: ArchivePart) -> bytes | None:
        """The whole archive, if this was its last missing part."""
        parts = self._waiting.setdefault((event.id, event.parts), {})
        if 0 <= event.part < event.parts:
            parts[event.part] = event.data
        if len(parts) < event.parts:
            return None
        del self._waiting[event.id, event.parts]
        return b"".join(data for _, data in sorted(parts.items()))
