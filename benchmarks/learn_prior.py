"""Learns the land-use prior, and scores it on each campaign with weights that have not seen that campaign.

    python -m benchmarks.learn_prior DATA

DATA has the city folders that CAMPAIGNS names. The weights are written to ``science/land_use/learned.py``.
"""

import os

from streetair.science.land_use.means import Means

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from streetair.core.city.roads import UNKNOWN
from streetair.inputs.folder.city_folder import CityFolder
from streetair.science.evaluation.samplers import evaluate_samplers
from streetair.science.land_use import learned
from streetair.science.land_use.learning import Survey, learn
from streetair.science.land_use.period_mean import Prior
from streetair.science.land_use.predictors import NAMES

# Each campaign's say, and its cities. A survey from a car is made on the road and by day, so it says less.
CAMPAIGNS = {
    "Flanders": (1.5, ["campaigns/antwerp", "campaigns/ghent", "campaigns/leuven", "campaigns/mechelen"]),
    "Berlin": (1.0, ["cities/berlin-osm"]),
    "Barcelona": (1.0, ["campaigns/barcelona"]),
    "Dublin": (0.4, ["campaigns/dublin"]),
    "Oakland": (0.4, ["campaigns/oakland"]),
}
FILE = '''"""The land-use prior. benchmarks/learn_prior.py writes it, and docs/samplers.md credits its data."""

# What a unit of each predictor adds to √c, as a share of the city's mean √c.
WEIGHTS = (
{})
# Each predictor's usual standard deviation within a city.
SPREADS = (
{})
'''


def survey(city, weight):
    means = Means.of_samples(city, city.samples, None, city.samples.days)
    _, first, site = np.unique(means.xy, axis=0, return_index=True, return_inverse=True)
    return Survey(means.predictors[first], np.bincount(site, city.samples.value) / np.bincount(site), weight)


def without_classes(city):
    graph = city.graph
    bare = replace(graph, road_class=np.full(graph.edge_count, UNKNOWN), lanes=np.full(graph.edge_count, 2.0))
    return replace(city, graph=bare, land=None, through_traffic=None)


def main(data):
    cities = {
        name: [CityFolder(data / path).city for path in paths] for name, (_, paths) in CAMPAIGNS.items()
    }
    surveys = {
        name: [
            survey(city, CAMPAIGNS[name][0] * len(city.samples) / sum(len(c.samples) for c in its))
            for city in its
        ]
        for name, its in cities.items()
    }
    lines = (
        "".join(f"    {number:.4f},  # {name}\n" for name, number in zip(NAMES, numbers, strict=True))
        for numbers in learn([each for its in surveys.values() for each in its])
    )
    Path(learned.__file__).write_text(FILE.format(*lines))
    print("| Campaign | Sites | 10 known | 100 known | 10, with no land cover | 10, with bare lines |")
    for name, its in cities.items():
        prior = Prior(*learn([each for other in surveys if other != name for each in surveys[other]]))
        cells = []
        for known, change in (
            (10, None),
            (100, None),
            (10, lambda city: replace(city, land=None)),
            (10, without_classes),
        ):
            scores = [
                evaluate_samplers(change(city) if change else city, known, prior=prior).score for city in its
            ]
            cells.append(
                f"{np.mean([s.ratio for s in scores]):.3f} ({np.mean([s.coverage for s in scores]):.0%})"
            )
        print(f"| {name} | {sum(s.sites for s in scores):,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
