import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy is imported: tests run side by side

import shutil
import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from streetair.core.pollutants import POLLUTANTS
from streetair.simulation.folder import simulate
from tests.forking import Forked
from tests.town import Town

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


QUICK_SYSTEM_TESTS = "test_replay.py"  # the quick suite's one run from files to maps through the broker
LONGEST_TESTS = "test_sixty_days.py", "test_up.py", "test_server_faults.py", "test_tutorial.py"


def pytest_collection_modifyitems(items):
    """Whatever needs real data, a browser or a whole stack of its own is slow."""
    for item in items:
        has_a_stack = item.path.parent.name in ("system", "deploy") and item.path.name != QUICK_SYSTEM_TESTS
        if has_a_stack or {"data", "chromium"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    # The long files start first, so that the workers end on short ones, and so together.
    items.sort(key=lambda item: (item.path.name not in LONGEST_TESTS, item.path.parent.name != "system"))


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        for name in [name for name in os.environ if name.startswith("STREETAIR_")]:
            if name not in ("STREETAIR_DATA", "STREETAIR_TEST_KAFKA"):
                patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def data():
    """Real city folders and samples, which belong to others and are not in this repository."""
    path = os.environ.get("STREETAIR_DATA")
    if not path or not Path(path, "cities").is_dir():
        pytest.skip("needs real data: set STREETAIR_DATA")
    return Path(path).resolve()


@pytest.fixture(scope="session")
def cli():
    def run(*args, env=None, **options):
        """Runs the command to its end. Options for subprocess.run get it a new interpreter."""
        args = [*map(str, args)]
        if options:
            command = [sys.executable, "-m", "streetair_services", *args]
            return subprocess.run(command, capture_output=True, text=True, timeout=300, env=env, **options)
        with tempfile.NamedTemporaryFile("w+") as out, tempfile.NamedTemporaryFile("w+") as err:
            process = Forked(args, env or os.environ, out.name, err.name)
            try:
                return subprocess.CompletedProcess(args, process.wait(300), out.read(), err.read())
            finally:
                process.kill()

    return run


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """A small simulated city: four days to train on, and four to replay."""
    path = tmp_path_factory.mktemp("town")
    days = simulate(path, date(2025, 3, 13), name="town", train_days=4, replay_days=4, rings=10)
    return Town(path, days)


@pytest.fixture(scope="session")
def full_town(tmp_path_factory):
    """The same with every pollutant. ``of`` gives it for one of them."""
    path = tmp_path_factory.mktemp("full_town")
    days = simulate(
        path, date(2025, 3, 13), name="town", train_days=4, replay_days=4, rings=10, pollutants=POLLUTANTS
    )
    return Town(path, days)


@pytest.fixture(scope="session")
def chromium():
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("needs chromium and chromedriver on PATH")
