import json

import pytest

from streetair.events.base import encode
from tests.system.harness import Run


@pytest.fixture
def run(town, tmp_path):
    """Makes runs, which are stopped when the test ends."""
    runs = []

    def make(path=town.path, **options):
        runs.append(Run(path, tmp_path / f"run-{len(runs)}", **options))
        return runs[-1]

    yield make
    for each in reversed(runs):
        each.__exit__()


@pytest.fixture(scope="session")
def undisturbed(town):
    """Each hour's map. test_replay.py holds these equal to those of a run with no fault."""
    maps = [json.loads(encode(hourly)) for hourly in town.maps]
    return {hourly["hour"]: hourly for hourly in maps}
