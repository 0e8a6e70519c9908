import json
from datetime import date

import pytest

from streetair.events.base import encode
from streetair.simulation.folder import simulate
from tests.system.harness import Run
from tests.town import Town


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """As small as will do, since each test sends it through ten processes: a day to train on, two to replay."""
    path = tmp_path_factory.mktemp("town")
    return Town(path, simulate(path, date(2025, 3, 11), name="town", train_days=1, replay_days=2, rings=9))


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
