"""Why a frame gives no traffic. A refused frame is a gap, never empty streets and never a jam."""

from typing import Literal

from streetair.errors import InputError

Reason = Literal["unreadable", "too_large", "no_traffic", "unknown_colours", "off_streets"]


class FrameRefusedError(InputError):
    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(f"{reason.replace('_', ' ')}: {detail}")
        self.reason = reason
