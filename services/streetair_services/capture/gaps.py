"""Why a capture gave no frame."""

from typing import Literal, get_args

Reason = Literal["consent", "blank", "blocked", "timed_out", "browser_failed", "unreachable", "missed"]
REASONS = get_args(Reason)


class CaptureError(Exception):
    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
