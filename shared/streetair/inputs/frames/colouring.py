"""From a frame's event and picture to its colour event."""

from msgspec.structs import asdict

from streetair.events.inputs import ColourEvent, FrameEvent
from streetair.inputs.frames.extraction import FrameReader
from streetair.inputs.frames.refusal import FrameRefusedError


def colour_event(
    frame: FrameEvent, picture: bytes | None, reader: FrameReader | None, geometry: str
) -> tuple[ColourEvent, FrameRefusedError | None]:
    """Every frame gets an answer, so that its hour need not wait: counts, or the reason why there are none."""
    fields = {name: value for name, value in asdict(frame).items() if name in ColourEvent.__struct_fields__}
    refusal = None
    if picture is None or reader is None:
        fields["gap"] = frame.gap or ("expired" if picture is None else "no_view")
    else:
        try:
            extraction = reader.read(picture)
            fields |= {
                "palette": extraction.coloured.palette,
                "pixels": extraction.pixels and extraction.pixels.pack(),
            }
        except FrameRefusedError as error:
            fields["gap"], refusal = error.reason, error
    return ColourEvent(geometry=geometry, **fields), refusal
