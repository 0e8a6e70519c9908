"""`sensors`, `readings`, `weather`, `counts` and `colours` → each pollutant's `hours`."""

from streetair.events.inputs import Input, InputKind
from streetair.events.merging import is_input_to
from streetair.events.topics import inputs_of
from streetair.inputs.sources import configured
from streetair.runtime.agent import run_agent
from streetair.runtime.dispatch import CityWork, Intake
from streetair.runtime.service import Service
from streetair.runtime.worker import Worker
from streetair_services.aggregator.aggregation import Aggregator


def run(worker: Worker) -> None:
    run_agent(worker, inputs_of, _open)


def _open(service: Service) -> CityWork:
    aggregators = {
        each.pollutant: Aggregator(each, awaited_live(service), service.now_s)
        for each in service.each_pollutant()
    }

    def accept(part: Input) -> None:
        for pollutant, aggregator in aggregators.items():
            if is_input_to(pollutant, part):
                aggregator.accept(part)

    def tick() -> None:
        for aggregator in aggregators.values():
            aggregator.tick()

    topics = list(dict.fromkeys(topic for pollutant in aggregators for topic in inputs_of(pollutant)))
    return CityWork([Intake(service.bus, topics, accept)], tick)


def awaited_live(service: Service) -> set[InputKind]:
    """The inputs that a live hour waits for. Counts come a day or two late, so they are not among them."""
    awaited: set[InputKind] = {"sensors"}
    if any(source.kind == "weather" for source in configured(service.config)):
        awaited.add("weather")
    if service.config.capture:
        awaited.add("colours")
    return awaited
