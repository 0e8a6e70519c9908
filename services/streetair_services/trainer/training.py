"""Decides when to train, trains, and promotes the bundle if it has earned it."""

import time
from dataclasses import replace
from datetime import UTC, datetime

from streetair.archive import CorruptArchiveError
from streetair.city.folder import CityFolder
from streetair.errors import InputError
from streetair.events.outputs import ModelEvent
from streetair.history import History
from streetair.hours import DayRange
from streetair.models import model_named
from streetair.runtime import metrics
from streetair.runtime.logs import log
from streetair.runtime.model_store import ModelStore, TrainingRequest
from streetair.runtime.service import Service
from streetair.runtime.store import OUTAGES
from streetair.training.bundle import Bundle
from streetair.training.fitting import split, train
from streetair.training.promotion import Verdict, judge
from streetair_services.trainer.history import await_history, latest_days, read_history

_RETRY_S = 3600  # after a training that failed


class Trainer:
    def __init__(self, service: Service) -> None:
        model_named(service.settings.model, for_map=True)
        self._service, self._store = service, ModelStore(service.store, service.bus)
        self._city = CityFolder(service.folder).city
        self._failed_s: float | None = None
        for outcome in ("promoted", "kept-aside", "failed"):
            metrics.TRAININGS.labels(service.city, outcome)

    def turn(self) -> None:
        """Do whichever training is due, if any is."""
        store, every_s = self._store, self._service.settings.train_every_s
        notices, is_served = store.notices(), store.serving(self._city.graph.id)
        if not is_served and (self._failed_s is None or not store.failure):
            self._train(self._first_request())
        elif request := store.next_request():
            store.answer(request, self._train(request))
        elif time.time() > (
            self._failed_s + min(every_s, _RETRY_S)
            if self._failed_s
            else notices[-1].at.timestamp() + every_s
        ):
            self._train(TrainingRequest())

    def _first_request(self) -> TrainingRequest:
        """The bundle that Redis has lost, which the same days give again; or else the city's first."""
        service, lost = self._service, self._store.last_served()
        self._store.failure = None  # an earlier run's, which would tell the others not to wait for this model
        if lost:
            return TrainingRequest(days=lost.trained_on, model=lost.model, force=True)
        await_history(service)
        return TrainingRequest(days=str(service.train) if service.train else None, force=True)

    def _train(self, request: TrainingRequest) -> str:
        """What came of it, in one line."""
        try:
            return self._train_and_store(request)
        except OUTAGES:
            raise
        except Exception as error:  # a restart would only meet the same request and the same hours
            is_foreseen = isinstance(error, InputError)
            reason = str(error) if is_foreseen else repr(error)
            if not request.id:  # whoever asked is told; their mistake does not move the schedule
                self._store.failure, self._failed_s = reason, time.time()
            metrics.TRAININGS.labels(self._service.city, "failed").inc()
            log.error("training failed", reason=reason, exc_info=not is_foreseen)
            return f"failed: {reason}"

    def _train_and_store(self, request: TrainingRequest) -> str:
        service = self._service
        model = model_named(request.model or service.settings.model, for_map=True)
        days = DayRange.parse(request.days) if request.days else latest_days(service)
        log.info("training", model=model.name, days=str(days))
        history = self._history(days)
        bundle = train(model, history, service.settings.paper_filter, service.beat)
        data, version = bundle.dump()
        verdict = (
            Verdict(True, "not compared with another")
            if request.force
            else self._judge(bundle, version, history)
        )
        notice = ModelEvent(
            city=service.city,
            version=version,
            model=model.name,
            geometry=self._city.graph.id,
            trained_on=bundle.trained_on,
            at=datetime.now(UTC),
            action="promoted" if verdict.promote else "kept-aside",
            reason=verdict.reason,
            accuracy=bundle.accuracy,
        )
        service.patiently(lambda: service.send(notice))
        service.patiently(lambda: self._store.add(data, notice))
        self._store.failure = self._failed_s = None
        metrics.TRAININGS.labels(service.city, notice.action).inc()
        log.info("trained", version=version, action=notice.action, reason=notice.reason)
        return f"{notice.action} {version} ({model.name}, {bundle.trained_on}): {notice.reason}"

    def _history(self, days: DayRange) -> History:
        return read_history(self._service, self._city, days)

    def _judge(self, candidate: Bundle, version: str, history: History) -> Verdict:
        if version == self._store.current():
            return Verdict(True, "the same as the current bundle")
        try:
            current = self._store.load(self._store.current() or "")
        except CorruptArchiveError:
            return Verdict(True, "there is no usable current bundle")
        recent = split(replace(history, city=candidate.city))[1]
        theirs = replace(self._history(DayRange.parse(current.trained_on)), city=candidate.city)
        return judge(candidate, recent, current, theirs, self._service.beat)
