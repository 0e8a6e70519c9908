"""`sensors`, `weather`, `counts` and `colours` → `hours`."""

from streetair.events.inputs import InputKind
from streetair.events.topics import INPUTS
from streetair.inputs.sources import configured
from streetair.runtime.agent import run_agent
from streetair.runtime.service import Service
from streetair_services.aggregator.aggregation import Aggregator


def run(service: Service) -> None:
    aggregator = Aggregator(service, awaited_live(service), service.now_s)
    run_agent(service, INPUTS, aggregator.accept, aggregator.tick)


def awaited_live(service: Service) -> set[InputKind]:
    """The inputs that a live hour waits for. Counts come a day or two late, so they are not among them."""
    awaited: set[InputKind] = {"sensors"}
    if any(source.kind == "weather" for source in configured(service.config)):
        awaited.add("weather")
    if service.config.capture:
        awaited.add("colours")
    return awaited
