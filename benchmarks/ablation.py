"""What each input buys fusion: `python -m benchmarks.ablation PARIS BERLIN`. Ratios to the spatial average."""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.batch import SCORED
from streetair.core.city.land import BUILDING, OPEN
from streetair.core.city.roads import ROAD_CLASSES
from streetair.core.hours import DayRange
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.science.evaluation.run import evaluate


def city(history, **changes):
    return replace(history, city=replace(history.city, **changes))


def conditions(history, **changes):
    return replace(history, conditions=replace(history.conditions, **changes))


def without_cover(history, cover):
    land = history.city.land
    return city(history, land=land and replace(land, cells=land.cells * (land.cells != cover)))


def without_classes(history):
    graph = history.city.graph
    unknown = np.full(graph.edge_count, len(ROAD_CLASSES) - 1)
    return city(
        history,
        graph=replace(graph, road_class=unknown, lanes=np.full(graph.edge_count, 2.0)),
        through_traffic=None,
    )


REMOVALS = {
    "buildings": lambda h: without_cover(h, BUILDING),
    "parks and water": lambda h: without_cover(h, OPEN),
    "daily volumes": lambda h: city(h, volumes=None),
    "the traffic frame": lambda h: city(h, typical=None),
    "hourly counters": lambda h: conditions(h, counts=h.conditions.counts * np.nan),
    "weather": lambda h: conditions(h, weather=h.conditions.weather * np.nan),
    "road classes and lanes": without_classes,
}


def column(path, days, inputs=None, scored=None):
    histories = [*map(Replay(CityFolder(path)).observations, map(DayRange.parse, days))]
    for removed in [(), *([name] for name in REMOVALS), list(REMOVALS)]:
        changed = [history.take(slice(None)) for history in histories]
        for name in removed:
            changed = [*map(REMOVALS[name], changed)]
        yield f"{evaluate(*changed, ['fusion'], inputs, scored).scores['fusion'].ratio:.3f}"


if __name__ == "__main__":
    scored = SCORED.split(",")
    paris = column(
        sys.argv[1],
        ("2022-12-09/2023-02-27", "2023-02-28/2023-03-19"),
        [*scored, "AUT", "BP_EST", "PA15L"],
        scored,
    )
    berlin = column(sys.argv[2], ("2023-01-01/2023-03-31", "2023-04-01/2023-04-30"))
    print("| Without | Paris | Berlin |\n| --- | --- | --- |")
    for row in zip(["nothing", *REMOVALS, "all of these"], paris, berlin, strict=True):
        print(f"| {' | '.join(row)} |", flush=True)
