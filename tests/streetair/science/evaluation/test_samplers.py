from dataclasses import replace

import numpy as np
import pytest

from streetair.core.city.samples import Samples
from streetair.errors import InputError
from streetair.science.evaluation import samplers
from streetair.science.evaluation.samplers import evaluate_samplers
from tests.town import sample


def test_a_scored_site_has_no_part_in_its_own_prediction_under_any_name(town):
    tubes = sample(town, 30)
    twice = Samples.joined([tubes, replace(tubes, site=np.char.add(tubes.site, "b"))])
    raised = replace(twice, value=twice.value + 100 * (np.arange(60) % 30 == 4))
    before, after = (evaluate_samplers(replace(town.folder.city, samples=s), 10, 6) for s in (twice, raised))
    [site] = np.flatnonzero(before.samples.value != after.samples.value)
    rows = np.isin(before.draw, before.draw[before.site == site])
    assert before.score.sites == 30 and 0 < rows.sum() < len(rows)
    assert before.numbers[:, rows] == pytest.approx(after.numbers[:, rows])
    assert before.score.ratio < 0.8 and before.score.held_out == "sites"


def test_with_many_known_the_scored_sites_are_farther_from_them_than_chance_would_have_it():
    xy = np.random.default_rng(0).uniform(0, 3000, (600, 2))
    for given, scored in samplers._draws(xy, 300, 3):
        nearest = np.linalg.norm(xy[scored, None] - xy[given], axis=2).min(axis=1)
        assert len(given) == 300 and len(scored) > 150 and np.median(nearest) > 120  # by chance it is 80 m


@pytest.mark.parametrize(
    ("count", "known", "words"),
    [(0, 10, "no samplers"), (10, 10, "fewer than the city's 10"), (10, 2, "at least 3")],
)
def test_too_few_sites_are_refused(town, count, known, words):
    with pytest.raises(InputError, match=words):
        evaluate_samplers(replace(town.folder.city, samples=sample(town, count) if count else None), known)
