import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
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
    def run(*args, timeout=300, **options):
        command = [sys.executable, "-m", "streetair_services", *map(str, args)]
        return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)

    return run
