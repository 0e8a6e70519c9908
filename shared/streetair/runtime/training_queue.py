"""Requests to the trainer, and its answers, in Redis."""

import msgspec

from streetair.events.base import encode
from streetair.runtime.store import Store


class TrainingRequest(msgspec.Struct, frozen=True, kw_only=True):
    id: str = ""  # under which the answer is left
    days: str | None = None  # default: the latest
    model: str | None = None
    force: bool = False  # promote it whatever its score
    pin: bool = False


class TrainingQueue:
    def __init__(self, store: Store) -> None:
        self._key, self._redis = store.key, store.redis

    def request(self, request: TrainingRequest) -> None:
        self._redis.rpush(self._key("models:requests"), encode(request))

    def next_request(self) -> TrainingRequest | None:
        """The oldest request. It stays in the queue until it is answered."""
        line = self._redis.lindex(self._key("models:requests"), 0)
        return msgspec.json.decode(line, type=TrainingRequest) if line else None

    def answer(self, request: TrainingRequest, outcome: str) -> None:
        change = self._redis.pipeline().set(self._key(f"models:answer:{request.id}"), outcome, ex=3600)
        change.lrem(self._key("models:requests"), 1, encode(request)).execute()

    def answer_to(self, request: TrainingRequest) -> str | None:
        answer = self._redis.get(self._key(f"models:answer:{request.id}"))
        return answer.decode(errors="replace") if answer else None
