"""One capture in each quarter of an hour. Every quarter gets an event, so that its hour need not wait."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta

from streetair.core.hours import floor_hour
from streetair.events.inputs import FrameEvent
from streetair_services.capture.gaps import CaptureError

EVERY = timedelta(minutes=15)
SOURCE = "capture"
LEFT_ALONE = timedelta(hours=1)  # after a block


def quarter_of(now_s: float) -> datetime:
    return datetime.fromtimestamp(now_s - now_s % EVERY.total_seconds(), UTC)


class Schedule:
    def __init__(self, city: str, take: Callable[[], bytes]) -> None:
        self._city, self._take = city, take
        self._blocked_at: datetime | None = None

    def catch_up(
        self, last: datetime | None, now_s: float
    ) -> Iterator[tuple[datetime, FrameEvent, bytes | CaptureError]]:
        """Each quarter since the last one done: a picture of the present one, and a gap for any before it."""
        now = quarter_of(now_s)
        quarter = floor_hour(now) if last is None else max(last + EVERY, floor_hour(now) - timedelta(hours=1))
        while quarter <= now:
            outcome = (
                self._attempt(now) if quarter == now else CaptureError("missed", "capture was not running")
            )
            gap = outcome.reason if isinstance(outcome, CaptureError) else None
            event = FrameEvent(
                city=self._city,
                source=SOURCE,
                minute=quarter.minute,
                frames_in_hour=4,
                gap=gap,
                hour=floor_hour(quarter),
                issued_at=quarter,
            )
            yield quarter, event, outcome
            quarter += EVERY

    def _attempt(self, now: datetime) -> bytes | CaptureError:
        if self._blocked_at and now < self._blocked_at + LEFT_ALONE:
            return CaptureError("blocked", "the site is left alone for an hour after a block")
        try:
            return self._take()
        except CaptureError as error:
            if error.reason == "blocked":
                self._blocked_at = now
            return error
